# cython: language_level=3
# For noise laws that run without the GIL. See opshift.noise.Compiled.

from cpython.pycapsule cimport PyCapsule_New

# The random numbers of one sample. Take all randomness from here.
ctypedef struct Stream:
    void* state
    double (*next_uniform)(void*) noexcept nogil
    double (*next_normal)(void*) noexcept nogil

# Writes `count` noisy parameters to `sample`, and returns 0. Any other result becomes an error.
# Several threads call it at once.
ctypedef int (*Draw)(
    const double* parameters,
    double* sample,
    Py_ssize_t count,
    const double* settings,
    Stream* stream,
) noexcept nogil


cdef inline double uniform(Stream* stream) noexcept nogil:
    return stream.next_uniform(stream.state)


cdef inline double normal(Stream* stream) noexcept nogil:
    return stream.next_normal(stream.state)


cdef inline object export(Draw draw):
    return PyCapsule_New(<void*>draw, "opshift.Draw", NULL)
