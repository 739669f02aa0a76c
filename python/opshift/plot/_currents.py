"""The picture of currents."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from .._errors import InputError
from .._models import GridModel
from .._models.spacing import ordered_centres, walls, widths_around
from .._output.tables import printable
from .._results.solution import Solution
from ..io import Raster
from ._canvas import Canvas, colour_bar, plain_ticks, require_solution

_MOST_NAMED = 40  # sites or nodes
_EASTWARD = ("x", "lon", "long", "longitude", "easting")


def _cells(model: GridModel, site: Any) -> NDArray[Any]:
    """A row for each cell of a label, a cell or a list of cells."""
    if np.ndim(site) == 0 and model._grid.regions:
        label = model._grid.regions.label(site, "sites")
        return np.argwhere(model._grid.regions.field.reshape(model.shape) == label)
    cells = np.atleast_2d(site)
    fits = cells.shape[1:] == (len(model.shape),) and cells.dtype.kind in "iu"
    if not fits or ((cells < 0) | (cells >= model.shape)).any():
        raise InputError(f"sites holds {site!r:.60}, which is no cell of the grid {model.shape}")
    return np.asarray(cells)


def _sites(model: GridModel, sites: Any) -> list[tuple[str, NDArray[Any]]]:
    if isinstance(sites, Mapping):
        return [(str(name), _cells(model, site)) for name, site in sites.items()]
    if isinstance(sites, Raster) or getattr(sites, "shape", None) == model.shape:
        ids = model._grid.field(sites.values if isinstance(sites, Raster) else sites, "sites")
        return [(f"{i:.10g}", np.argwhere(ids == i)) for i in np.unique(ids[ids > 0])]
    if sites is not None and not np.iterable(sites):
        raise InputError(f"sites is {sites!r:.60}; it must be a dict, a list or a field of ids")
    listed = () if sites is None else sites
    return [("" if np.ndim(site) else str(site), _cells(model, site)) for site in listed]


def _map(model: GridModel, axes: list[int], raster: Raster | None) -> tuple[Canvas, list[str]]:
    """The canvas, and the names of its horizontal and vertical axes."""
    if raster is not None and raster._transform:
        place = Affine2D(np.reshape([*raster._transform, 0, 0, 1], (3, 3)).astype(float))
        rows, columns = raster._walls or (walls(np.ones(model.shape[axis])) for axis in axes)
        return Canvas(rows, columns, place), ["x", "y"]
    frame, edges = model._grid.frame, []
    for index in [frame.indexes[axis] for axis in axes] if frame and frame.dims else []:
        if (centres := ordered_centres(index)) is not None:
            widths = widths_around(centres) * (-1 if centres[-1] < centres[0] else 1)
            edges.append(walls(widths, centres[0] - widths[0] / 2))
    if not frame or not frame.dims or len(edges) < 2:
        rows, columns = (walls(model._widths[axis]) for axis in axes)
        return Canvas(rows, columns), [f"along axis {axis}" for axis in axes[::-1]]
    names = [printable(frame.dims[axis]) for axis in axes]
    if names[0].lower() in _EASTWARD:
        return Canvas(edges[0], edges[1], Affine2D.from_values(0, 1, 1, 0, 0, 0)), names
    return Canvas(edges[0], edges[1], Affine2D()), names[::-1]


def _profile(solution: Solution, title: str) -> Figure:
    """Along a 1D grid, or at a graph's busiest nodes."""
    model: Any = solution._model
    figure, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
    if isinstance(model, GridModel):
        ax.stairs(solution._on_cells("currents"), walls(model._widths[0]))
        ax.set_xlabel("position")
    else:
        values = np.concatenate(solution._currents)
        names = [*model.nodes.tolist(), *model._labels[model._grounded_places()].tolist()]
        order = np.argsort(-values, kind="stable")[:_MOST_NAMED]
        ax.bar(range(len(order)), values[order])
        shown = [printable(names[node]) for node in order]
        ax.set_xticks(range(len(order)), shown, rotation=90, fontsize="small", parse_math=False)
        ax.set_xlabel("nodes" if len(order) == len(values) else f"the {len(order)} busiest nodes")
    ax.set_ylabel(title)
    plain_ticks(ax.yaxis)
    return figure


def currents(solution: Solution, sites: Any = None, raster: Raster | None = None) -> Figure:
    """A grid's currents as a map, with the sites; or those of a graph's busiest nodes.

    The colours are logarithmic. A 3D grid's currents are summed along its shortest axis, or over
    the pages of `raster`.

    Args:
        solution: With a load, or with resistances, whose currents are summed.
        sites: A dict from names to cells, lists of cells or regions' labels; a list of those; or a
            field or `io.Raster` of positive ids.
        raster: It gives map coordinates. So do the coefficients, if they were a DataArray.
    """
    require_solution(solution, "solution")
    model, count = solution._model, solution._summed
    if solution.currents is None:
        raise InputError("solution has no currents; only graphs and grids have them")
    title = "current" + f", summed over {count} pairs" * (count > 1)
    if not isinstance(model, GridModel) or len(model.shape) == 1:
        return _profile(solution, title)
    if raster is not None and (
        not isinstance(raster, Raster) or raster.values.shape[-2:] != model.shape[-2:]
    ):
        raise InputError(f"raster must be an io.Raster of the grid's shape, {model.shape}")
    marks, values, axes = _sites(model, sites), solution._on_cells("currents"), [0, 1]
    if values.ndim == 3:
        across = 0 if raster else int(np.argmin(model.shape))
        values = np.where(model.active.any(across), np.nansum(values, across), np.nan)
        axes, title = [a for a in range(3) if a != across], f"{title}, added along axis {across}"
    canvas, names = _map(model, axes, raster)
    width = 5.6 / max(canvas.ratio, 1)
    figure, ax = plt.subplots(
        figsize=(max(width, 2.4) + 1.9, width * canvas.ratio + 1.1), layout="compressed"
    )
    norm, extend, most = Normalize(0, None), "neither", np.nanmax(values)
    if most > 0 and (least := np.percentile(values[values > 1e-4 * most], 10)) < most / 2:
        extend = "min" if (values < least).any() else extend
        values, norm = np.maximum(values, least), LogNorm(least, most)
    colour_bar(canvas.draw(ax, values, "inferno", norm), ax, extend=extend)
    for name, cells in marks:
        if len(cells):
            canvas.mark(ax, np.unique(cells[:, axes], axis=0), name * (len(marks) <= _MOST_NAMED))
    ax.set_title("; ".join(filter(None, (title, canvas.caveat))), fontsize="medium")
    ax.set(xlabel=names[0], ylabel=names[1])
    return figure
