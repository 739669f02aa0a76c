"""What `estimate` returns."""

import functools
import html
import itertools
import json
import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._convert.arrays import Floats
from .._errors import import_extra
from .._models import GraphModel, GridModel, MarkovModel, Model, SolidModel
from .._models.load import Load
from .._output import tables
from . import saved
from .facts import FIELDS, Notes, Unknowns
from .interval import Interval, overview
from .report import Report, plain

_MOST_SHOWN = 30  # quantities
_MOST_SENTENCES = 6  # more quantities print as a table


def held_fixed(model: Model) -> str:
    """A sentence on a grid, a solid or a graph; nothing for other models."""

    def some(noun: str, names: list[Any]) -> list[str]:
        listed = f"the {noun}{'s' * (len(names) > 1)} {tables.first_few(names, 6)}"
        return [listed] if names else []

    if isinstance(model, GridModel):
        sides = [f"{p[0]}:{('low', 'high')[p[1]]}" for p in model._held() if isinstance(p, tuple)]
        parts = some("side", sides) if model._closed else ["every side"]
        parts += some("region", model._grounded_places())
    elif isinstance(model, SolidModel):
        count, nodes = len(model._ground), len(np.unique(model._ground // len(model.shape)))
        parts = [f"{count} displacements, at {nodes} nodes"] if count else []
    elif isinstance(model, GraphModel):
        parts = some("node", model._labels[model._grounded_places()].tolist())
    else:
        return ""
    return f"Held fixed: {' and '.join(parts) or 'nothing'}."


def _notes(model: Model, own_load: bool) -> Notes:
    """`own_load` says that x is that under the load of a conductivity or a modulus."""
    held = held_fixed(model)
    if own_load and isinstance(model, GridModel):
        held = "Held fixed: for a conductivity, its axis's two sides; the others are closed."
    if own_load and isinstance(model, SolidModel):
        held = "Held fixed: for a modulus, its axis's low side; the high side is pushed in by 1%."
    return Notes(
        held_fixed=held,
        noise=fit["sentence"] if (fit := model._native.noise_fit()) else "",
        lag=model.lag if isinstance(model, MarkovModel) else 1,
        transfer=model._transfer is not None,
        transfer_error=bool(getattr(model._transfer, "error", 0)),
    )


def label_currents(load: Load, currents: tuple[Floats, Floats]) -> Any:
    """The core's currents, by unknown and by grounded node, in the form of `b`."""
    return load.label(*map(load.by_unknown, currents)) if len(currents[0]) else None


class Solution:
    """A solution with its uncertainty. ``solution[name]`` is a quantity's `Interval`.

    It prints as a few sentences. Its arrays have the form and labels of `b`, or a grid's own if
    there was no `b`, with NaN at inactive cells. Without samples, or with `quantities_only`, `low`,
    `high` and `std` are None.

    Attributes:
        x: The solution.
        low: The lower end of each unknown's own interval.
        high: The upper end.
        std: The standard deviation of each unknown's error. It says where the solution is
            uncertain, and not which measurements make it so; to choose what to measure again, use
            `opshift.influence`.
        plain: The plain solution; None if the observed matrix is singular.
        currents: On a graph or a grid, half of all that enters and leaves each node, its source
            and what the ground takes included, with the denoised weights. Without a load, it is
            the sum over the resistances. None for other models.
        displacement: Only of a solid: each cell's mean displacement along each axis, for the
            denoised moduli. It is NaN where a cell bears nothing.
        stress: Only of a solid: von Mises's stress at each cell's centre, for the denoised moduli.
            For intervals, see `SolidModel.stress`.
        moduli: Only of a solid: those moduli, with 0 in the cells that were dropped.
        parameters: The denoised parameters, flat; the observed ones if nothing was denoised.
        quantities: Each `Interval`, by name.
        level: The share of intervals that should hold the truth.
        report: The method's report, with the intervals' sample count.
    """

    def __init__(
        self,
        model: Model,
        load: Load,
        quantities: dict[Any, Interval],
        level: float,
        raw: dict[str, Any],
        pairs: dict[Any, Any],
    ) -> None:
        self.level, self._unknowns = level, Unknowns.of(model, load)
        self._notes = _notes(model, raw["own_load"] and not raw["summed"])
        # Further arrays, which are attributes and are saved.
        self._extras = model._fields(raw["fields"], load.columns.shape[1])
        self._flat = {name: load.by_unknown(raw[name]) for name in FIELDS if len(raw[name])}
        self.x, self.low, self.high, self.std, self.plain = (
            load.label(self._flat[name], load.held * (name != "std")) if len(raw[name]) else None
            for name in FIELDS
        )
        self.currents = label_currents(load, raw["currents"])
        self._summed: int = raw["summed"]  # the pairs that `currents` is the sum over
        self.parameters: Floats = raw["parameters"]
        self.parameters.flags.writeable = False
        self.quantities = quantities
        self.__setstate__({"_pairs": pairs})
        self.report = Report._from_core(raw["report"], self.parameters if raw["denoised"] else None)
        # Only pictures and the command use the rest. A solution from a file lacks it.
        self._model, self._held, self._currents = model, load.held, raw["currents"]
        self._own_load: bool = raw["own_load"]  # x is a conductivity's or a modulus's solution

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for name, currents in vars(self)["_pairs"].items():
            vars(self.quantities[name])["_currents"] = currents

    def __getitem__(self, name: Any) -> Interval:
        return self.quantities[name]

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_extras", ()):
            raise AttributeError(f"'Solution' object has no attribute {name!r}")
        return self._extras[name]

    @functools.cached_property
    def _flat(self) -> dict[str, Floats]:
        """The arrays by unknown. A solution from a file finds them on first use."""
        arrays = {name: getattr(self, name) for name in FIELDS}
        return {name: self._unknowns.pick(a) for name, a in arrays.items() if a is not None}

    def _on_cells(self, name: str) -> Floats:
        """A grid's array by cell, whatever form `b` had."""
        model = self._model
        assert isinstance(model, GridModel)
        if name == "currents":
            return model._on_grid(*self._currents)
        return model._on_grid(self._flat[name], self._held * (name != "std"))

    def _summary(self) -> list[str]:
        flat, report, notes = self._flat, self.report, self._notes
        listed = list(self.quantities.items())[:_MOST_SENTENCES] if notes.transfer else []
        listed = [(name, q) for name, q in listed if not np.ndim(q.value)]
        stated = notes.transfer_error
        sentences = [
            f"{name} has {q._sources(stated)}" for name, q in listed if 0 < q.std < math.inf
        ]
        if flat["x"].any() or not self.quantities:
            widths = flat["high"] - flat["low"] if "low" in flat else None
            sentences.append(
                f"x runs {overview(flat['x'], widths, flat.get('plain'), self.level)}."
            )
        if notes.held_fixed:
            sentences.append(notes.held_fixed)
        if notes.lag > 1:
            sentences.append(f"One step is {notes.lag} frames, and passage times are in steps.")
        line = f"The method was {report.method}" + (f" ({report.note})" if report.note else "")
        sentences.append(line + (f", with {report.samples} samples." if report.samples else "."))
        if report.noise_share is not None:
            sentences.append(f"Noise is {report._noise_text()}.")
        if notes.noise:
            sentences.append(notes.noise)
        return sentences

    def __repr__(self) -> str:
        return self._text(_MOST_SHOWN)

    def _numbers(self, most: int | None = None) -> dict[Any, Interval]:
        """Every quantity, with an array's first entries one by one."""
        return dict(itertools.islice(self._each_number(most), most))

    def _each_number(self, most: int | None) -> Iterator[tuple[Any, Interval]]:
        texts = tables.distinct_texts(self.quantities)
        taken = {texts[name] for name, q in self.quantities.items() if not np.ndim(q.value)}
        for name, quantity in self.quantities.items():
            if not np.ndim(quantity.value):
                yield name, quantity
                continue
            for entry, number in quantity._entries(texts[name], most).items():
                yield tables.unused(entry, "entry", taken), number

    def _rows(self, numbers: dict[Any, Interval]) -> list[list[str]]:
        share = f"{100 * self.level:g}%"
        rows = [["quantity", "value", f"{share} low", f"{share} high", "plain solve"]]
        return rows + [[str(name), *q._texts()] for name, q in numbers.items()]

    def _text(self, shown: int) -> str:
        count = sum(np.size(q.value) for q in self.quantities.values())
        numbers = self._numbers(shown)
        if count <= _MOST_SENTENCES or (len(self.quantities) <= _MOST_SENTENCES and count > shown):
            few = numbers if count <= _MOST_SENTENCES else self.quantities
            lines = [f"{name} is {q}." for name, q in few.items()]
        else:
            columns = [c for c in zip(*self._rows(numbers), strict=True) if any(c[1:])]
            lines = tables.to_text(list(zip(*columns, strict=True))).split("\n")
            for row, q in enumerate(numbers.values(), 1):
                lines[row] += q._caveat()
            if count > shown:
                lines.append(f"There are {count - shown} more quantities.")
        return "\n".join(lines + self._summary())

    def _repr_html_(self) -> str:
        numbers = self._numbers(max(_MOST_SHOWN, len(self.quantities)))
        table = tables.to_html(self._rows(numbers)) if numbers else ""
        return f"{table}<p>{html.escape(' '.join(self._summary()))}</p>"

    def to_json(self) -> str:
        """The level, the quantities, the report and a lag above 1, but not x. NaN becomes null.

        Names become text. Beside ``"1"``, the name 1 is written as ``"1 (int)"``.
        """
        texts = tables.distinct_texts(self.quantities)
        found = {texts[name]: q._public() for name, q in self.quantities.items()}
        whole = {"level": self.level, "quantities": found, "report": self.report.to_dict()}
        if self._notes.lag > 1:
            whole["lag"] = self._notes.lag
        return json.dumps(plain(whole), indent=2)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each quantity; or, if there are none, `unknowns_to_pandas`.

        An array has a row for each entry, with a name such as ``stress[3]``. If a quantity has
        that name too, the row is ``stress[3] (entry)``.
        """
        if not self.quantities:
            return self.unknowns_to_pandas()
        columns, numbers = ["value", "low", "high", "std", "plain"], self._numbers()
        rows = [[getattr(q, column) for column in columns] for q in numbers.values()]
        return _pandas().DataFrame(rows, list(numbers), columns)

    def unknowns_to_pandas(self) -> Any:
        """A DataFrame with a row for each unknown, by label or by cell, and for each load."""
        keys, values = self._unknowns.columns(), {n: v.ravel() for n, v in self._flat.items()}
        return _pandas().DataFrame(keys | values).set_index(list(keys))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes one .npz file, which `opshift.load` opens in this and every later release.

        The file appears whole or not at all, under exactly this name. It holds neither pickles nor
        the model. With more than 32 resistances, it holds only those of their own `currents` that
        you have read.
        """
        saved.write(path, vars(self))


def load(path: str | os.PathLike[str]) -> Solution:
    """The solution that `Solution.save` or the command's ``--save`` wrote.

    It does all that the original did, except that `opshift.plot` cannot draw it without its model.
    """
    solution = Solution.__new__(Solution)
    solution.__setstate__(saved.read(path))
    return solution


def _pandas() -> Any:
    return import_extra("a pandas table", "pandas", "pandas")
