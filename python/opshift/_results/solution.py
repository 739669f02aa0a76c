"""What `estimate` returns."""

import html
import json
import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._convert.arrays import Floats, frozen
from .._errors import import_extra
from .._models import GraphModel, GridModel, MarkovModel, Model
from .._models.load import Load
from .._output import tables
from .report import Report, plain

_FIELDS = ("x", "low", "high", "std", "plain")
_MOST_SHOWN = 30  # quantities
_MOST_SENTENCES = 6  # more quantities print as a table


def _rounded(number: float, digits: int) -> str:
    """1170 and not 1.17e+03, up to a million."""
    text = f"{number:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(float(text)) < 1e6 else text


def held_fixed(model: Model) -> str:
    """A sentence on a grid or a graph; nothing for other models."""

    def some(noun: str, names: list[Any]) -> list[str]:
        listed = f"the {noun}{'s' * (len(names) > 1)} {tables.first_few(names, 6)}"
        return [listed] if names else []

    if isinstance(model, GridModel):
        sides = [f"{p[0]}:{('low', 'high')[p[1]]}" for p in model._held() if isinstance(p, tuple)]
        parts = some("side", sides) if model._closed else ["every side"]
        parts += some("region", model._grounded_places())
    elif isinstance(model, GraphModel):
        parts = some("node", model._labels[model._grounded_places()].tolist())
    else:
        return ""
    return f"Held fixed: {' and '.join(parts) or 'nothing'}."


def label_currents(load: Load, currents: tuple[Floats, Floats]) -> Any:
    """The core's currents, by unknown and by grounded node, in the form of `b`."""
    return load.label(*currents) if len(currents[0]) else None


@dataclass(frozen=True)
class Interval:
    """A quantity. Without samples, `low`, `high` and `std` are NaN.

    Attributes:
        value: The best estimate.
        low: The interval's lower end.
        high: Its upper end.
        std: The standard deviation of the estimate's error.
        plain: What the plain solve gives; NaN if the observed matrix is singular.
        level: The share of such intervals that should hold the truth.
        sensitivity: How far the value would move if the stated noise were 10% larger. It is 0 for
            a law that carries its own uncertainty.
        transfer_std: The part of `std` that the transfer's `error` causes. The rest, in squares,
            is the noise's.
        coarse: For a grid of cells with a transfer, what the plain solve gives at half the
            resolution, or else None. No interval covers that change.
    """

    value: float
    low: float
    high: float
    std: float
    plain: float
    level: float
    sensitivity: float = 0.0
    transfer_std: float = 0.0
    coarse: float | None = None

    @property
    def currents(self) -> Any:
        """Of a resistance: `Solution.currents` under its unit current.

        With more than 32 resistances the maps are not kept, and this one is solved for when it is
        first read.
        """
        if "_currents" not in vars(self):
            raise AttributeError("only a resistance has currents; see the solution's own")
        if callable(vars(self)["_currents"]):
            vars(self)["_currents"] = vars(self)["_currents"]()
        return vars(self)["_currents"]

    def __getstate__(self) -> dict[str, Any]:
        return asdict(self)  # the currents travel with the solution

    def _texts(self) -> list[str]:
        """The value, the two ends and the plain value, to the digits that the width justifies."""
        digits, width = 6, self.high - self.low
        if width > 0 and 0 < (ratio := abs(self.value) / width) < math.inf:
            digits = min(10, max(3, 2 + math.ceil(math.log10(ratio))))
        numbers = self.value, self.low, self.high, self.plain
        return ["" if math.isnan(number) else _rounded(number, digits) for number in numbers]

    def __str__(self) -> str:
        if self.value == self.plain == math.inf:
            return "infinite"
        value, low, high, plainly = self._texts()
        interval = f" ({100 * self.level:g}% interval {low} to {high})" if low else ""
        plainly = f"gives {plainly}" if plainly else "fails"
        return f"{value}{interval}; the plain solve {plainly}{self._caveat()}"

    def _caveat(self) -> str:
        fragile = abs(self.sensitivity) > (self.high - self.low) / 2
        move = "+" * (self.sensitivity > 0) + _rounded(self.sensitivity, 2)
        return f"; 10% more noise would move it by {move}" * fragile

    def _sources(self, stated: bool) -> str:
        """Where a scan's error comes from."""
        noise = math.sqrt(max(0.0, self.std**2 - self.transfer_std**2))
        transfer = _rounded(self.transfer_std, 2) if stated else "0, as no error is stated"
        line = (
            f"a standard deviation of {_rounded(noise, 2)} from the noise, and from the transfer "
            f"{transfer}."
        )
        if self.coarse is None or not math.isfinite(move := self.coarse - self.plain):
            return line
        return (
            f"{line} At half the resolution the plain solve moves by {'+' * (move > 0)}"
            f"{_rounded(move, 2)}, which no interval covers."
        )


def _interval(row: Any, level: float) -> Interval:
    value, low, high, std, plain, sensitivity, transfer_std, coarse = row
    coarse = None if math.isnan(coarse) else coarse
    return Interval(value, low, high, std, plain, level, sensitivity, transfer_std, coarse)


class Solution:
    """A solution with its uncertainty. ``solution[name]`` is a quantity's `Interval`.

    It prints as a few sentences. Its arrays have the form and labels of `b`, or a grid's own if
    there was no `b`, with NaN at inactive cells. Without samples, `low`, `high` and `std` are
    None.

    Attributes:
        x: The solution.
        low: The lower end of each unknown's own interval.
        high: The upper end.
        std: The standard deviation of each unknown's error.
        plain: The plain solution; None if the observed matrix is singular.
        currents: On a graph or a grid, half of all that enters and leaves each node, its source
            and what the ground takes included, with the denoised weights. Without a load, it is
            the sum over the resistances. None for other models.
        parameters: The denoised parameters, flat; the observed ones if nothing was denoised.
        quantities: Each `Interval`, by name.
        level: The share of intervals that should hold the truth.
        report: The method's report, with the intervals' sample count.
    """

    def __init__(
        self,
        model: Model,
        load: Load,
        names: list[Any],
        level: float,
        raw: dict[str, Any],
        pairs: dict[Any, Any],
    ) -> None:
        self._model, self.level = model, level
        self._lag = model.lag if isinstance(model, MarkovModel) else 1
        self._flat: dict[str, Floats] = {name: raw[name] for name in _FIELDS if len(raw[name])}
        self.x, self.low, self.high, self.std, self.plain = (
            load.label(raw[name], load.held * (name != "std")) if len(raw[name]) else None
            for name in _FIELDS
        )
        self._held, self._currents = load.held, raw["currents"]
        self.currents = label_currents(load, self._currents)
        self._summed: int = raw["summed"]  # the pairs that `currents` is the sum over
        self._own_load: bool = raw["own_load"]  # x is a conductivity's solution
        self.parameters: Floats = frozen(raw["parameters"])
        self.quantities = {
            name: _interval(row, level) for name, row in zip(names, raw["quantities"], strict=True)
        }
        self.__setstate__({"_pairs": pairs})
        self.report = Report._from_core(raw["report"])

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for name, currents in vars(self)["_pairs"].items():
            vars(self.quantities[name])["_currents"] = currents

    def __getitem__(self, name: Any) -> Interval:
        return self.quantities[name]

    def _on_cells(self, name: str) -> Floats:
        """A grid's array by cell, whatever form `b` had."""
        model = self._model
        assert isinstance(model, GridModel)
        if name == "currents":
            return model._on_grid(*self._currents)
        return model._on_grid(self._flat[name], self._held * (name != "std"))

    def _held_fixed(self) -> str:
        if self._own_load and not self._summed and isinstance(self._model, GridModel):
            return "Held fixed: for a conductivity, its axis's two sides; the others are closed."
        return held_fixed(self._model)

    def _summary(self) -> list[str]:
        flat, report = self._flat, self.report
        mapped = self._model._transfer is not None and "low" in flat
        listed = list(self.quantities.items())[:_MOST_SENTENCES] if mapped else []
        stated = bool(getattr(self._model._transfer, "error", 0))
        sentences = [
            f"{name} has {q._sources(stated)}" for name, q in listed if 0 < q.std < math.inf
        ]
        if flat["x"].any() or not self.quantities:
            line = f"x runs from {_rounded(flat['x'].min(), 4)} to {_rounded(flat['x'].max(), 4)}"
            if "low" in flat:
                reach = float(np.median(flat["high"] - flat["low"])) / 2
                line += f", with a typical {100 * self.level:g}% interval of ± {_rounded(reach, 2)}"
            if "plain" in flat:
                gap = np.abs(flat["plain"] - flat["x"]).max()
                line += f"; the plain solve differs by up to {_rounded(gap, 2)}"
            sentences.append(line + ".")
        if held := self._held_fixed():
            sentences.append(held)
        if self._lag > 1:
            sentences.append(f"One step is {self._lag} frames, and passage times are in steps.")
        line = f"The method was {report.method}" + (f" ({report.note})" if report.note else "")
        sentences.append(line + (f", with {report.samples} samples." if report.samples else "."))
        if report.noise_share is not None:
            sentences.append(f"Noise is {report._noise_text()}.")
        if fit := self._model._native.noise_fit():
            sentences.append(fit["sentence"])
        return sentences

    def __repr__(self) -> str:
        return self._text(_MOST_SHOWN)

    def _rows(self, shown: int) -> list[list[str]]:
        share = f"{100 * self.level:g}%"
        rows = [["quantity", "value", f"{share} low", f"{share} high", "plain solve"]]
        return rows + [
            [str(name), *q._texts()] for name, q in list(self.quantities.items())[:shown]
        ]

    def _text(self, shown: int) -> str:
        if len(self.quantities) <= _MOST_SENTENCES:
            lines = [f"{name} is {q}." for name, q in self.quantities.items()]
        else:
            columns = [column for column in zip(*self._rows(shown), strict=True) if any(column[1:])]
            lines = tables.to_text(list(zip(*columns, strict=True))).split("\n")
            for row, q in enumerate(list(self.quantities.values())[:shown], 1):
                lines[row] += q._caveat()
        if len(self.quantities) > shown:
            lines.append(f"There are {len(self.quantities) - shown} more quantities.")
        return "\n".join(lines + self._summary())

    def _repr_html_(self) -> str:
        table = tables.to_html(self._rows(len(self.quantities))) if self.quantities else ""
        return f"{table}<p>{html.escape(' '.join(self._summary()))}</p>"

    def to_json(self) -> str:
        """The level, the quantities, the report and a lag above 1; no arrays. NaN becomes null."""
        found = {name: asdict(q) for name, q in self.quantities.items()}
        whole = {"level": self.level, "quantities": found, "report": self.report.to_dict()}
        if self._lag > 1:
            whole["lag"] = self._lag
        return json.dumps(plain(whole), indent=2)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each quantity; or, if there are none, `unknowns_to_pandas`."""
        if not self.quantities:
            return self.unknowns_to_pandas()
        columns = ["value", "low", "high", "std", "plain"]
        rows = [[getattr(q, column) for column in columns] for q in self.quantities.values()]
        return _pandas().DataFrame(rows, list(self.quantities), columns)

    def unknowns_to_pandas(self) -> Any:
        """A DataFrame with a row for each unknown, by label or by cell."""
        keys = self._model._keys()
        return _pandas().DataFrame(keys | self._flat).set_index(list(keys))


def _pandas() -> Any:
    return import_extra("a pandas table", "pandas", "pandas")
