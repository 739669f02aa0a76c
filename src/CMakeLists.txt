find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS module.cpp bind_model.cpp bind_shift.cpp)
opshift_internal(_core)
target_link_libraries(_core PRIVATE opshift::opshift)
install(TARGETS _core DESTINATION opshift)
