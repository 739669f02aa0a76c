"""The best solution that the data allow, and numbers derived from it, with intervals."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._convert.arrays import Rng
from .._errors import InputError, warn
from .._models import MarkovModel, Model
from .._models.labels import label_list
from .._options.solver import SolverFactory
from .._results.solution import Solution
from .._running.launch import launch
from .._running.plan import Progress
from ..methods import Method
from ..quantities import _Share
from .question import Question, checked_load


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
            A dict goes by label. The walk also starts again from a state that was never left.
        quantities: As for `estimate`. In a dict, a list or set of labels is that set's share.
        options: Those of `estimate`. The method is ``"posterior"`` or ``"naive"``.
    """
    if not isinstance(chain, MarkovModel):
        raise InputError(f"chain is {chain!r:.60}; it must be a MarkovModel")
    if isinstance(quantities, Mapping):
        quantities = {**quantities, **_shares(chain, quantities)}
    if unknown := options.keys() - DEFAULTS.keys() - {"progress", "executor"}:
        raise InputError(f"stationary has no option {min(unknown)!r}")
    return _run(chain, restart, None, quantities, True, **DEFAULTS | options)


# Of the options that make a Question.
DEFAULTS = {
    name: default
    for name, default in (estimate.__kwdefaults__ or {}).items()
    if name not in ("boundary", "quantities", "progress", "executor")
}


def _shares(chain: MarkovModel, quantities: Mapping[Any, Any]) -> dict[Any, _Share]:
    """For those quantities that are sets of states. One index of the labels serves them all."""
    sets = {
        name: label_list(given).tolist()
        for name, given in quantities.items()
        if isinstance(given, list | set | frozenset | range | np.ndarray)
    }
    index = {label: state for state, label in enumerate(chain._labels.tolist())} if sets else {}

    def state(label: Any, name: Any) -> int:
        known = type(label) in (int, str, float) and label in index
        return index[label] if known else chain._node(label, f"quantity {name!r}")

    return {
        name: _Share(np.array(sorted({state(label, name) for label in labels}), np.int32))
        for name, labels in sets.items()
    }


def _run(
    model: Model,
    b: Any,
    boundary: Any,
    quantities: Any,
    distribution: bool,
    *,
    progress: Any = None,
    executor: Any = None,
    **options: Any,
) -> Solution:
    question = Question.checked(model, quantities, **options).for_one_run()
    load = checked_load(model, b, boundary, "restart" if distribution else "b")
    sources = b is not None or not distribution
    job = functools.partial(question.job, model, load, sources=sources, stationary=distribution)
    raw = model._labelled(lambda: launch(job, question.plan, question.threads, progress, executor))
    question.finish(model, raw)
    warn(raw["report"]["warnings"])
    return question.solution(model, load, raw)
