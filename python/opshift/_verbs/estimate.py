"""The best solution that the data allow, and numbers derived from it, with intervals."""

import copy
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Rng, as_count, as_level, as_positive, as_seed
from .._errors import InputError, warn
from .._models import MarkovModel, Model
from .._models.labels import label_list
from .._models.load import Load
from .._options.solver import SolverFactory
from .._results.interval import Interval
from .._results.solution import Solution, label_currents
from .._running.launch import launch
from .._running.plan import KeepGoing, Plan, Progress
from ..methods import Method
from ..quantities import Linear, Of, Quantity, Resistance, _Function, _named


@dataclass(frozen=True)
class _Request:
    """Everything that a worker needs to set up the same job."""

    model: Model
    plan: Plan
    load: Load
    quantities: dict[Any, Quantity]
    level: float
    intervals: bool
    rtol: float
    seed: int
    distribution: bool  # the stationary one
    sources: bool
    quantities_only: bool = False

    def job(self, threads: int, keep_going: KeepGoing | None) -> _core.Estimation:
        return _core.Estimation(
            self.model._native,
            self.load.native() if self.sources else _core.Load(np.zeros(0), []),
            [
                q._native(self.model, self.load, f"quantity {n!r}")
                for n, q in self.quantities.items()
            ],
            self.plan.method._native(),
            self.level,
            self.intervals,
            self.rtol,
            self.plan.options(self.seed, threads, keep_going),
            self.distribution,
            self.quantities_only,
        )


def estimate(
    model: Model,
    b: ArrayLike | None = None,
    *,
    boundary: Any = None,
    quantities: Any = None,
    quantities_only: bool = False,
    method: str | Method = "auto",
    level: float = 0.9,
    samples: int | None = None,
    rng: Rng = None,
    rtol: float | None = None,
    max_samples: int = 10_000,
    threads: int | None = None,
    progress: Callable[[Progress], bool | None] | bool | None = None,
    ordering: str | ArrayLike = "auto",
    max_memory: float | None = None,
    solver: str | SolverFactory = "auto",
    executor: Any = None,
) -> Solution:
    """The best solution that the data allow, and numbers derived from it, each with an interval.

    The options that are not listed here are those of `shift`.

    Args:
        model: The observation.
        b: The right-hand side, on a grid per unit of volume. None means no sources. If it has
            labels, so have the results. Several loads, as (n, k), share the posterior and the
            samples; a quantity that depends on the load then has k values.
        boundary: As for `ShiftedInverse.solve`.
        quantities: A dict from your own names to objects of `opshift.quantities`, or to functions
            of the solution. A list serves too.
        quantities_only: Give no intervals for `x`, and save their time and memory. `x` is then the
            solution for the denoised coefficients, without its correction.
        method: ``"auto"`` is the posterior where it applies, and otherwise the plain solve
            less its bias, which the samples find.
        level: The share of intervals that should hold the truth.
        samples: Draw exactly this many for the intervals. None stops at `rtol`, and 0 skips them,
            and with them the correction of the bias.
        rtol: The relative error to reach in the intervals' widths. The default is 0.15, or 0.2 from
            8192 unknowns on.
        progress: As for `shift`; ``stderr`` is that relative error so far.
    """
    return _run(
        model,
        b,
        boundary,
        quantities,
        False,
        quantities_only=quantities_only,
        method=method,
        level=level,
        samples=samples,
        rng=rng,
        rtol=rtol,
        max_samples=max_samples,
        threads=threads,
        progress=progress,
        ordering=ordering,
        max_memory=max_memory,
        solver=solver,
        executor=executor,
    )


def stationary(
    chain: MarkovModel, *, restart: ArrayLike | None = None, quantities: Any = None, **options: Any
) -> Solution:
    """A chain's stationary distribution, as `x`, with intervals. Under a discount it is PageRank.

    Args:
        chain: It has no ground.
        restart: Under a discount, each state's weight as a place to start again; by default even.
        quantities: As for `estimate`. In a dict, a list or set of labels is that set's share.
        options: Those of `estimate`. The method is ``"posterior"`` or ``"naive"``.
    """
    if not isinstance(chain, MarkovModel):
        raise InputError(f"chain is {chain!r:.60}; it must be a MarkovModel")
    if isinstance(quantities, Mapping):
        quantities = {name: _share(chain, given, name) for name, given in quantities.items()}
    if unknown := options.keys() - _DEFAULTS.keys():
        raise InputError(f"stationary has no option {min(unknown)!r}")
    return _run(chain, restart, None, quantities, True, **_DEFAULTS | options)


_DEFAULTS = {
    k: v for k, v in (estimate.__kwdefaults__ or {}).items() if k not in ("boundary", "quantities")
}


def _share(chain: MarkovModel, given: Any, name: Any) -> Any:
    if not isinstance(given, list | set | frozenset | range | np.ndarray):
        return given
    states = [chain._node(label, f"quantity {name!r}") for label in label_list(given).tolist()]
    return Linear(np.isin(np.arange(chain.size), states).astype(float))


def _run(
    model: Model,
    b: Any,
    boundary: Any,
    quantities: Any,
    distribution: bool,
    *,
    quantities_only: bool,
    method: Any,
    level: float,
    samples: int | None,
    rng: Rng,
    rtol: float | None,
    threads: int | None,
    progress: Any,
    executor: Any,
    **planned: Any,
) -> Solution:
    count = None if samples is None else as_count(samples, "samples", 0)
    plan = Plan(model, method, samples=count or None, **planned)
    level = as_level(level)
    load = Load(model, b, boundary, "restart" if distribution else "b")
    named = {name: quantity._for_one_run(name) for name, quantity in _named(quantities).items()}
    if not load.columns.shape[1]:
        raise InputError(f"b has shape {load.shape}; it must have at least one right-hand side")
    if quantities_only and not named:
        raise InputError("quantities_only is set, but quantities is empty")
    plan.calls_user |= any(isinstance(quantity, _Function | Of) for quantity in named.values())
    request = _Request(
        model,
        plan,
        load,
        named,
        level,
        count != 0,
        0 if rtol is None else as_positive(rtol, "rtol"),
        as_seed(rng),
        distribution,
        b is not None or not distribution,
        bool(quantities_only),
    )
    raw = model._labelled(lambda: launch(request.job, plan, threads, progress, executor))
    report = raw["report"]
    report["warnings"] = [model._with_labels(found) for found in report["warnings"]]
    warn(report["warnings"])
    denoised = plan.method if report["method"] == "posterior" else "naive"
    if callable(planned["solver"]):  # it may not pickle
        planned["solver"] = "auto"
    again = functools.partial(_pair_currents, model, load.single, denoised, threads, planned)
    kept = raw["pair_currents"]
    pairs = {
        name: label_currents(load.single, kept[k])
        if k in kept
        else functools.partial(again, copy.deepcopy(quantity))  # the caller may change a mask
        for k, (name, quantity) in enumerate(named.items())
        if isinstance(quantity, Resistance)
    }
    found = {
        name: Interval._from_core(rows, quantity._shape(len(rows)))
        if (rows := raw["arrays"].get(k)) is not None
        else Interval._from_core(raw["quantities"][k : k + 1])
        for k, (name, quantity) in enumerate(named.items())
    }
    return Solution(model, load, found, level, raw, pairs)


def _pair_currents(
    model: Model, load: Load, method: Any, threads: int | None, planned: Any, pair: Resistance
) -> Any:
    """For a request with so many pairs that their maps were not kept."""
    plan = Plan(model, method, samples=None, **planned)
    request = _Request(model, plan, load, {"pair": pair}, 0.9, False, 0, 0, False, False)
    return label_currents(load, launch(request.job, plan, threads, None, None)["currents"])
