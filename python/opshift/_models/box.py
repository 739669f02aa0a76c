"""What grids and solids share: a box of cells, and how their coefficients are read."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats, as_count, as_floats, as_nonnegative, frozen, with_masks
from .._convert.frames import Frame
from .._errors import invalid
from ..noise._law import Layout, Noise
from .base import Model
from .cells import Cells, as_shape
from .grid_doubts import doubt_layers, doubt_walls

ENDS = ("low", "high")


class _BoxModel(Model):
    _grid: Cells
    _widths: list[Floats]  # of every cell, axis by axis
    _missing: NDArray[np.bool_] | None
    _cells = True  # the parameters lie in the cells, and not on their faces
    _graded = False  # the widths vary along an axis

    def _read_cells(
        self,
        coefficients: Any,
        noise: Noise,
        transfer: Any,
        active: Any,
        missing: Any,
        regions: Any = None,
        ground: Any = None,
    ) -> Floats:
        """Finds the cells that take part, and those that were not measured. Returns the values."""
        values = as_floats(coefficients, "coefficients", finite=False)
        self._measure(noise, transfer)
        self._grid = grid = Cells(as_shape(values.shape), Frame.of(coefficients))
        masked = with_masks(coefficients)
        stated = np.ones(grid.shape, bool) if active is None else grid.flags(active, "active")
        gaps = np.zeros(grid.shape, bool) if missing is None else grid.flags(missing, "missing")
        walls = stated & ~gaps & (masked.mask if np.ma.isMA(masked) else False)
        grid.restrict(stated & ~walls, regions, ground)
        self._missing = gaps & stated if gaps.any() else None
        doubt_layers(coefficients, values.ndim)
        if isinstance(noise, Noise) and np.size(noise._unmeasured) == walls.size:
            doubt_walls(walls & np.reshape(noise._unmeasured, walls.shape))
        return values

    def _layout_of(self, shapes: tuple[tuple[int, ...], ...]) -> Layout:
        """For parameters that are arrays of these shapes."""
        measured = self._grid.active if self._missing is None else self.active & ~self._missing
        steps = tuple(float(w.mean() if np.ptp(w) else w[0]) for w in self._widths)
        count = sum(map(math.prod, shapes))
        return Layout(count, shapes, steps, measured, self._grid)

    def _cell_values(self, parameters: Any, name: str) -> Floats | None:
        """Flat, from one value or a field of cells; None if it is neither."""
        one = isinstance(parameters, list | tuple) and len(parameters) == 1
        field = parameters[0] if one and self.shape[0] > 1 else parameters
        taken = self._grid.read(field, name, self._layout.active, self._signed)
        if taken is None and as_floats(field, name, finite=False).ndim == 0:
            return np.full(self._layout.count, as_nonnegative(field, name))
        return taken

    def _native_flags(self) -> list[NDArray[np.uint8]]:
        """The active cells and the missing ones, as the core takes them."""
        return [
            np.zeros(0, np.uint8) if flags is None else flags.ravel().astype(np.uint8)
            for flags in (self._grid.active, self._missing)
        ]

    def _sides(self, side: Any, name: str) -> list[tuple[int, int]]:
        axis, end = side if isinstance(side, tuple | list) and len(side) == 2 else (side, None)
        if end not in (None, *ENDS):
            raise invalid(name, f"holds {side!r}; a side is an axis, or (axis, 'low' or 'high')")
        axis = as_count(axis, f"an axis in {name}", 0, len(self.shape) - 1)
        return [(axis, index) for index, word in enumerate(ENDS) if end in (None, word)]

    def _on_grid(self, values: Floats, held: Any = np.nan) -> Floats:
        """One value for each unknown, as a field."""
        return self._grid.spread(values, held)

    def _by_cell(self, parameters: Floats) -> Floats:
        return np.where(self.active, parameters.reshape(self.shape), np.nan)

    def _measured(self) -> Floats:
        """The observed parameters by cell, with NaN where there are none."""
        measured = self._by_cell(self.parameters)
        if self._missing is not None:
            measured[self._missing] = np.nan
        return measured

    @property
    def shape(self) -> tuple[int, ...]:
        """The points or cells along each axis, inactive ones included."""
        return self._grid.shape

    @property
    def active(self) -> NDArray[np.bool_]:
        """True at the cells that take part. On a grid without regions, those are the unknowns."""
        active = self._grid.active
        return frozen(np.ones(self.shape, bool) if active is None else active)
