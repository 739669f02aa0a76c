# A stand-alone project. It uses the installed library, or the checkout that OPSHIFT_SOURCE names.
cmake_minimum_required(VERSION 3.21)
project(opshift_examples LANGUAGES CXX)

if(OPSHIFT_SOURCE)
  add_subdirectory(${OPSHIFT_SOURCE} opshift)
else()
  find_package(opshift REQUIRED)
endif()

foreach(example grid own_parts pressure_drop questions two_scans)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE opshift::opshift)
endforeach()
