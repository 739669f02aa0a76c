"""What `learn` is given, as repeats along a first axis."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._convert.arrays import Floats, as_floats, with_masks
from .._convert.frames import Frame, axis_number, by_position, find, with_levels
from .._errors import InputError, LabelWarning, RepeatsWarning, invalid


def with_gaps(measurements: Any) -> Floats:
    """With NaN where they are masked."""
    values = as_floats(measurements, "measurements", finite=False)
    given = with_masks(measurements)
    present = ~np.ma.getmaskarray(given) if np.ma.isMA(given) else np.ones(values.shape, bool)
    return np.where(present, as_floats(np.where(present, values, 0), "measurements"), np.nan)


def _doubt_names(frame: Frame, first: Frame, name: str) -> None:
    """For pandas axes and levels whose names do not say which is which."""
    ours, theirs = ([n for index in f.indexes for n in index.names] for f in (first, frame))
    if len(ours) > 1 and None not in ours + theirs and set(ours).isdisjoint(theirs):
        LabelWarning._give(
            f"{name} has the axes {theirs}, which are taken for the first repeat's {ours} in that "
            "order; give them the same names"
        )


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
    elif frame.is_transpose_of(first):
        order = [1, 0]
    elif not first.dims and not frame.dims:
        _doubt_names(frame, first, name)
    values = values.transpose(order)
    for axis, wanted in enumerate(first.indexes):
        index = frame.indexes[order[axis]]
        if wanted is None or index is None:
            continue
        if (index := with_levels(index, wanted.names)).equals(wanted):
            continue
        rows = find(index, wanted.tolist())
        if (rows < 0).any() or len(index) != len(wanted):
            odd = sorted(set(wanted.tolist()) ^ set(index.tolist()), key=str)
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
            f"has shape {values.shape}, which looks like (parameters, repeats); if so, give "
            "axis=-1. If it is one field, pass [field]; if its rows are repeats, axis=0",
        )


def in_rows(measurements: Any) -> Floats:
    """Repeats that are known to lie along the first axis. Those in a list align by their labels."""
    if isinstance(measurements, list | tuple) and measurements and Frame.of(measurements[0]):
        try:
            return _listed(list(measurements))[0]
        except InputError as error:
            values = with_gaps(measurements)
            by_position("measurements", str(error))
            return values
    return with_gaps(measurements)


def _along(given: Any, values: Floats, axis: int) -> tuple[Floats, Frame | None]:
    """An array's slices along this axis, as repeats."""
    frame = Frame.of(given) if values.size and values.ndim > 1 else None
    if frame and frame.dims:
        frame = Frame(given.isel({frame.dims[axis]: 0}, drop=True))
    elif frame:
        frame = Frame(given.iloc[:, 0] if axis else given.iloc[0])
    return np.ascontiguousarray(np.moveaxis(values, axis, 0)), frame


def _guessed(given: Any) -> tuple[Floats, Frame | None]:
    """A bare array, as repeats along its first axis or as one field."""
    values, frame = with_gaps(given), Frame.of(given)
    if values.ndim < 2 or not values.size:
        return values[np.newaxis], frame
    if values.ndim == 2 or (values.ndim == 3 and values.shape[2] <= 4 < len(values)):
        _refuse_transposed(values, 4)
    repeats = _core.look_like_repeats(values)
    reading = f"{len(values)} repeats along its first axis" if repeats else "one field"
    axis = repr(frame.dims[0]) if frame and frame.dims else 0
    RepeatsWarning._give(
        f"measurements has shape {values.shape}, and is taken for {reading}, which is a guess. For "
        f"repeats, give their axis, such as axis={axis}; for one field, pass [field]"
    )
    return _along(given, values, 0) if repeats else (values[np.newaxis], frame)


def stacked(measurements: Any, axis: Any = None) -> tuple[Floats, Frame | None]:
    """(repeats, *shape) with NaN for a gap, and the labels of one repeat."""
    given: Any = list(measurements.values()) if isinstance(measurements, Mapping) else measurements
    if isinstance(given, list | tuple) and len(given) and np.iterable(given[0]):
        values, frame = _listed(list(given))
        if axis is None and values.ndim == 2:
            _refuse_transposed(values, 0)
        if axis is not None and (number := axis_number(None, axis, values.ndim, "measurements")):
            if frame:
                raise invalid("axis", f"is {axis}, but a list of labelled arrays lists the repeats")
            values, frame = _along(None, values, number)
    elif axis is None:
        values, frame = _guessed(given)
    else:
        values = with_gaps(given)
        if values.ndim < 2:
            raise invalid(
                "axis", f"is given, but measurements of shape {values.shape} are no table"
            )
        values, frame = _along(given, values, axis_number(given, axis, values.ndim, "measurements"))
    if values.ndim < 2 or values.size == 0:
        raise invalid("measurements", f"has shape {values.shape[1:]}; give repeats, or one field")
    return values, frame
