"""The mass of an eigenproblem, read in the forms that each model takes."""

from typing import Any

from .._convert.arrays import as_floats, is_sparse_matrix
from .._convert.frames import Frame
from .._errors import invalid
from .base import Model
from .grid import GridModel
from .load import Load
from .solid import SolidModel


def read_mass(model: Model, mass: Any, name: str) -> Any:
    """One value, a vector or a matrix, in the model's order. The core checks its size."""
    if is_sparse_matrix(mass):
        return mass
    if not isinstance(model, SolidModel):
        mass = model._without_dict(mass, name)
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
