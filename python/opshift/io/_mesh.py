"""A solution as a mesh for ParaView, written through meshio."""

import os
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats
from .._errors import InputError, import_extra
from .._models import Model, SolidModel
from .._models.box import _BoxModel
from .._models.spacing import walls
from .._output.atomic import replacing
from .._results.solution import Solution
from ._text.source import PathLike

# By the number of axes: VTK's kind of cell, and its corners in VTK's order.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_KINDS: dict[int, tuple[str, Any]] = {
    1: ("line", [(0,), (1,)]),
    2: ("quad", _SQUARE),
    3: ("hexahedron", [(*corner, layer) for layer in (0, 1) for corner in _SQUARE]),
}


@dataclass
class _Mesh:
    """Each array has a row for each point or for each cell."""

    points: Floats
    kind: str
    cells: NDArray[np.intp]
    point_data: dict[str, Floats] = field(default_factory=dict)
    cell_data: dict[str, Floats] = field(default_factory=dict)


def import_meshio() -> Any:
    return import_extra("a file for ParaView", "meshio", "mesh")


def is_mesh(path: str) -> bool:
    return path.lower().endswith(".vtu")


def _in_space(vectors: Floats) -> Floats:
    """ParaView's points and vectors have three components."""
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def _box(model: _BoxModel, shown: NDArray[np.bool_]) -> tuple[_Mesh, NDArray[np.intp]]:
    """The cells that are shown, and each point's position among all the box's corners."""
    kind, offsets = _KINDS[shown.ndim]
    shape = tuple(extent + 1 for extent in shown.shape)
    first = np.ravel_multi_index(np.nonzero(shown), shape)
    steps = np.ravel_multi_index(tuple(np.transpose(offsets)), shape)
    used, cells = np.unique(np.add.outer(first, steps), return_inverse=True)
    indices = np.unravel_index(used, shape)
    points = np.transpose([walls(w)[at] for w, at in zip(model._widths, indices, strict=True)])
    return _Mesh(_in_space(points), kind, cells.reshape(len(first), -1)), used


def _by_load(name: str, values: Any, axes: int) -> dict[str, Floats]:
    """An array with more than `axes` axes has several loads, and each gets a name of its own."""
    values = np.asarray(values)
    if values.ndim == axes:
        return {name: values}
    return {f"{name}_{load}": values[..., load] for load in range(values.shape[-1])}


def _coefficients(solution: Solution, model: _BoxModel) -> dict[str, Floats]:
    found = {"measured": model._measured()}
    if solution.report.denoised is not None:
        found["denoised"] = model._by_cell(solution.parameters)
    if model._transfer is not None and not isinstance(model, SolidModel):
        found["coefficient"] = model._by_cell(model._native_transfer().map(solution.parameters))
    return found


def _add_quantities(solution: Solution, shape: tuple[int, ...], found: dict[str, Floats]) -> None:
    """Those that have a value for each cell."""
    for given, quantity in solution.quantities.items():
        if np.shape(quantity.value) not in (shape, (*shape, solution._unknowns.loads)):
            continue
        name = re.sub(r"[^A-Za-z0-9.-]", "_", str(given))
        parts = {"value": quantity.value, "low": quantity.low, "high": quantity.high}
        while f"{name}_value" in found or f"{name}_value_0" in found:
            name += "_"
        for part, values in parts.items():
            if not np.isnan(values).all():
                found |= _by_load(f"{name}_{part}", values, len(shape))


def _of_cells(solution: Solution, model: _BoxModel) -> _Mesh:
    axes, by_cell, solved = len(model.shape), _coefficients(solution, model), {}
    for name, flat in solution._flat.items():
        held = solution._held * (name != "std")
        for label, column in _by_load(name, flat, 1).items():
            solved[label] = model._on_grid(column, held)
    _add_quantities(solution, model.shape, by_cell)
    if isinstance(model, SolidModel):
        by_cell |= {"modulus": np.asarray(solution.moduli)}
        by_cell |= _by_load("stress", solution.stress, axes)
        if not (shown := by_cell["modulus"] > 0).any():
            raise InputError("no cell of the solid bears load, so there is no mesh to write")
        mesh, used = _box(model, shown)
        mesh.point_data = {n: _in_space(v.reshape(-1, axes)[used]) for n, v in solved.items()}
    else:
        by_cell |= solved
        if solution.currents is not None and solution._unknowns.loads == 1:
            by_cell["current"] = solution._on_cells("currents")
        mesh, _ = _box(model, shown := model.active)
    mesh.cell_data = {name: values[shown] for name, values in by_cell.items()}
    return mesh


def _mesh_of(solution: Solution, model: Model) -> _Mesh:
    """Each kind of model that has a geometry makes its own mesh."""
    if isinstance(model, _BoxModel) and model._cells:
        return _of_cells(solution, model)
    raise InputError("solution must be that of a SolidModel or of GridModel.from_cells")


def write_mesh(path: PathLike, solution: Solution) -> None:
    """Write a solution on a solid or a grid of cells as a ``.vtu`` file, which ParaView opens.

    It holds `x` with its interval's ends, the measured and denoised values, a solid's stresses, and
    each quantity that has a value for every cell. Inactive cells, and a solid's that bear nothing,
    are left out. Axes 0, 1 and 2 are x, y and z, from the origin. The file appears whole or not at
    all. It needs the extra ``mesh``.
    """
    path = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(path, str) or not is_mesh(path):
        raise InputError(f"path is {path!r}; it must end in .vtu")
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {solution!r:.60}; it must be what estimate returns")
    if not hasattr(solution, "_model"):
        raise InputError(
            "solution was loaded from a file, which does not hold the model that a mesh needs; "
            "write what estimate returns"
        )
    meshio, own = import_meshio(), _mesh_of(solution, solution._model)
    by_cell = {name: [values] for name, values in own.cell_data.items()}
    mesh = meshio.Mesh(own.points, [(own.kind, own.cells)], own.point_data, by_cell)
    with replacing(path) as file:
        meshio.write(file.name, mesh, "vtu")  # it takes only a name
