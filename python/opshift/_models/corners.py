"""A solid's nodes, which are its cells' corners, and the ways to name their entries."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import as_count, as_floats, require_entries
from .._convert.frames import Frame, Indices, by_position
from .._errors import invalid
from .box import ENDS
from .cells import Cells


class Corners:
    """Each node has an *entry* for each axis. `shape` is that of a field of entries."""

    def __init__(self, cells: Cells) -> None:
        self.axes = len(cells.shape)
        self.shape = (*(extent + 1 for extent in cells.shape), self.axes)
        self.frame = cells.frame if cells.frame and cells.frame.dims else None

    def align(self, given: Any, shape: tuple[int, ...], name: str) -> Indices | None:
        """The flat positions in a DataArray, with its axes in the solid's order; else None."""
        ours, theirs = self.frame, Frame.of(given)
        if not (ours and theirs and ours.dims and theirs.dims and len(shape) >= self.axes):
            return None
        if not set(ours.dims) <= set(theirs.dims):
            if ours.named and theirs.named:
                by_position(name, f"its dimensions {theirs.dims} lack the solid's {ours.dims}")
            return None
        order = [theirs.dims.index(dim) for dim in ours.dims]
        order += [axis for axis in range(len(shape)) if axis not in order]
        return np.arange(math.prod(shape)).reshape(shape).transpose(order)

    def field(self, given: Any, name: str) -> NDArray[Any]:
        """With its axes in the solid's order. It may hold NaN."""
        values = as_floats(given, name, finite=False)
        where = self.align(given, values.shape, name)
        return values if where is None else values.ravel()[where]

    def places(self, given: Any, name: str) -> Indices:
        """The entries of one place or of a list of them, ascending."""
        several = isinstance(given, list | set | frozenset) or (
            isinstance(given, tuple) and all(map(np.iterable, given))
        )
        if isinstance(given, np.ndarray) and given.dtype.kind in "iu" and given.ndim == 2:
            several = given.shape != self.shape[:-1]  # rows of indices, and not a mask
        found = [self.place(one, name).ravel() for one in (given if several else [given])]
        return np.unique(np.concatenate([np.zeros(0, np.intp), *found]))

    def place(self, given: Any, name: str) -> Indices:
        """Its entries. If it leaves the axis open, there is a column for each."""
        if hasattr(given, "shape") and np.ndim(given) > 1:
            return self._of_mask(given, name)
        parts = list(given) if np.iterable(given) and not isinstance(given, str) else []
        side = len(parts) in (2, 3) and isinstance(parts[1], str) and parts[1] in ENDS
        count = 2 if side else self.axes
        if len(parts) - count not in (0, 1) or (not side and str in map(type, parts)):
            raise invalid(
                name,
                f"holds {given!r:.60}; a place is a side such as (0, 'low'), a node such as "
                f"{(0,) * self.axes}, or a boolean mask of nodes. An axis may follow a side or a "
                "node, as in (0, 'low', 1)",
            )
        shown = f"({', '.join(map(str, parts))}) in {name}"
        chosen: list[Any] = [range(extent) for extent in self.shape]
        if side:
            axis = as_count(parts[0], f"the axis of {shown}", 0, self.axes - 1)
            chosen[axis] = [ENDS.index(parts[1]) * (self.shape[axis] - 1)]
        for axis in range(0 if side else count):
            chosen[axis] = [as_count(parts[axis], f"an index of {shown}", 0, self.shape[axis] - 1)]
        if len(parts) > count:
            chosen[-1] = [as_count(parts[-1], f"the last axis of {shown}", 0, self.axes - 1)]
        entries: Indices = np.asarray(np.ravel_multi_index(np.ix_(*chosen), self.shape))
        return entries.ravel() if len(parts) > count else entries.reshape(-1, self.axes)

    def _of_mask(self, given: Any, name: str) -> Indices:
        mask = self.field(given, name)
        if mask.shape not in (self.shape, self.shape[:-1]):
            raise invalid(
                name,
                f"holds a mask of shape {mask.shape}; it must be that of the nodes, "
                f"{self.shape[:-1]}, which is one more than the cells', or {self.shape}",
            )
        require_entries(mask, (mask == 0) | (mask == 1), name, "it must be a boolean")
        found = np.flatnonzero(mask)
        if mask.shape == self.shape:
            return found
        return found[:, np.newaxis] * self.axes + np.arange(self.axes)

    def labels(self, entries: Any) -> list[tuple[int, ...]]:
        """Each as its node's indices and its axis."""
        indices = np.unravel_index(np.asarray(entries, np.intp), self.shape)
        return list(map(tuple, np.transpose(indices).tolist()))
