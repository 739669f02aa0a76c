"""The one place where the caller's numbers become float64 arrays."""

import numbers
import secrets
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Rng: TypeAlias = "int | np.integer[Any] | np.random.Generator | None"
Sparse: TypeAlias = "sp.csr_array[np.float64, tuple[int, int]]"
# (rows, columns, starts, indices, values), as the core takes and gives it.
CoreSparse: TypeAlias = tuple[int, int, NDArray[np.int64], NDArray[np.int32], Floats]

LARGEST_INDEX = 2**31 - 1


def entry_name(name: str, shape: tuple[int, ...], flat_index: int | np.intp) -> str:
    """Such as ``weights[3, 0]``."""
    where = ", ".join(str(i) for i in np.unravel_index(flat_index, shape)) if shape else ""
    return f"{name}[{where}]" if where else name


def require_entries(values: NDArray[Any], good: NDArray[np.bool_], name: str, rule: str) -> None:
    """Raise for the first entry that is not `good`."""
    if not good.all():
        first = np.argmin(good)
        raise InputError(f"{entry_name(name, values.shape, first)} is {values.flat[first]}; {rule}")


def as_floats(values: Any, name: str, *, finite: bool = True) -> Floats:
    """Real numbers as a C-ordered array, which may share the caller's memory."""
    if sp.issparse(values):
        return as_floats(as_sparse(values, name).toarray(), name)
    if np.ma.is_masked(values):
        values = values.astype(float).filled(np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and values is not None:
            array = array.astype(np.complex128)
            array = array if array.imag.any() else array.real
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    if array.dtype.kind == "c":
        require_entries(array, array.imag == 0, name, "complex values are not supported")
        raise InputError(f"{name} has a complex type; pass its real part")
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {values!r:.60}")
    result = np.asarray(array, dtype=np.float64, order="C")
    if finite:
        require_entries(result, np.isfinite(result), name, "it must be finite")
    return result


def as_nonnegative(values: Any, name: str) -> Floats:
    array = as_floats(values, name)
    require_entries(array, array >= 0, name, "it must not be negative")
    return array


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A private, read-only copy."""
    array = array.copy()
    array.flags.writeable = False
    return array


def as_sparse(matrix: Any, name: str) -> Sparse:
    """A private copy with sorted rows. Values become float64 before duplicates are summed."""
    if hasattr(matrix, "sparse") and hasattr(matrix.sparse, "to_coo"):  # a sparse pandas frame
        matrix = matrix.sparse.to_coo()
    if not sp.issparse(matrix):
        matrix = as_floats(matrix, name)
    if matrix.ndim != 2:
        raise InputError(f"{name} has shape {matrix.shape}; it must be a matrix")
    if max(matrix.shape) > LARGEST_INDEX:
        raise InputError(f"{name} has shape {matrix.shape}; the limit is {LARGEST_INDEX} a side")
    entries = sp.coo_array(matrix)
    values = entries.data
    good = np.isfinite(values) & (values.imag == 0)
    if not good.all():
        k = np.argmin(good)
        where = f"{name}[{entries.row[k]}, {entries.col[k]}]"
        raise InputError(f"{where} is {values[k]}; it must be real and finite")
    values = as_floats(values, name, finite=False)
    result: Sparse = sp.csr_array((values, (entries.row, entries.col)), shape=entries.shape)
    result.sum_duplicates()
    return result


def to_core(matrix: Sparse) -> CoreSparse:
    rows, columns = matrix.shape
    return (
        rows,
        columns,
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int32),
        matrix.data,
    )


def from_core(matrix: CoreSparse) -> Sparse:
    rows, columns, starts, indices, values = matrix
    narrow = starts.astype(np.int32) if starts[-1] <= LARGEST_INDEX else starts
    result: Sparse = sp.csr_array((values, indices, narrow), shape=(rows, columns))
    return result


def as_count(value: Any, name: str, smallest: int = 1, largest: int = LARGEST_INDEX) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} is {value!r}; it must be a whole number")
    if not smallest <= int(value) <= largest:
        raise InputError(f"{name} is {value}; it must be from {smallest} to {largest}")
    return int(value)


def as_positive(value: Any, name: str) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 < float(value) < np.inf
    ):
        raise InputError(f"{name} is {value!r}; it must be a positive, finite number")
    return float(value)


def as_seed(rng: Rng) -> int:
    """An int is the seed itself. New seeds stay below 2⁵³, so that JSON keeps them whole."""
    if rng is None:
        return secrets.randbits(53)
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**53))
    if not isinstance(rng, numbers.Integral):
        raise InputError(f"rng is {rng!r}; it must be a whole number, a NumPy Generator or None")
    return as_count(rng, "rng", 0, 2**64 - 1)
