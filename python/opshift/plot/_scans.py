"""The picture of a scan."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from .._convert.arrays import Floats, as_count
from .._errors import InputError
from .._models import SolidModel
from .._models.box import _BoxModel
from .._models.spacing import walls
from .._results.solution import Solution
from ._canvas import Canvas, colour_bar, require_solution

_CLIPPED = 0.5  # percent of the cells at an end of a colour scale, so that hot pixels do not set it


def _greys(solution: Solution, model: _BoxModel, cut: Any) -> dict[str, Floats]:
    panels = {"scan": model._measured()[cut]}
    if solution.report.denoised is not None:
        panels["denoised"] = model._by_cell(solution.parameters)[cut]
    return panels


def _percentiles(values: Floats) -> tuple[float, float]:
    known = values[~np.isnan(values)]
    low, high = np.percentile(known, [_CLIPPED, 100 - _CLIPPED]) if known.size else (0, 0)
    return (low, high) if low < high else (known.min(initial=low), known.max(initial=high))


def scan(solution: Solution, axis: int | None = None) -> Figure:
    """A scan's middle slice, that slice denoised, the voxels in doubt, and the current or stress.

    A voxel's doubt is the standard deviation of its coefficient, given the scan. Panels that
    have nothing to show, as without noise, are left out.

    Args:
        solution: Of a model from `GridModel.from_cells`, with two or three axes, or of a solid.
        axis: The axis that a 3D scan is cut across. The default is the shortest, or the last of
            equally short ones.
    """
    require_solution(solution, "solution")
    model = solution._model
    if not isinstance(model, _BoxModel) or not model._cells or len(model.shape) < 2:
        raise InputError(
            "solution must be that of a GridModel.from_cells with two or three axes, or of a solid"
        )
    shape = model.shape
    across = 2 - int(np.argmin(shape[::-1])) if len(shape) == 3 else 2
    if axis is not None:
        if len(shape) == 2:
            raise InputError(f"axis is {axis!r}, but a 2D scan is shown whole")
        across = as_count(axis, "axis", 0, 2)
    cut = tuple(n // 2 if k == across else slice(None) for k, n in enumerate(shape))
    down, along = (k for k in range(3) if k != across)
    canvas = Canvas(walls(model._widths[down]), walls(model._widths[along]))

    greys = _greys(solution, model, cut)
    shared = Normalize(*_percentiles(greys["scan"]))
    panels = {title: (values, "gray", shared) for title, values in greys.items()}
    doubt = model._by_cell(model._native.coefficient_spread(solution.report.seed))[cut]
    if (top := np.nanmax(doubt, initial=0)) or "denoised" in panels:
        panels["in doubt: the coefficient's deviation"] = doubt, "Reds", Normalize(0, top or 1)
    if solution.currents is not None:
        current = solution._on_cells("currents")[cut]
        panels["current"] = current, "inferno", PowerNorm(0.5, 0, _percentiles(current)[1] or 1)
    if isinstance(model, SolidModel):
        stress = np.asarray(solution.stress)[cut]
        most = _percentiles(stress)[1] or 1
        panels["von Mises stress"] = stress, "inferno", PowerNorm(0.5, 0, most)

    count, ratio = len(panels), canvas.ratio
    columns = 1 if ratio < 0.4 else 2 if count == 4 and ratio < 2 else count
    width = 6.0 if ratio < 0.4 else 3.4 / max(ratio, 1) ** 0.75
    size = columns * (max(width, 2.2) + 1.3), count // columns * (width * ratio + 0.6) + 0.4
    figure, axes = plt.subplots(
        count // columns, columns, figsize=size, squeeze=False, layout="compressed"
    )
    for ax, (title, (values, colours, norm)) in zip(axes.flat, panels.items(), strict=True):
        colour_bar(canvas.draw(ax, values, colours, norm), ax)
        ax.set_title(title, fontsize="medium")
    section = f"slice {cut[across]} of axis {across}" if len(shape) == 3 else ""
    remarks = section, f"axis {down} runs down, and axis {along} to the right", canvas.caveat
    figure.supxlabel("; ".join(filter(None, remarks)), fontsize="small")
    return figure
