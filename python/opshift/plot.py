"""Pictures of results. They need matplotlib, which the extra ``plot`` installs."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._convert.arrays import Floats
from ._errors import InputError, missing_extra
from ._models import GridModel, Model
from ._results.evaluation import Evaluation
from ._results.report import Report
from ._results.solution import Solution

try:
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter
except ImportError as error:
    raise missing_extra("plotting", "matplotlib", "plot") from error

__all__ = ["errors", "noise", "orders", "samples", "solution", "solutions"]


def _plain_number(value: float, _: Any) -> str:
    if not 1e-6 <= abs(value) < 1e7:
        return f"{value:g}"
    return np.format_float_positional(value, 6, fractional=False, trim="-")


def _plain_ticks(axis: Axis) -> None:
    """Round numbers that are written out, with no offset and no powers of ten."""
    if axis.get_scale() == "log":
        decades = np.ptp(np.log10(axis.get_view_interval()))
        steps = (1, 2, 5) if decades < 3 else (1,)
        axis.set_major_locator(MaxNLocator(5) if decades < 1 else LogLocator(subs=steps))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(_plain_number)


def errors(tables: Evaluation | Mapping[str, Evaluation]) -> Figure:
    """Each method's L2 and energy error with ±2σ, for one table or a dict from titles to tables."""
    titled = {"": tables} if isinstance(tables, Evaluation) else tables
    height = sum(0.9 + 0.28 * len(table) for table in titled.values())
    figure, axes = plt.subplots(
        len(titled), 2, figsize=(9, height), sharey="row", squeeze=False, layout="constrained"
    )
    for row, (title, table) in zip(axes, titled.items(), strict=True):
        colours = ["0.6" if name == "naive" else "C0" for name in table]
        for ax, norm in zip(row, ("L2", "energy"), strict=True):
            values = [100 * getattr(score, f"{norm.lower()}_error") for score in table.values()]
            spreads = [200 * getattr(score, f"{norm.lower()}_stderr") for score in table.values()]
            bars = ax.barh(range(len(table)), values, xerr=spreads, color=colours, capsize=3)
            ax.bar_label(bars, [f"{value:.3g}" for value in values], padding=4, fontsize="small")
            ax.margins(x=0.12)
            name = table.norm if norm == "energy" else norm
            ax.set_xlabel(f"{title}{': ' * bool(title)}relative {name} error (%), ±2σ")
        row[0].set_yticks(range(len(table)), list(table), parse_math=False)
        row[0].invert_yaxis()
    return figure


def samples(report: Report) -> Figure:
    """β as the bootstrap samples came in, with a band of two standard errors."""
    if not report.history:
        raise InputError("report has no samples to plot: the method drew none")
    counts, betas, stderrs = np.transpose(report.history)
    figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
    ax.plot(counts, betas, ".-", label=report.method)
    ax.fill_between(counts, betas - 2 * stderrs, betas + 2 * stderrs, alpha=0.25, label="±2σ")
    ax.errorbar(counts[-1], betas[-1], 2 * stderrs[-1], color="C0", capsize=4)
    if counts[-1] > 20 * counts[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(ScalarFormatter())
    ax.set(xlabel="bootstrap samples", ylabel="β")
    ax.legend()
    return figure


def orders(reports: Report | Iterable[Report]) -> Figure:
    """β against the order, with ±2σ, for each series' report. Other reports show as levels."""
    figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
    for report in [reports] if isinstance(reports, Report) else reports:
        if report.orders:
            betas, stderrs = np.transpose(list(report.orders.values()))
            name = report.method.partition(":")[0]
            ax.errorbar(list(report.orders), betas, 2 * stderrs, fmt=".-", capsize=2, label=name)
        else:
            ax.axhline(report.beta, color="0.3", linestyle="--", label=report.method)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="order", ylabel="β")
    ax.legend()
    return figure


def _scatter(ax: Axes, fit: dict[str, Any]) -> None:
    levels, stds = np.transpose(fit["scatter"])
    curve = np.geomspace(levels.min() / 1.2, levels.max() * 1.2)
    relative = fit["std"] ** 2 + (1 + fit["shared"] ** 2) ** 2 - 1  # an edge has two nodes
    label = "fitted ceiling" if fit["ceiling"] else "fitted law"
    ax.plot(levels, stds, "o", label="seen")
    ax.plot(curve, np.sqrt(fit["unit"] * curve + relative * curve**2), color="C0", label=label)
    ax.set(xlabel="level", ylabel="standard deviation of one measurement", xscale="log")
    if stds.all():
        ax.set_yscale("log")


def _correlations(ax: Axes, fit: dict[str, Any], spacing: tuple[float, ...]) -> None:
    for axis, seen in enumerate(fit["correlations"]):
        if not len(seen):
            continue
        step, colour = spacing[axis], f"C{axis}"
        reach = np.linspace(0, (len(seen) + 1) * step, 200)
        law: Floats = 1.0 * (reach == 0)
        if len(fit["lengths"]):
            law = np.exp(-((reach / fit["lengths"][axis]) ** 2) / 2)
        ax.plot(step * np.arange(1, len(seen) + 1), seen, "o", color=colour, label=f"axis {axis}")
        ax.plot(reach, law, color=colour)
    ax.set(xlabel="distance", ylabel="correlation")


def noise(model: Model) -> Figure:
    """What a law was learned from, as points, and the law, as curves and as a sentence.

    One panel has the scatter against the level. For repeats on a grid, another has the correlation
    against distance along each axis. Under `noise.Power`, levels are those of what was measured.
    """
    if not isinstance(model, Model):
        raise InputError(f"model is {model!r:.60}; it must be a model with a law from noise.learn")
    fit = model._native.noise_fit()
    if not fit:
        raise InputError(
            f"the model's law {model.noise!r:.60} was not learned, so there is no fit to plot; "
            "build the model with a law from noise.learn"
        )
    panels = 1 + any(map(len, fit["correlations"]))
    figure, axes = plt.subplots(
        1, panels, figsize=(2.5 + 3.5 * panels, 4.4), squeeze=False, layout="constrained"
    )
    _scatter(axes[0, 0], fit)
    if panels > 1:
        _correlations(axes[0, 1], fit, model._layout.spacing)
    for ax in axes.flat:
        ax.legend()
        _plain_ticks(ax.xaxis)
        _plain_ticks(ax.yaxis)
    figure.supxlabel(textwrap.fill(str(model.noise), 35 + 45 * panels), fontsize="small")
    return figure


def _profile(result: Solution) -> Figure:
    """Values with their intervals: along a 1D grid, or sorted, with names if there are few."""
    flat, model = result._flat, result._model
    figure, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
    on_grid = isinstance(model, GridModel)
    count = getattr(model, "shape", [model.size])[0]
    order = np.arange(count) if on_grid else np.argsort(flat["x"])
    places = np.arange(count) * (model._layout.spacing or [1.0])[0]
    if isinstance(model, GridModel):
        flat = {name: model._on_grid(values) for name, values in flat.items()}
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
        names = [model._name_unknown(i) for i in order]
        ax.set_xticks(places, names, rotation=90, fontsize="x-small", parse_math=False)
    ax.set(xlabel="position" if on_grid else "unknowns, by value", ylabel="x")
    ax.legend()
    return figure


def solution(result: Solution) -> Figure:
    """A field, its uncertainty and its weights, to scale; or a graph's values with their intervals.

    A 3D field is cut across the middle of its last axis. Weights on faces show as cell means.
    """
    if not isinstance(result, Solution):
        raise InputError(f"result is {result!r:.60}; it must be what estimate returns")
    model, flat = result._model, result._flat
    if not isinstance(model, GridModel) or len(model.shape) == 1:
        return _profile(result)
    panels: dict[str, tuple[np.ndarray, str, LogNorm | None]] = {}
    if flat["x"].any():
        panels["solution"] = model._on_grid(flat["x"]), "viridis", None
    if "low" in flat and flat["std"].any():
        width = model._on_grid(flat["high"] - flat["low"])
        panels[f"width of the {100 * result.level:g}% interval"] = width, "magma", None
    weights = model._by_cell(result.parameters)
    title = "observed weights" if result.report.denoised is None else "denoised weights"
    panels[title] = weights, "cividis", LogNorm() if np.nanmax(weights) > 0 else None

    height, width = np.multiply(model.shape, model._layout.spacing)[:2]
    stacked = width > 1.5 * height
    size = (7, 0.9 + 5.6 * height / width) if stacked else (1.2 + 2.8 * min(width / height, 1), 3.3)
    layout = (len(panels), 1) if stacked else (1, len(panels))
    figure, axes = plt.subplots(
        *layout,
        figsize=(size[0] * layout[1], size[1] * layout[0]),
        squeeze=False,
        layout="compressed",
    )
    for ax, (title, (values, colours, norm)) in zip(axes.flat, panels.items(), strict=True):
        cut = values[..., values.shape[2] // 2] if values.ndim == 3 else values
        bar = figure.colorbar(ax.imshow(cut, colours, norm, extent=(0, width, height, 0)), ax=ax)
        _plain_ticks(bar.ax.yaxis)
        ax.set_title(title, fontsize="medium")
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
            ax.plot(x, label=name, color=f"C{index - 1}" if index else "black")
        ax.set(xlabel="grid point", ylabel="solution")
        ax.legend()
        return figure

    titles, stack = list(fields), np.array(list(fields.values()))
    figure, axes = plt.subplots(
        2, len(stack), figsize=(2.6 * len(stack) + 1, 5.4), squeeze=False, layout="constrained"
    )
    differences = stack - stack[0]
    reach = np.nanmax(np.abs(differences)) or 1
    for index, (top, bottom) in enumerate(axes.T):
        image = top.imshow(stack[index], vmin=np.nanmin(stack), vmax=np.nanmax(stack))
        top.set(title=titles[index], xticks=[], yticks=[])
        if index:
            difference = bottom.imshow(differences[index], cmap="RdBu_r", vmin=-reach, vmax=reach)
            bottom.set(title=f"{titles[index]} − {titles[0]}", xticks=[], yticks=[])
    axes[1, 0].set_axis_off()
    figure.colorbar(image, ax=axes[0], shrink=0.9)
    if len(stack) > 1:
        figure.colorbar(difference, ax=axes[1], shrink=0.9)
    return figure
