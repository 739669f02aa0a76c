"""What `estimate` is asked, checked once, and the way from the core's answer to a `Solution`."""

import copy
import functools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import _core
from .._convert.arrays import Rng, as_count, as_level, as_positive, as_seed
from .._errors import InputError
from .._models import Model
from .._models.load import Load
from .._results.interval import Interval
from .._results.solution import Solution, label_currents
from .._running.launch import launch
from .._running.plan import KeepGoing, Plan
from ..quantities import Of, Quantity, Resistance, _Function, _named


@dataclass(frozen=True)
class Question:
    """Everything but the model and its load. It pickles if the user's functions do."""

    plan: Plan
    quantities: dict[Any, Quantity]
    level: float = 0.9
    intervals: bool = False
    rtol: float = 0
    seed: int = 0
    quantities_only: bool = False
    threads: int | None = None
    planned: dict[str, Any] = field(default_factory=dict)  # to plan a later solve with

    @classmethod
    def checked(
        cls,
        model: Model,
        quantities: Any,
        *,
        quantities_only: bool,
        method: Any,
        level: float,
        samples: int | None,
        rng: Rng,
        rtol: float | None,
        threads: int | None,
        **planned: Any,
    ) -> "Question":
        """From the arguments of `estimate`."""
        count = None if samples is None else as_count(samples, "samples", 0)
        plan = Plan(model, method, samples=count or None, **planned)
        level, named = as_level(level), _named(quantities)
        if quantities_only and not named:
            raise InputError("quantities_only is set, but quantities is empty")
        plan.calls_user |= any(isinstance(quantity, _Function | Of) for quantity in named.values())
        width_error = 0 if rtol is None else as_positive(rtol, "rtol")
        if callable(planned["solver"]):  # it may not pickle
            planned["solver"] = "auto"
        seed, only = as_seed(rng), bool(quantities_only)
        return cls(plan, named, level, count != 0, width_error, seed, only, threads, planned)

    def for_one_run(self) -> "Question":
        """Itself, or a copy whose quantities may learn their shapes as the run goes."""
        own = {name: quantity._for_one_run(name) for name, quantity in self.quantities.items()}
        same = all(own[name] is quantity for name, quantity in self.quantities.items())
        return self if same else replace(self, quantities=own)

    def request(self, load: _core.Load, quantities: list[_core.Quantity]) -> _core.Request:
        settings = self.level, self.intervals, self.rtol, self.quantities_only
        return _core.Request(load, quantities, self.plan.method._native(), *settings)

    def natives(self, model: Model, load: Load) -> list[_core.Quantity]:
        return [q._native(model, load, f"quantity {n!r}") for n, q in self.quantities.items()]

    def job(
        self,
        model: Model,
        load: Load,
        threads: int,
        keep_going: KeepGoing | None,
        *,
        sources: bool = True,
        stationary: bool = False,
    ) -> _core.Estimation:
        """Without `sources`, the load only gives the results their form."""
        native = load.native() if sources else _core.Load(np.zeros(0), [])
        request = self.request(native, self.natives(model, load))
        options = self.plan.options(self.seed, threads, keep_going)
        return _core.Estimation(model._native, request, options, stationary)

    def finish(self, model: Model, raw: dict[str, Any]) -> None:
        """Names the core's quantities, and labels its warnings. Call it where the job ran."""
        raw["report"]["warnings"] = list(map(model._with_labels, raw["report"]["warnings"]))
        rows, arrays = raw["quantities"], raw.pop("arrays")
        raw["quantities"] = [
            Interval._from_core(arrays[k], quantity._shape(len(arrays[k])))
            if k in arrays
            else Interval._from_core(rows[k : k + 1])
            for k, quantity in enumerate(self.quantities.values())
        ]

    def solution(self, model: Model, load: Load, raw: dict[str, Any]) -> Solution:
        """From an answer that has been through `finish`."""
        kept, pairs = raw["pair_currents"], {}
        for k, (name, quantity) in enumerate(self.quantities.items()):
            if k in kept and isinstance(quantity, Resistance):
                pairs[name] = label_currents(load.single, kept[k])
            elif isinstance(quantity, Resistance):
                pairs[name] = self._later(model, load.single, quantity, raw["report"]["method"])
        found = dict(zip(self.quantities, raw["quantities"], strict=True))
        return Solution(model, load, found, self.level, raw, pairs)

    def _later(self, model: Model, load: Load, pair: Resistance, method: str) -> Any:
        """A function that pickles, for the currents of a pair whose map was not kept."""
        denoised = self.plan.method if method == "posterior" else "naive"
        pair = copy.deepcopy(pair)  # the caller may change a mask
        return functools.partial(
            _pair_currents, model, load, denoised, self.threads, self.planned, pair
        )


def _pair_currents(
    model: Model, load: Load, method: Any, threads: int | None, planned: Any, pair: Resistance
) -> Any:
    plan = Plan(model, method, samples=None, **planned)
    job = functools.partial(Question(plan, {"pair": pair}).job, model, load, sources=False)
    return label_currents(load, launch(job, plan, threads, None, None)["currents"])


def checked_load(model: Model, b: Any, boundary: Any, name: str = "b") -> Load:
    load = Load(model, b, boundary, name)
    if not load.columns.shape[1]:
        raise InputError(f"b has shape {load.shape}; it must have at least one right-hand side")
    return load
