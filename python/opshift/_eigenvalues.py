"""The quantity `Eigenvalues`, which `opshift.quantities` exports."""

from dataclasses import dataclass
from typing import Any

import scipy.sparse as sp

from . import _core
from ._convert.arrays import as_count, as_floats, as_sparse, to_core
from ._convert.frames import Frame
from ._errors import invalid
from ._models import GridModel, Model, SolidModel
from ._models.load import Load
from .quantities import Quantity


@dataclass(frozen=True, eq=False, repr=False)
class Eigenvalues(Quantity):
    """The lowest λ of ``A v = λ M v``, as an ascending array. A frequency is ``√λ / 2π``.

    `A` is the model's matrix, which must be symmetric. It ignores the load. Each part that floats
    has an eigenvalue of zero, and those are left out.

    Args:
        count: How many.
        mass: `M`, which is known: one value, a diagonal, or a symmetric positive definite matrix.
            It is over the unknowns, or for elements and graphs over all the nodes. On a grid it is
            per unit of volume, and may have the grid's shape. For a solid it is a density: one
            value, or one for each cell.
    """

    count: int
    mass: Any = 1.0

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        count, name = as_count(self.count, f"count of {name}"), f"mass of {name}"
        mass = _read_mass(model, self.mass, name)
        if mass.ndim == 2:
            return _core.Quantity.eigenvalues_by_matrix(count, to_core(as_sparse(mass, name)))
        return _core.Quantity.eigenvalues(count, as_floats(mass, name).ravel())

    def __repr__(self) -> str:
        return f"Eigenvalues({self.count})"


def _read_mass(model: Model, mass: Any, name: str) -> Any:
    """One value, a vector or a matrix, in the model's order. The core checks its size."""
    if sp.issparse(mass):
        return mass
    values = as_floats(mass, name, finite=False)
    if isinstance(model, SolidModel):
        cells = model._grid.read(mass, name, model._layout.active, False)
        if cells is None and values.ndim > 1:
            raise invalid(name, f"has shape {values.shape}; it must be one value, or {model.shape}")
        return values if cells is None else cells
    field = model.shape if isinstance(model, GridModel) else None
    square = values.ndim == 2 and values.shape[0] == values.shape[1]
    if square and values.shape != field and (field is None or len(values) == model.size):
        return as_floats(model._in_order(mass, name, square=True), name)
    if values.shape == field or (values.ndim and Frame.of(mass)):
        values = Load(model, mass, None, name).columns
        values = values[:, 0] if values.shape[1] == 1 else values
    if values.ndim > 1:
        raise invalid(
            name,
            f"has shape {values.shape}; it must be one value, a diagonal or a square matrix"
            + (f", or have the grid's shape {field}" if field else ""),
        )
    return values
