"""A grid's cells: which are active, what its axes are called, and fields laid over them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._convert.arrays import Floats, as_count, as_floats, frozen, require_entries, require_used
from .._convert.frames import Frame, Indices, by_position, is_default, match
from .._errors import InputError, invalid
from .regions import Regions


def as_shape(shape: Any) -> tuple[int, ...]:
    extents: Any = shape if np.iterable(shape) else [shape]
    result = tuple(as_count(extent, "an extent of shape") for extent in extents)
    if not 1 <= len(result) <= 3:
        raise invalid("shape", f"has {len(result)} axes; a grid has 1 to 3")
    return result


class Cells:
    """The unknowns are the active cells outside regions, in C order, and then the free regions.

    `active` is None if all cells are.
    """

    def __init__(self, shape: tuple[int, ...], frame: Frame | None = None) -> None:
        self.shape, self.frame = shape, frame
        self.active: NDArray[np.bool_] | None = None
        self.count = math.prod(shape)
        self.regions = Regions(None, np.ones((), bool), None)
        self._numbers: Indices | None = None  # a cell of each unknown; None if they are the cells

    def field(self, given: Any, name: str) -> Floats:
        """In the grid's own order, with NaN where it is masked."""
        values = as_floats(given, name, finite=False)
        where = self.align(given, values.shape, name)
        if where is None:
            raise invalid(name, f"has shape {values.shape}; it must be {self.shape}")
        return values.ravel()[where]

    def flags(self, given: Any, name: str) -> NDArray[np.bool_]:
        if given is np.ma.nomask:
            return np.zeros(self.shape, bool)
        values = self.field(np.ma.filled(given, 0) if np.ma.isMA(given) else given, name)
        require_entries(values, (values == 0) | (values == 1), name, "it must be a boolean")
        return np.asarray(values == 1)

    def restrict(self, kept: NDArray[np.bool_], regions: Any, ground: Any) -> None:
        if not kept.any():
            raise InputError("no cell is active: active, or the mask of coefficients, leaves none")
        labels = None if regions is None else self.field(regions, "regions")
        self.regions = Regions(labels, kept, ground)
        self.active = None if kept.all() else frozen(kept)
        if self.regions.are_nodes or self.active is not None:
            single = kept.flatten()
            single[self.regions.members] = False
            self._numbers = np.r_[np.flatnonzero(single), self.regions.first_cells]
            self.count = len(self._numbers)

    @property
    def plain(self) -> bool:
        """Whether every cell is an unknown of its own."""
        return self._numbers is None

    @property
    def member_nodes(self) -> Indices:
        """Those of the regions' cells, where the grounded follow the unknowns."""
        return self.count - len(self.regions.free) + self.regions.nodes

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
        elif ours and theirs and without is None and theirs.is_transpose_of(ours):
            order = [1, 0]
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
        return field.ravel() if self._numbers is None else field.ravel()[self._numbers]

    def spread(self, values: Floats, held: ArrayLike = np.nan) -> Floats:
        """One value per unknown as a field, with `held` on the ground and NaN at inactive cells."""
        if self._numbers is None:
            return values.reshape(self.shape)
        field = np.full(self.shape, np.nan)
        field.flat[self._numbers] = values.ravel()
        nodes = np.r_[values.ravel(), np.broadcast_to(held, len(self.regions.ground))]
        field.flat[self.regions.members] = nodes[self.member_nodes]
        return field

    def read(
        self, given: Any, name: str, used: NDArray[np.bool_] | None, signed: bool = False
    ) -> Floats | None:
        """A field, or a flattened one, that is checked where it is `used`, and 0 elsewhere."""
        values = as_floats(given, name, finite=False)
        if used is None and values.shape == self.shape and not Frame.of(given):
            flat = values.ravel()  # a large scan has no room for a list of its positions
            if np.isfinite([least := flat.min(), flat.max()]).all() and (signed or least >= 0):
                return flat
        where = self.align(given, values.shape, name)
        if where is None and values.shape == (math.prod(self.shape),):
            where = np.arange(values.size)
        if where is None:
            return None
        if used is None:
            return require_used(values, where.ravel(), name, nonnegative=not signed)
        field = np.zeros(used.size)
        field[used.ravel()] = require_used(
            values, where.ravel()[used.ravel()], name, nonnegative=not signed
        )
        return field

    def read_side(self, given: Any, side: tuple[int, int], name: str) -> Floats:
        """One value, or one per face of a side, with 0 on the faces of inactive cells."""
        (axis, end), values = side, as_floats(given, name, finite=False)
        if values.ndim == 0:
            return as_floats(given, name)
        where = self.align(given, values.shape, name, without=axis)
        if where is None:
            shape = self.shape[:axis] + self.shape[axis + 1 :]
            raise invalid(name, f"has shape {values.shape}; it must be one value, or {shape}")
        used = np.ones(where.shape, bool) if self.active is None else self.active.take(-end, axis)
        result = np.zeros(where.shape)
        result[used] = require_used(values, where[used], name)
        return result

    def indices(self, unknowns: Any) -> tuple[Any, ...]:
        """The cells of these unknowns, axis by axis."""
        numbers = unknowns if self._numbers is None else self._numbers[unknowns]
        return np.unravel_index(numbers, self.shape)

    def region(self, given: Any, name: str) -> int:
        """`node` for a label."""
        label = self.regions.label(given, name, "; a cell is a tuple of its indices")
        if self.regions.are_nodes:
            return -label
        return self.node(list(np.unravel_index(self.regions.cells[label], self.shape)), name)

    def node(self, cell: list[Any], name: str) -> int:
        """Its unknown, or minus its region's label."""
        shown = f"({', '.join(map(str, cell))})"
        if len(cell) != len(self.shape):
            raise invalid(name, f"names the cell {shown}; the grid has the shape {self.shape}")
        for index, extent in zip(cell, self.shape, strict=True):
            as_count(index, f"an index of the cell {shown} in {name}", 0, extent - 1)
        number = int(np.ravel_multi_index(cell, self.shape))
        if self._numbers is None:
            return number
        if self.active is not None and not self.active.flat[number]:
            raise invalid(name, f"names the cell {shown}, which is inactive")
        if self.regions.are_nodes and self.regions.field[number]:
            return -int(self.regions.field[number])
        return int(np.searchsorted(self._numbers[: self.count - len(self.regions.free)], number))
