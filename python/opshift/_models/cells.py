"""A grid's cells: which are active, what its axes are called, and fields laid over them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._convert.arrays import Floats, as_count, as_floats, frozen, require_entries, require_used
from .._convert.frames import Frame, Indices, by_position, is_default, match
from .._errors import InputError


def as_shape(shape: Any) -> tuple[int, ...]:
    extents: Any = shape if np.iterable(shape) else [shape]
    result = tuple(as_count(extent, "an extent of shape") for extent in extents)
    if not 1 <= len(result) <= 3:
        raise InputError(f"shape has {len(result)} axes; a grid has 1 to 3")
    return result


class Cells:
    """The unknowns are the active cells, in C order. `active` is None if all are."""

    def __init__(self, shape: tuple[int, ...], frame: Frame | None = None) -> None:
        self.shape, self.frame = shape, frame
        self.active: NDArray[np.bool_] | None = None
        self.count = math.prod(shape)

    def restrict(self, active: Any, masked: ArrayLike) -> None:
        """Keeps the cells that are `active` and not `masked`."""
        kept = ~np.broadcast_to(masked, self.shape)
        if active is not None:
            flags = as_floats(np.ma.filled(active, 0) if np.ma.isMA(active) else active, "active")
            require_entries(flags, (flags == 0) | (flags == 1), "active", "it must be a boolean")
            where = self.align(active, flags.shape, "active")
            if where is None:
                raise InputError(f"active has shape {flags.shape}; it must be {self.shape}")
            kept &= flags.ravel()[where] == 1
        if not kept.any():
            raise InputError("no cell is active: active, or the mask of coefficients, leaves none")
        if not kept.all():
            self.active, self.count = frozen(kept), int(kept.sum())
            self._numbers = np.flatnonzero(kept)

    def align(
        self, given: Any, shape: tuple[int, ...], name: str, without: int | None = None
    ) -> Indices | None:
        """Each cell's flat position in a field of `shape`; None if that is no field on this grid.

        A field on a side lacks the axis `without`.
        """
        axes = [axis for axis in range(len(self.shape)) if axis != without]
        ours, theirs = self.frame, Frame.of(given)
        order, strange = list(range(len(shape))), None
        if ours and theirs and ours.dims and theirs.dims:
            dims = tuple(ours.dims[axis] for axis in axes)
            if set(dims) == set(theirs.dims):
                order = [theirs.dims.index(dim) for dim in dims]
            elif ours.named and theirs.named:
                strange = f"its dimensions {theirs.dims} are not the coefficients' {dims}"
        if [shape[k] for k in order] != [self.shape[axis] for axis in axes]:
            return None
        where: Indices = np.arange(math.prod(shape)).reshape(shape).transpose(order)
        if strange:
            by_position(name, strange)
        elif theirs:
            for k, axis in enumerate(axes):
                index, own = theirs.indexes[order[k]], ours.indexes[axis] if ours else None
                if is_default(index) or (own is None and theirs.dims):
                    continue
                labels = list(range(self.shape[axis])) if own is None else own.tolist()
                same = index.tolist() == labels
                rows = None if same else match(index, labels, name, f"the labels of axis {axis}")
                where = where if rows is None else where.take(rows, k)
        return where

    def pick(self, field: NDArray[Any]) -> NDArray[Any]:
        """The entries at the unknowns."""
        return field.ravel() if self.active is None else field.ravel()[self._numbers]

    def spread(self, values: Floats, rest: float = np.nan) -> Floats:
        """One value per unknown as a field, with `rest` at inactive cells."""
        if self.active is None:
            return values.reshape(self.shape)
        field = np.full(self.shape, rest, dtype=np.float64)
        field[self.active] = values.ravel()
        return field

    def read(self, given: Any, name: str) -> Floats | None:
        """The unknowns' values in a field, or a flattened one, that must not be negative there."""
        values = as_floats(given, name, finite=False)
        where = self.align(given, values.shape, name)
        if where is None and values.shape == (math.prod(self.shape),):
            where = np.arange(values.size)
        if where is None:
            return None
        return require_used(values, self.pick(where), name, nonnegative=True)

    def read_side(self, given: Any, side: tuple[int, int], name: str) -> Floats:
        """One value, or one per face of a side, with 0 on the faces of inactive cells."""
        (axis, end), values = side, as_floats(given, name, finite=False)
        if values.ndim == 0:
            return as_floats(given, name)
        where = self.align(given, values.shape, name, without=axis)
        if where is None:
            shape = self.shape[:axis] + self.shape[axis + 1 :]
            raise InputError(f"{name} has shape {values.shape}; it must be one value, or {shape}")
        used = np.ones(where.shape, bool) if self.active is None else self.active.take(-end, axis)
        result = np.zeros(where.shape)
        result[used] = require_used(values, where[used], name)
        return result

    def indices(self, unknowns: Any) -> tuple[Any, ...]:
        """The cells of these unknowns, axis by axis."""
        numbers = unknowns if self.active is None else self._numbers[unknowns]
        return np.unravel_index(numbers, self.shape)

    def unknown(self, cell: list[Any], name: str) -> int:
        shown = f"({', '.join(map(str, cell))})"
        if len(cell) != len(self.shape):
            raise InputError(f"{name} names the cell {shown}; the grid has the shape {self.shape}")
        for index, extent in zip(cell, self.shape, strict=True):
            as_count(index, f"an index of the cell {shown} in {name}", 0, extent - 1)
        number = int(np.ravel_multi_index(cell, self.shape))
        if self.active is None:
            return number
        if not self.active.flat[number]:
            raise InputError(f"{name} names the cell {shown}, which is inactive")
        return int(np.searchsorted(self._numbers, number))
