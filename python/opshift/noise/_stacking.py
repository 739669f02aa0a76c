"""What `learn` is given, as repeats along a first axis."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._convert.arrays import Floats
from .._convert.frames import Frame, find
from .._errors import InputError, invalid
from ._repeats import with_gaps


def _aligned(repeat: Any, first: Frame | None, name: str) -> Floats:
    """In the order of the first repeat's labels."""
    values, frame = with_gaps(repeat), Frame.of(repeat)
    if not first or not frame or len(frame.indexes) != len(first.indexes):
        return values
    order = list(range(values.ndim))
    if first.dims and frame.dims:
        if set(first.dims) != set(frame.dims):
            raise invalid(name, f"has the dimensions {frame.dims}; the first has {first.dims}")
        order = [frame.dims.index(dim) for dim in first.dims]
    values = values.transpose(order)
    for axis, wanted in enumerate(first.indexes):
        index = frame.indexes[order[axis]]
        if wanted is None or index is None or index.equals(wanted):
            continue
        rows = find(index, wanted.tolist())
        if (rows < 0).any() or len(index) != len(wanted):
            odd = wanted.symmetric_difference(index, sort=False).tolist()
            cause = f"only one of them has {odd[0]!r}" if odd else "a label is listed twice"
            raise invalid(name, f"has other labels than the first repeat: {cause}")
        values = values.take(rows, axis)
    return values


def _listed(repeats: list[Any]) -> tuple[Floats, Frame | None]:
    first = Frame.of(repeats[0])
    arrays = [_aligned(given, first, f"measurements[{k}]") for k, given in enumerate(repeats)]
    for k, array in enumerate(arrays):
        if array.shape != arrays[0].shape:
            raise InputError(
                f"measurements[{k}] has shape {array.shape}; the first has {arrays[0].shape}"
            )
    return np.array(arrays), first


def _refuse_transposed(values: Floats, narrow: int) -> None:
    if _core.looks_transposed(values, narrow):
        raise invalid(
            "measurements",
            f"has shape {values.shape}, which looks like (parameters, repeats); "
            "transpose it. If it is one field, pass [field]; if its rows are repeats, list(table)",
        )


def stacked(measurements: Any) -> tuple[Floats, Frame | None]:
    """(repeats, *shape) with NaN for a gap, and the labels of one repeat."""
    given: Any = list(measurements.values()) if isinstance(measurements, Mapping) else measurements
    if isinstance(given, list | tuple) and len(given) and np.iterable(given[0]):
        values, frame = _listed(list(given))
        if values.ndim == 2:
            _refuse_transposed(values, 0)
    else:
        values, frame = with_gaps(given), Frame.of(given)
        if values.size and (
            values.ndim == 2 or (values.ndim == 3 and values.shape[2] <= 4 < len(values))
        ):
            _refuse_transposed(values, 4)
        if values.size and _core.look_like_repeats(values):
            frame = frame and Frame.of(
                given[0].drop_vars(given.dims[0], errors="ignore") if frame.dims else given.iloc[0]
            )
        else:
            values = values[np.newaxis]
    if values.ndim < 2 or values.size == 0:
        raise invalid("measurements", f"has shape {values.shape[1:]}; give repeats, or one field")
    return values, frame
