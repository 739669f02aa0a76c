"""What a solution needs to know of its model and its load, as plain data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats
from .._convert.frames import Indices
from .._models import GridModel, Model, SolidModel
from .._models.load import Load

FIELDS = ("x", "low", "high", "std", "plain")


@dataclass(frozen=True)
class Notes:
    """For the printed summary."""

    held_fixed: str  # a sentence, or nothing
    noise: str  # a sentence on a learned law, or nothing
    lag: int
    transfer: bool
    transfer_error: bool  # one was stated


@dataclass(frozen=True)
class Unknowns:
    """What the unknowns are called, and where they are in a solution's arrays.

    Attributes:
        positions: In the flattened `x`, by unknown and then by load. None means all, in order.
        keys: The columns that name each unknown. None on a grid, where they would be large.
        grid: Its shape.
        cells: Each unknown's position in the flattened grid. None means all, in order.
        vectors: The grid's last axis is that of a solid's displacements.
    """

    count: int
    loads: int
    positions: Indices | None
    keys: dict[str, NDArray[Any]] | None = None
    grid: tuple[int, ...] | None = None
    cells: Indices | None = None
    vectors: bool = False

    @classmethod
    def of(cls, model: Model, load: Load) -> "Unknowns":
        count, loads = load.columns.shape
        positions = None if load._where is None else load._where.ravel()
        if isinstance(model, GridModel):
            return cls(count, loads, positions, grid=model.shape, cells=model._grid._numbers)
        if isinstance(model, SolidModel):
            return cls(count, loads, positions, grid=model._corners.shape, vectors=True)
        return cls(count, loads, positions, model._keys())

    def pick(self, array: Any) -> Floats:
        """From the form of `b`: a row for each unknown, and a column for each of several loads."""
        values = np.ravel(np.asarray(array))
        values = values if self.positions is None else values[self.positions]
        return values if self.loads == 1 else values.reshape(self.count, self.loads)

    def columns(self) -> dict[str, NDArray[Any]]:
        """They name each entry of what `pick` gives, once that is flattened."""
        keys = self.keys or {}
        if self.grid:
            cells = np.arange(self.count) if self.cells is None else self.cells
            names = [*"ijk"[: len(self.grid) - self.vectors], "axis"]
            keys = dict(zip(names, np.unravel_index(cells, self.grid), strict=False))
        if self.loads == 1:
            return keys
        keys = {name: np.repeat(key, self.loads) for name, key in keys.items()}
        return keys | {"load": np.tile(np.arange(self.loads), self.count)}
