# cython: language_level=3
"""Hands SciPy's BLAS to the C++ core, so that the wheel need not bundle one."""

from scipy.linalg.cython_blas cimport dgemm


def dgemm_address():
    return <size_t>dgemm
