cmake_minimum_required(VERSION 3.21)
project(opshift VERSION 0.1.0 LANGUAGES CXX)

option(OPSHIFT_OPENMP "Use OpenMP where it is found; otherwise plain threads" ON)
option(OPSHIFT_X86_DISPATCH "On x86-64, add AVX2 and AVX-512 kernels chosen at run time" ON)
option(OPSHIFT_BLAS "Link a BLAS that CMake finds, for large dense products" OFF)
option(OPSHIFT_TESTS "Build the C++ tests" OFF)
option(OPSHIFT_WERROR "Treat warnings as errors" OFF)
set(OPSHIFT_PREBUILT "" CACHE STRING "Prefix of this same source, installed, for the Python module")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

# The suffix is where the cmeel-eigen package, a build requirement of the wheel, keeps Eigen.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
endif()
# Checked here, because Eigen 5.0.0 refuses find_package's request for 3.4, and for a range too.
set(OPSHIFT_OLDEST_EIGEN 3.4)
if(Eigen3_VERSION AND Eigen3_VERSION VERSION_LESS OPSHIFT_OLDEST_EIGEN)
  message(FATAL_ERROR "opshift needs Eigen ${OPSHIFT_OLDEST_EIGEN} or later, and found "
                      "${Eigen3_VERSION}. Set Eigen3_DIR to a newer one.")
endif()
find_package(Threads REQUIRED)
if(OPSHIFT_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()

# The settings of every target that sees the library's private headers.
function(opshift_internal target)
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_include_directories(${target} PRIVATE ${opshift_SOURCE_DIR}/cpp/src
                                               ${opshift_SOURCE_DIR}/cpp/include)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_EXTENSIONS OFF)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 /utf-8 /permissive-)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra $<$<BOOL:${OPSHIFT_WERROR}>:-Werror>)
  endif()
endfunction()

if(SKBUILD AND OPSHIFT_PREBUILT)
  find_package(opshift ${PROJECT_VERSION} CONFIG REQUIRED PATHS ${OPSHIFT_PREBUILT} NO_DEFAULT_PATH)
else()
  add_subdirectory(cpp)
endif()
if(SKBUILD AND PROJECT_IS_TOP_LEVEL)
  add_subdirectory(src)
endif()
if(OPSHIFT_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
