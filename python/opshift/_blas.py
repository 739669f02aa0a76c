"""Hands SciPy's BLAS to the C++ core, so that the wheel need not bundle one."""

import atexit
import ctypes
import re

from . import _core

_SIGNATURE = (
    "void (char *, char *, int *, int *, int *, double *, double *, int *, "
    "double *, int *, double *, double *, int *)"
)


def _integers_are_wide() -> bool:
    import scipy

    libraries = scipy.show_config(mode="dicts").get("Build Dependencies", {})
    return bool(libraries.get("blas", {}).get("cython blas ilp64", False))


def dgemm_address() -> int:
    """SciPy's `dgemm` if it has the type that the core calls; otherwise 0, for our own kernel."""
    try:
        from scipy.linalg import cython_blas

        capsule = vars(cython_blas)["__pyx_capi__"]["dgemm"]
        # Prototypes of our own, because those of `pythonapi` are shared with other packages.
        name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
        pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        name = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
        # Cython names a capsule by its signature, with typedefs mangled and not resolved.
        signature = re.sub(r"__pyx_t_\w+cython_blas_d\b", "double", name.decode())
        if signature != _SIGNATURE or _integers_are_wide():
            return 0
        return int(pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name))
    except (AttributeError, ImportError, KeyError, ValueError):
        return 0


def install() -> None:
    _core.use_dgemm(dgemm_address())
    # A daemon thread may still be factorising when the BLAS shuts down.
    atexit.register(_core.use_dgemm, 0)
