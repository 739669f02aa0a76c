"""The one place where the caller's numbers become float64 arrays."""

import numbers
import secrets
import sys
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._errors import invalid

Floats: TypeAlias = NDArray[np.float64]
Rng: TypeAlias = (
    "int | np.integer[Any] | Sequence[int] | NDArray[np.integer[Any]] | np.random.SeedSequence"
    " | np.random.BitGenerator | np.random.Generator | np.random.RandomState | None"
)
Sparse: TypeAlias = "sp.csr_array[np.float64, tuple[int, int]]"
# (rows, columns, starts, indices, values), as the core takes and gives it.
CoreSparse: TypeAlias = tuple[int, int, NDArray[np.int64], NDArray[np.int32], Floats]

LARGEST_INDEX = 2**31 - 1
# The built-in types come first, since a check against an abstract class is slow.
_WHOLE, _REAL = (int, numbers.Integral), (float, numbers.Real)


def entry_name(name: str, shape: tuple[int, ...], flat_index: int | np.intp) -> str:
    """Such as ``weights[3, 0]``."""
    where = ", ".join(str(i) for i in np.unravel_index(flat_index, shape)) if shape else ""
    return f"{name}[{where}]" if where else name


def matrix_entry(row: Any, column: Any, first: int = 0, labels: Any = None) -> str:
    """Such as ``[3, 0]``, counted from `first`; or by the `labels` of the rows."""
    if labels is not None and max(row, column) < len(labels):
        return str(labels[[row, column]].tolist())
    return f"[{int(row) + first}, {int(column) + first}]"


def all_true(flags: NDArray[np.bool_]) -> bool:
    """``flags.all()``, which on a small array takes several times as long."""
    return bool(np.count_nonzero(flags) == flags.size)


def require_entries(values: NDArray[Any], good: NDArray[np.bool_], name: str, rule: str) -> None:
    """Raise for the first entry that is not `good`."""
    if not all_true(good):
        first = np.argmin(good)
        raise invalid(entry_name(name, values.shape, first), f"is {values.flat[first]}; {rule}")


def require_used(
    values: Floats, used: NDArray[np.intp], name: str, *, nonnegative: bool = False
) -> Floats:
    """The entries at the flat positions `used`, which must be finite. The others need not be."""
    taken = values.ravel()[used]
    good = np.isfinite(taken) & (taken >= 0) if nonnegative else np.isfinite(taken)
    if not good.all():
        first = used[~good].min()
        rule = "not be negative" if np.isfinite(values.flat[first]) else "be finite"
        where = entry_name(name, values.shape, first)
        raise invalid(where, f"is {values.flat[first]}; it must {rule}")
    return taken


def with_masks(values: Any) -> Any:
    """Lists that hold masked arrays as one masked array; anything else as it is."""
    if not isinstance(values, list | tuple):
        return values
    kinds = set(map(type, values))
    if any(issubclass(kind, list | tuple) for kind in kinds):
        if set(map(type, _leaves(values))) <= {int, float, str}:
            return values
        parts = [with_masks(part) for part in values]
    elif any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        parts = list(values)
    else:
        return values
    if not any(map(np.ma.is_masked, parts)) or len(set(map(np.shape, parts))) > 1:
        return values
    return np.ma.stack(parts)


def _leaves(rows: Any) -> Any:
    return (item for row in rows for item in (row if isinstance(row, list | tuple) else [row]))


def as_floats(values: Any, name: str, *, finite: bool = True) -> Floats:
    """Real numbers as a C-ordered array, which may share the caller's memory."""
    if type(values) is not np.ndarray or values.dtype.kind not in "biuf":
        if sp.issparse(values):
            given: Any = values
            matrix = given if given.ndim == 2 else given.tocoo().reshape(1, -1)
            return as_floats(as_sparse(matrix, name).toarray().reshape(given.shape), name)
        values = _real_array(values, name, finite)
    result = np.asarray(values, dtype=np.float64, order="C")
    if finite:
        require_entries(result, np.isfinite(result), name, "it must be finite")
    return result


def _real_array(values: Any, name: str, finite: bool) -> NDArray[Any]:
    """Of any real type. What is masked or None becomes NaN, unless all must be `finite`."""
    if isinstance(values, Mapping):
        raise invalid(name, f"is a {type(values).__name__}; it goes by position, so give an array")
    absent = None
    try:
        values = with_masks(values)
        array = np.asarray(values)
        masked = np.ma.getmaskarray(values) if np.ma.isMA(values) else None
        if masked is not None and masked.any():
            array = np.where(masked, np.nan, array)
        if array.dtype.kind == "O" and values is not None:
            blank = getattr(sys.modules.get("pandas"), "NA", None)
            absent = np.array([item is None or item is blank for item in array.flat], bool).reshape(
                array.shape
            )
            array = np.where(absent, np.nan, array).astype(np.complex128)
            array = array if array.imag.any() else array.real
    except (TypeError, ValueError, OverflowError) as error:
        raise invalid(name, f"must be an array of real numbers: {error}") from None
    for missing, word in (absent, "None"), (masked, "masked"):
        if finite and missing is not None and missing.any():
            where = entry_name(name, array.shape, np.argmax(missing))
            raise invalid(where, f"is {word}; it must be a finite number")
    if array.dtype.kind == "c":
        require_entries(array, array.imag == 0, name, "complex values are not supported")
        raise invalid(name, "has a complex type; pass its real part")
    if array.dtype.kind not in "biuf":
        raise invalid(name, f"must hold real numbers, not {values!r:.60}")
    return array


def is_sparse_matrix(given: Any) -> bool:
    """A sparse vector is none, and goes through `as_floats`."""
    return getattr(given, "ndim", 0) == 2 and sp.issparse(given)


def as_nonnegative(values: Any, name: str) -> Floats:
    array = as_floats(values, name)
    require_entries(array, array >= 0, name, "it must not be negative")
    return array


def as_level(level: Any) -> float:
    if not isinstance(level, numbers.Real) or not 0 < float(level) < 1:
        raise invalid("level", f"is {level!r}; it must be between 0 and 1, such as 0.9")
    return float(level)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A private, read-only copy."""
    array = array.copy()
    array.flags.writeable = False
    return array


def as_sparse(matrix: Any, name: str, *, first: int = 0, labels: Any = None) -> Sparse:
    """A private copy with sorted rows. Values become float64 before duplicates are summed.

    `first` and `labels` are for messages, as in `matrix_entry`.
    """
    if hasattr(matrix, "sparse") and hasattr(matrix.sparse, "to_coo"):  # a sparse pandas frame
        if any(np.isnan(kind.fill_value) for kind in matrix.dtypes):  # what is not stored is 0
            matrix = matrix.fillna(0)
        zeros = all(kind.fill_value == 0 for kind in matrix.dtypes)
        matrix = matrix.sparse.to_coo() if zeros else matrix.sparse.to_dense()
    if not sp.issparse(matrix):
        matrix = as_floats(matrix, name, finite=not first and labels is None)
    if matrix.ndim != 2:
        raise invalid(name, f"has shape {matrix.shape}; it must be a matrix")
    if max(matrix.shape) > LARGEST_INDEX:
        raise invalid(name, f"has shape {matrix.shape}; the limit is {LARGEST_INDEX} a side")
    entries = sp.coo_array(matrix)
    values = entries.data
    good = np.isfinite(values) & (values.imag == 0)
    if not good.all():
        k = np.argmin(good)
        where = name + matrix_entry(entries.row[k], entries.col[k], first, labels)
        raise invalid(where, f"is {values[k]}; it must be real and finite")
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
    if isinstance(value, bool) or not isinstance(value, _WHOLE):
        raise invalid(name, f"is {value!r}; it must be a whole number")
    if not smallest <= int(value) <= largest:
        raise invalid(name, f"is {value}; it must be from {smallest} to {largest}")
    return int(value)


def as_positive(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, _REAL) or not 0 < float(value) < np.inf:
        raise invalid(name, f"is {value!r}; it must be a positive, finite number")
    return float(value)


def as_seed(rng: Rng) -> int:
    """An int of up to 64 bits is the seed itself; anything else gives one through `default_rng`.

    New seeds stay below 2⁵³, so that JSON keeps them whole.
    """
    if rng is None:
        return secrets.randbits(53)
    if isinstance(rng, int | np.integer) and 0 <= int(rng) < 2**64:
        return int(rng)
    # Before 2.2, NumPy's default_rng does not take a RandomState.
    source: Any = rng._bit_generator if isinstance(rng, np.random.RandomState) else rng
    try:
        generator = np.random.default_rng(source)
    except (TypeError, ValueError):
        raise invalid(
            "rng",
            f"is {rng!r:.60}; it must be a whole number from 0 up, or anything else that "
            "numpy.random.default_rng takes",
        ) from None
    return int(generator.integers(2**53))
