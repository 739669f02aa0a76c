find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

set(glue module.cpp bind_noise.cpp bind_model.cpp bind_shift.cpp bind_estimate.cpp jobs.cpp)
list(APPEND glue bind_influence.cpp)
pybind11_add_module(_core NO_EXTRAS ${glue} bind_text.cpp)
opshift_internal(_core)
target_link_libraries(_core PRIVATE opshift::opshift)
if(NOT MSVC)
  # Glue, and slow to optimise.
  set_source_files_properties(${glue} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
endif()
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  # glibc ends a thread with libgcc's unwinder (see gil.hpp). libc++ would read that one's frames
  # with LLVM's and crash, unless libgcc comes first.
  include(CheckLinkerFlag)
  check_linker_flag(CXX -lgcc_s OPSHIFT_HAS_LIBGCC)
  if(OPSHIFT_HAS_LIBGCC)
    target_link_libraries(_core PRIVATE gcc_s)
  endif()
endif()
install(TARGETS _core DESTINATION opshift)
