"""What `learn` is given, as repeats along a first axis."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._convert.arrays import Floats
from .._convert.frames import Frame, find
from .._errors import InputError
from ._repeats import with_gaps

_FEW = 12  # so many slices are repeats sooner than a field's rows


def _aligned(repeat: Any, first: Frame | None, name: str) -> Floats:
    """In the order of the first repeat's labels."""
    values, frame = with_gaps(repeat), Frame.of(repeat)
    if not first or not frame or len(frame.indexes) != len(first.indexes):
        return values
    order = list(range(values.ndim))
    if first.dims and frame.dims:
        if set(first.dims) != set(frame.dims):
            raise InputError(f"{name} has the dimensions {frame.dims}; the first has {first.dims}")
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
            raise InputError(f"{name} has other labels than the first repeat: {cause}")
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


def _logs(values: Floats) -> Floats:
    """A small table of logarithms, with a row for each slice."""
    table = values.reshape(len(values), -1)[:, :4096]
    table = table[:, ~np.isnan(table).any(axis=0)]
    least = table[table > 0].min(initial=np.inf)
    return np.asarray(np.log(np.maximum(table, least / 2)) if least < np.inf else table)


def _drifts(logs: Floats) -> bool:
    """Whether rows that are neighbours are more alike than others."""
    near = np.sum(np.diff(logs, axis=0) ** 2) / (len(logs) - 1)
    return bool(near < 0.7 * 2 * logs.var(axis=0, ddof=1).sum())


def _lists_parameters(logs: Floats) -> bool:
    """Whether the columns differ far more than the rows, and in no smooth order."""
    if min(logs.shape) < 2:
        return False
    columns, within = logs.mean(axis=0), logs.var(axis=0, ddof=1).mean()
    return bool(columns.var() > max(4 / len(logs), 0.3) * within) and bool(
        len(columns) <= _FEW or np.mean(np.diff(columns) ** 2) > 0.6 * columns.var()
    )


def _are_repeats(values: Floats) -> bool:
    if values.ndim < 2 or values.ndim > 3 or len(values) < 5:
        return bool(values.ndim > 1)
    logs = _logs(values)
    if values.ndim == 2 and 2 * len(values) < values.shape[1] and _lists_parameters(logs):
        return True
    short = len(values) <= _FEW or (8 if values.ndim == 2 else 2) * len(values) <= min(
        values.shape[1:]
    )
    return bool(short and not _drifts(logs))


def _refuse_transposed(values: Floats, narrow: int) -> None:
    table = values.reshape(-1, values.shape[-1])
    rows, columns = table.shape
    if rows > max(_FEW, 2 * columns) and (columns <= narrow or _lists_parameters(_logs(table.T))):
        raise InputError(
            f"measurements has shape {values.shape}, which looks like (parameters, repeats); "
            "transpose it. If it is one field, pass [field]; if its rows are repeats, list(table)"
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
        if values.size and _are_repeats(values):
            frame = frame and Frame.of(
                given[0].drop_vars(given.dims[0], errors="ignore") if frame.dims else given.iloc[0]
            )
        else:
            values = values[np.newaxis]
    if values.ndim < 2 or values.size == 0:
        raise InputError(f"measurements has shape {values.shape[1:]}; give repeats, or one field")
    return values, frame
