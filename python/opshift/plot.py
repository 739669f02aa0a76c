"""Pictures of results. They need matplotlib, which the extra ``plot`` installs."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError, missing_extra
from ._models import GridModel
from ._results.evaluation import Evaluation
from ._results.report import Report

try:
    import matplotlib.pyplot as plt
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, ScalarFormatter
except ImportError as error:
    raise missing_extra("plotting", "matplotlib", "plot") from error

__all__ = ["errors", "orders", "samples", "solutions"]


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
            ax.set_xlabel(f"{title}{': ' * bool(title)}relative {norm} error (%), ±2σ")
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


def solutions(model: GridModel, named: Mapping[str, ArrayLike]) -> Figure:
    """Solutions on a 1D or 2D grid, such as ``{"truth": x0, "naive": x1, "es": x2}``.

    In 2D they share one colour scale, and a second row shows how each differs from the first.
    """
    if not isinstance(model, GridModel) or len(model.shape) > 2 or not named:
        raise InputError("solutions needs a GridModel with one or two axes, and a solution")
    fields = {name: model._columns(x)[0][:, 0].reshape(model.shape) for name, x in named.items()}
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
    reach = np.abs(differences).max() or 1
    for index, (top, bottom) in enumerate(axes.T):
        image = top.imshow(stack[index], vmin=stack.min(), vmax=stack.max())
        top.set(title=titles[index], xticks=[], yticks=[])
        if index:
            difference = bottom.imshow(differences[index], cmap="RdBu_r", vmin=-reach, vmax=reach)
            bottom.set(title=f"{titles[index]} − {titles[0]}", xticks=[], yticks=[])
    axes[1, 0].set_axis_off()
    figure.colorbar(image, ax=axes[0], shrink=0.9)
    if len(stack) > 1:
        figure.colorbar(difference, ax=axes[1], shrink=0.9)
    return figure
