"""Drawing cells to scale, with numbers that are easy to read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from .._convert.arrays import Floats
from .._errors import InputError
from .._output.tables import printable
from .._results.solution import Solution

_LONGEST = 10  # a picture's sides differ by this factor at most


def require_solution(given: Any, name: str) -> None:
    if not isinstance(given, Solution):
        raise InputError(f"{name} is {given!r:.60}; it must be what estimate returns")
    if not hasattr(given, "_model"):
        raise InputError(
            f"{name} was loaded from a file, which does not hold the model that a picture needs; "
            "draw what estimate returns, or pass arrays such as its x to Matplotlib"
        )
    if (x := given._flat["x"]).ndim > 1:
        raise InputError(
            f"{name} has {x.shape[1]} loads; a picture shows one, so estimate it alone"
        )


def _plain_number(value: float, _: Any) -> str:
    if not 1e-6 <= abs(value) < 1e8:
        return f"{value:g}"
    return np.format_float_positional(value, 10, fractional=False, trim="-")


def plain_ticks(axis: Axis) -> None:
    """Round numbers that are written out, with no offset and no powers of ten."""
    if axis.get_scale() == "log":
        decades = np.ptp(np.log10(axis.get_view_interval()))
        steps = (1, 2, 5) if decades < 3 else (1,)
        axis.set_major_locator(MaxNLocator(5) if decades < 1 else LogLocator(subs=steps))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(_plain_number)


def colour_bar(image: Any, axes: Any, **options: Any) -> None:
    plain_ticks(image.axes.figure.colorbar(image, ax=axes, **options).ax.yaxis)


@dataclass(frozen=True, eq=False)
class Canvas:
    """The walls of a 2D field's rows and columns.

    On a map, `place` takes a point (column, row) to x and y. Otherwise the first row is on top.
    """

    rows: Floats
    columns: Floats
    place: Affine2D | None = None

    def _corners(self) -> Floats:
        corners = [(x, y) for x in self.columns[[0, -1]] for y in self.rows[[0, -1]]]
        return np.asarray((self.place or Affine2D()).transform(corners))

    @property
    def _true_ratio(self) -> float:
        width, height = np.ptp(self._corners(), axis=0)
        return float(height / width)

    @property
    def ratio(self) -> float:
        """Height over width, as drawn."""
        true = self._true_ratio
        return true if 1 / _LONGEST <= true <= _LONGEST else float(np.clip(true, 1 / 4, 4))

    @property
    def caveat(self) -> str:
        stretch = self.ratio / self._true_ratio
        side = "height" if stretch > 1 else "width"
        return f"{side} stretched {max(stretch, 1 / stretch):.3g} times" * (stretch != 1)

    def draw(self, ax: Axes, values: Floats, colours: str, norm: Normalize | None = None) -> Any:
        rows, columns = self.rows, self.columns
        style: dict[str, Any] = {"cmap": colours, "norm": norm}
        style["transform"] = self.place + ax.transData if self.place else ax.transData
        image: Any
        if all(np.ptp(np.diff(w)) <= 1e-6 * np.ptp(w) for w in (rows, columns)):
            extent = columns[0], columns[-1], rows[-1], rows[0]
            image = ax.imshow(values, origin="upper", extent=extent, **style)
        else:
            image = ax.pcolormesh(columns, rows, values, shading="flat", rasterized=True, **style)
        (left, low), (right, high) = self._corners().min(axis=0), self._corners().max(axis=0)
        ax.set(xlim=(left, right), ylim=(low, high) if self.place else (high, low))
        ax.set(aspect=self.ratio / self._true_ratio, facecolor="0.85")
        for axis in ax.xaxis, ax.yaxis:
            axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
            plain_ticks(axis)
        return image

    def _at(self, cells: Floats) -> Floats:
        """x and y of these places, which count cells from the first corner."""
        row, column = (
            np.interp(at, np.arange(len(along)), along)
            for at, along in zip(cells.T, (self.rows, self.columns), strict=True)
        )
        return np.asarray((self.place or Affine2D()).transform(np.c_[column, row]))

    def mark(self, ax: Axes, cells: NDArray[Any], text: str) -> None:
        """A dot for one cell or an outline for several, and a text beside it."""
        middle = cells[[np.abs(cells - cells.mean(axis=0)).sum(axis=1).argmin()]]
        ((x, y),) = self._at(middle + 0.5)
        if len(cells) == 1:
            ax.plot(x, y, "o", color="white", markeredgecolor="black", markersize=5)
        else:
            starts = np.r_[cells, cells + np.array([1, 0]), cells, cells + np.array([0, 1])]
            steps = np.repeat([(0, 1), (1, 0)], 2 * len(cells), axis=0)
            sides, counts = np.unique(np.c_[starts, starts + steps], axis=0, return_counts=True)
            ends = self._at(sides[counts == 1].reshape(-1, 2)).reshape(-1, 2, 2)
            line = np.insert(ends, 2, np.nan, axis=1).reshape(-1, 2)
            edge = [withStroke(linewidth=2, foreground="white")]
            ax.plot(*line.T, color="black", linewidth=0.8, path_effects=edge)
        right, top = ax.transLimits.transform((x, y)) > 0.85
        ax.annotate(
            printable(text),
            (x, y),
            (-4 if right else 4, -4 if top else 4),
            textcoords="offset points",
            ha="right" if right else "left",
            va="top" if top else "bottom",
            fontsize="small",
            parse_math=False,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )
