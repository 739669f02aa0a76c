"""A solution as a mesh for ParaView, written through meshio."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats
from .._errors import InputError, import_extra
from .._models import ElementModel, Model, SolidModel
from .._models.box import _BoxModel
from .._models.spacing import walls
from .._output.atomic import replacing
from .._results.solution import Solution
from ._element_cells import CORNERS, as_cells
from ._text.source import PathLike

_BOXES = {1: "line", 2: "quad", 3: "hexahedron"}  # by the number of axes


@dataclass
class _Mesh:
    """Each array has a row for each point or for each cell."""

    points: Floats
    blocks: list[tuple[str, NDArray[np.intp]]]  # a kind of cell, and each one's points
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
    kind = _BOXES[shown.ndim]
    shape = tuple(extent + 1 for extent in shown.shape)
    first = np.ravel_multi_index(np.nonzero(shown), shape)
    steps = np.ravel_multi_index(tuple(np.transpose(CORNERS[kind])), shape)
    used, cells = np.unique(np.add.outer(first, steps), return_inverse=True)
    indices = np.unravel_index(used, shape)
    points = np.transpose([walls(w)[at] for w, at in zip(model._widths, indices, strict=True)])
    return _Mesh(_in_space(points), [(kind, cells.reshape(len(first), -1))]), used


def _by_load(name: str, values: Any, axes: int) -> dict[str, Floats]:
    """An array with more than `axes` axes has several loads, and each gets a name of its own."""
    values = np.asarray(values)
    if values.ndim == axes:
        return {name: values}
    return {f"{name}_{load}": values[..., load] for load in range(values.shape[-1])}


def _coefficients(
    solution: Solution, measured: Floats, by_cell: Callable[[Floats], Floats]
) -> dict[str, Floats]:
    model, found = solution._model, {"measured": measured}
    if solution.report.denoised is not None:
        found["denoised"] = by_cell(solution.parameters)
    if model._transfer is not None and not isinstance(model, SolidModel):
        found["coefficient"] = by_cell(model._native_transfer().map(solution.parameters))
    return found


def _solved(solution: Solution, spread: Callable[[Floats, Floats], Floats]) -> dict[str, Floats]:
    """`spread` makes a field from the values of the unknowns and of the ground."""
    return {
        label: spread(column, solution._held * (name != "std"))
        for name, flat in solution._flat.items()
        for label, column in _by_load(name, flat, 1).items()
    }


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
    axes, solved = len(model.shape), _solved(solution, model._on_grid)
    by_cell = _coefficients(solution, model._measured(), model._by_cell)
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


def _of_elements(solution: Solution, model: ElementModel, points: Floats) -> _Mesh:
    kinds, cells = zip(*(as_cells(dofs, points) for dofs in model._dofs), strict=True)
    if len({block.shape[2] for block in cells}) > 1:
        raise InputError("a mesh needs blocks with equally many degrees of freedom at each point")
    corners = np.concatenate([block.reshape(-1, block.shape[2]) for block in cells])
    firsts, rows = np.unique(corners[:, 0], return_index=True)
    nodes = corners[rows]
    blocks = [np.searchsorted(firsts, block[..., 0]) for block in cells]

    def at_points(free: Floats, held: Floats) -> Floats:
        whole = np.empty(len(points))
        whole[model._free()], whole[model._grounded_places()] = free, held
        found: Floats = whole[firsts if nodes.shape[1] == 1 else nodes]
        return _in_space(found) if nodes.shape[1] == 2 else found

    group = model._group
    by_cell = _coefficients(solution, model.parameters[group], lambda values: values[group])
    _add_quantities(solution, group.shape, by_cell)
    named = list(zip(kinds, blocks, strict=True))
    return _Mesh(_in_space(points[firsts]), named, _solved(solution, at_points), by_cell)


def _mesh_of(solution: Solution, model: Model) -> _Mesh:
    """Each kind of model that has a geometry makes its own mesh."""
    if isinstance(model, _BoxModel) and model._cells:
        return _of_cells(solution, model)
    if isinstance(model, ElementModel) and model.points is not None:
        return _of_elements(solution, model, model.points)
    raise InputError(
        "solution must be that of a SolidModel, of GridModel.from_cells, or of an ElementModel "
        "with points"
    )


def write_mesh(path: PathLike, solution: Solution) -> None:
    """Write a solution as a ``.vtu`` file, which ParaView opens.

    The model must be a solid, a grid of cells, or elements with `points`. The file holds `x` with
    its interval's ends, the measured and denoised values, a solid's stresses, and each quantity
    that has a value for every cell. Inactive cells, and a solid's that bear nothing, are left out.
    Axes 0, 1 and 2 are x, y and z, and a box starts at the origin. Elements of higher order are
    written by their corners. The file appears whole or not at all. It needs the extra ``mesh``.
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
    starts = np.cumsum([len(cells) for _, cells in own.blocks])[:-1]
    by_cell = {name: np.split(values, starts) for name, values in own.cell_data.items()}
    mesh = meshio.Mesh(own.points, own.blocks, own.point_data, by_cell)
    with replacing(path) as file:
        meshio.write(file.name, mesh, "vtu")  # it takes only a name
