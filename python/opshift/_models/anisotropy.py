"""The known factors on a grid's coefficients, for flow along each axis."""

from typing import Any

import numpy as np

from .._convert.arrays import Floats, as_floats, require_entries
from .._convert.frames import Frame, match
from .._errors import invalid
from .cells import Cells


def _layers(given: Any, values: Floats, grid: Cells, name: str) -> Floats:
    """A value for each layer, shaped to lie along the one axis that has so many."""
    axes = [axis for axis, extent in enumerate(grid.shape) if extent == len(values)]
    if not axes:
        raise invalid(name, f"has {len(values)} values, and no axis of {grid.shape} has as many")
    shape = tuple(extent if axis == axes[0] else 1 for axis, extent in enumerate(grid.shape))
    if len(axes) > 1:
        raise invalid(
            name,
            f"has {len(values)} values, which may be for the layers along axis {axes[0]} or "
            f"{axes[1]}; for axis {axes[0]}, give them the shape {shape}",
        )
    if frame := Frame.of(given):
        own = grid.frame.indexes[axes[0]] if grid.frame else None
        labels = list(range(len(values))) if own is None else own.tolist()
        rows = match(frame.indexes[0], labels, name, f"the labels of axis {axes[0]}")
        values = values if rows is None else values[rows]
    return values.reshape(shape)


def _field(given: Any, grid: Cells, name: str) -> Floats:
    """One axis's factor in every cell, with 1 in the inactive ones."""
    values, frame, ours = as_floats(given, name, finite=False), Frame.of(given), grid.frame
    if frame and frame.dims and ours and set(frame.dims) < set(ours.dims or ()):
        sizes = zip(ours.dims or (), grid.shape, strict=True)
        given = given.expand_dims({dim: size for dim, size in sizes if dim not in frame.dims})
        values = grid.field(given, name)
    elif values.ndim == 1 and values.size > 1:
        values = _layers(given, values, grid, name)
    elif frame:
        values = grid.field(given, name)
    fits = all(n in (1, extent) for n, extent in zip(values.shape, grid.shape, strict=False))
    if values.size != 1 and not (fits and values.ndim == len(grid.shape)):
        raise invalid(
            name,
            f"has shape {values.shape}; give one value, one for each layer, or a field of the "
            f"shape {grid.shape}",
        )
    values = np.broadcast_to(values.item() if values.size == 1 else values, grid.shape)
    values = values if grid.active is None else np.where(grid.active, values, 1)
    require_entries(values, np.isfinite(values) & (values > 0), name, "it must be positive")
    return values


def read_anisotropy(given: Any, grid: Cells) -> Floats:
    """One factor, one for each axis, or a field for each axis."""
    axes = len(grid.shape)
    if not isinstance(given, list | tuple) or not any(map(np.iterable, given)):
        values = as_floats(given, "anisotropy", finite=False)
        if values.shape in ((), (axes,)):
            return as_floats(given, "anisotropy").copy()
        if axes == 1 and values.shape == grid.shape:
            given = [given]
        elif values.ndim != axes + 1:
            raise invalid(
                "anisotropy",
                f"has shape {values.shape}; give a list with an entry for each of the {axes} "
                "axes: one factor, one for each layer, or a field",
            )
    if len(given) != axes:
        raise invalid("anisotropy", f"has {len(given)} entries; the grid has {axes} axes")
    return np.array([_field(given[axis], grid, f"anisotropy[{axis}]") for axis in range(axes)])
