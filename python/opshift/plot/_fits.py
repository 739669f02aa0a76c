"""Pictures of how a method did, and of what it fitted."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._convert.arrays import Floats
from .._errors import InputError
from .._models import Model
from .._output.tables import printable
from .._results.evaluation import Evaluation
from .._results.report import Report
from ._canvas import plain_ticks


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
            ax.set_xlabel(f"{printable(title)}{': ' * bool(title)}relative {name} error (%), ±2σ")
        row[0].set_yticks(range(len(table)), list(map(printable, table)), parse_math=False)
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
        plain_ticks(ax.xaxis)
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
    if fit["additive"]:
        curve = np.linspace(levels.min() - stds.max(), levels.max() + stds.max())
    else:
        curve = np.geomspace(levels.min() / 1.2, levels.max() * 1.2)
    relative = fit["std"] ** 2 + (1 + fit["shared"] ** 2) ** 2 - 1  # an edge has two nodes
    label = "fitted ceiling" if fit["ceiling"] else "fitted law"
    ax.plot(levels, stds, "o", label="seen")
    variance = fit["constant"] ** 2 + (fit["unit"] + relative * curve) * np.maximum(curve, 0)
    ax.plot(curve, np.sqrt(variance), color="C0", label=label)
    ax.set(xlabel="level", ylabel="standard deviation of one measurement")
    if fit["additive"]:
        ax.set_ylim(bottom=0)
        return
    ax.set_xscale("log")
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
        if fit["additive"]:  # its law has the correlations that were seen
            law = np.interp(reach / step, np.arange(len(seen) + 2), [1, *seen, 0])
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
        plain_ticks(ax.xaxis)
        plain_ticks(ax.yaxis)
    figure.supxlabel(textwrap.fill(str(model.noise), 35 + 45 * panels), fontsize="small")
    return figure
