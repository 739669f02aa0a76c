"""Pictures of solutions, with their uncertainty and their weights."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from .._convert.arrays import Floats
from .._errors import InputError
from .._models import GridModel, SolidModel
from .._models.box import _BoxModel
from .._models.spacing import walls
from .._output.tables import printable
from .._results.solution import Solution
from ._canvas import Canvas, colour_bar, plain_ticks, require_solution

_SMOOTHED_FROM = 24  # cells along each axis; on fewer, smoothing would hide real detail
_PASSES = 8  # which blur by 1.4 cells
_MOST_MOVED = 1.3  # a factor that sampling noise explains; a sharper peak is real
_MOST_MARKED = 20  # grounded regions


def _profile(result: Solution) -> Figure:
    """Values with their intervals: along a 1D grid, or sorted, with names if there are few."""
    flat, model = result._flat, result._model
    figure, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
    on_grid = isinstance(model, GridModel)
    count = getattr(model, "shape", [model.size])[0]
    order = np.arange(count) if on_grid else np.argsort(flat["x"])
    places: Any = np.arange(count)
    if isinstance(model, GridModel):
        places = walls(model._widths[0])[:-1] + (model._widths[0] - model._widths[0][0]) / 2
        flat = {name: result._on_cells(name) for name in flat}
    few = not on_grid and model.size <= 80
    if "low" in flat:
        ends, label = (flat["low"][order], flat["high"][order]), f"{100 * result.level:g}% interval"
        if few:
            ax.vlines(places, *ends, alpha=0.4, linewidth=3, label=label)
        else:
            ax.fill_between(places, *ends, alpha=0.3, linewidth=0, label=label)
    if "plain" in flat:
        ax.plot(places, flat["plain"][order], ".", color="0.5", markersize=3, label="plain solve")
    ax.plot(places, flat["x"][order], "o" if few else "-", markersize=3, label="estimate")
    if few:
        names = [printable(model._name_unknown(i)) for i in order]
        ax.set_xticks(places, names, rotation=90, fontsize="x-small", parse_math=False)
    ax.set(xlabel="position" if on_grid else "unknowns, by value", ylabel="x")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    plain_ticks(ax.yaxis)
    return figure


def _smoothed(values: Floats, used: NDArray[np.bool_]) -> Floats:
    """Logarithms diffuse among the `used` cells, so that nothing crosses a wall."""
    logs = np.log(np.where(used, values, 1))
    for _ in range(_PASSES):
        for along, open_ in (logs, used), (logs.T, used.T):
            passed = np.diff(along, axis=0) * (open_[1:] & open_[:-1]) / 8
            along[:-1] += passed
            along[1:] -= passed
    return np.where(used, np.clip(np.exp(logs), values / _MOST_MOVED, values * _MOST_MOVED), values)


def _weights(result: Solution, model: _BoxModel, cut: Any) -> dict[str, Floats]:
    measured = model._measured()
    if result.report.denoised is None:
        return {"measured weights": measured[cut]}
    denoised = model._by_cell(result.parameters)
    return {"measured weights": measured[cut], "denoised weights": denoised[cut]}


def _answers(result: Solution, cut: Any, labels: NDArray[Any]) -> dict[str, tuple[Floats, str]]:
    """The panels of the solution and its uncertainty, with their colours."""
    panels: dict[str, tuple[Floats, str]] = {}
    if isinstance(result._model, SolidModel):
        moved = np.linalg.norm(np.asarray(result.displacement)[cut], axis=-1)
        stress = np.asarray(result.stress)[cut]
        return {"displacement": (moved, "viridis"), "von Mises stress": (stress, "inferno")}
    if result._flat["x"].any() or result._held.any():
        panels["solution"] = result._on_cells("x")[cut], "viridis"
    if "low" in result._flat and result._flat["std"].any():
        width = (result._on_cells("high") - result._on_cells("low"))[cut]
        title = f"width of the {100 * result.level:g}% interval"
        if min(width.shape) >= _SMOOTHED_FROM:
            width, title = _smoothed(width, (width > 0) & (labels == 0)), f"{title}, smoothed"
        panels[title] = width, "magma"
    return panels


def solution(result: Solution) -> Figure:
    """A field's weights, solution and uncertainty, to scale; or a graph's values and intervals.

    Measured and denoised weights share their colours, and those on faces show as cell means.
    Grounded regions show their values. On a large grid the map of widths is lightly smoothed
    against sampling noise, as its title says. A 3D field is cut across the middle of its last axis.
    A solid shows its moduli, how far each cell moves, and its stresses.
    """
    require_solution(result, "result")
    model = result._model
    if not isinstance(model, _BoxModel) or len(model.shape) == 1:
        return _profile(result)
    shape, regions = model.shape, model._grid.regions
    across = shape.index(1) if len(shape) == 3 and 1 in shape else 2
    cut = tuple(n // 2 if axis == across else slice(None) for axis, n in enumerate(shape))
    down, along = (walls(w) for axis, w in enumerate(model._widths) if axis != across)
    canvas = Canvas(down, along)
    labels = (regions.field.reshape(shape) if regions else np.zeros(shape))[cut]
    weights, answers = _weights(result, model, cut), _answers(result, cut, labels)

    count, ratio = len(weights) + len(answers), canvas.ratio
    columns = 1 if ratio < 0.4 else 2 if count == 4 and ratio < 2 else count
    width = 6.0 if ratio < 0.4 else 3.2 / max(ratio, 1) ** 0.75
    size = columns * (max(width, 1.8) + 1.1), count // columns * (width * ratio + 0.7) + 0.2
    figure, grid = plt.subplots(
        count // columns, columns, figsize=size, squeeze=False, layout="compressed"
    )
    axes = list(grid.flat)
    positive = np.concatenate([values[values > 0] for values in weights.values()])
    spread = len(positive) and positive.max() > 1.001 * positive.min()
    norm = LogNorm(positive.min(), positive.max()) if spread else Normalize()
    for ax, values in zip(axes, weights.values(), strict=False):
        image = canvas.draw(ax, values, "cividis", norm)
    colour_bar(image, axes[: len(weights)])
    for ax, (title, (values, colours)) in zip(axes[len(weights) :], answers.items(), strict=True):
        colour_bar(canvas.draw(ax, values, colours), ax)
        if title == "solution" and len(regions.ground) <= _MOST_MARKED:
            for label, held in zip(regions.ground, result._held, strict=True):
                if len(cells := np.argwhere(labels == label)):
                    canvas.mark(ax, cells, f"held at {held:g}")
    for ax, title in zip(axes, [*weights, *answers], strict=True):
        ax.set_title(title, fontsize="medium")
    section = f"cut at index {cut[across]} of axis {across}" if len(shape) == 3 else ""
    if remarks := "; ".join(filter(None, (section, canvas.caveat))):
        figure.supxlabel(remarks, fontsize="small")
    return figure


def solutions(model: GridModel, named: Mapping[str, ArrayLike]) -> Figure:
    """Solutions on a 1D or 2D grid, such as ``{"truth": x0, "naive": x1, "es": x2}``.

    In 2D they share one colour scale, and a second row shows how each differs from the first.
    """
    if not isinstance(model, GridModel) or len(model.shape) > 2 or not named:
        raise InputError("solutions needs a GridModel with one or two axes, and a solution")
    fields = {name: model._on_grid(model._gather(x, "b")[0][:, 0]) for name, x in named.items()}
    if len(model.shape) == 1:
        figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
        for index, (name, x) in enumerate(fields.items()):
            ax.plot(x, label=printable(name), color=f"C{index - 1}" if index else "black")
        ax.set(xlabel="grid point", ylabel="solution")
        ax.legend()
        return figure

    titles, stack = list(map(printable, fields)), np.array(list(fields.values()))
    figure, axes = plt.subplots(
        2, len(stack), figsize=(2.6 * len(stack) + 1, 5.4), squeeze=False, layout="constrained"
    )
    differences = stack - stack[0]
    reach = np.nanmax(np.abs(differences)) or 1
    for index, (top, bottom) in enumerate(axes.T):
        image = top.imshow(
            stack[index], origin="upper", vmin=np.nanmin(stack), vmax=np.nanmax(stack)
        )
        top.set(title=titles[index], xticks=[], yticks=[])
        if index:
            difference = bottom.imshow(
                differences[index], origin="upper", cmap="RdBu_r", vmin=-reach, vmax=reach
            )
            bottom.set(title=f"{titles[index]} − {titles[0]}", xticks=[], yticks=[])
    axes[1, 0].set_axis_off()
    colour_bar(image, axes[0], shrink=0.9)
    if len(stack) > 1:
        colour_bar(difference, axes[1], shrink=0.9)
    return figure
