"""Measuring methods against a known truth."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from .. import _core
from .._convert.arrays import Rng, as_count, as_seed
from .._errors import InputError, warn
from .._models import Model
from .._results.evaluation import Evaluation, Score
from .._running.batch import progress_bar, values_of
from .._running.plan import KeepGoing, Plan
from .._running.remote import workers
from ..methods import Method, _as_method


class _Trials:
    """The core's trials, made from arguments that pickle."""

    def __init__(
        self,
        model: Model,
        plain: Plan,
        plans: list[Plan],
        counts: tuple[int, int],
        seed: int,
        threads: int = 1,
        keep_going: KeepGoing | None = None,
    ) -> None:
        methods = [(plan.method._native(), plan.options(seed, 1, None)) for plan in plans]
        arguments = model._native, methods, *counts, plain.options(seed, threads, keep_going)
        self._model, self._native = model, model._labelled(lambda: _core.Trials(*arguments))

    def run(self, first: int, last: int) -> list[Any]:
        results = self._native.run(first, last)
        return values_of(results, lambda k: (f"trial {first + k}", self._model))


def _named(methods: Any) -> dict[str, Method]:
    if isinstance(methods, Mapping):
        named = {str(name): _as_method(method) for name, method in methods.items()}
    else:
        several = isinstance(methods, Iterable) and not isinstance(methods, str)
        listed = [_as_method(method) for method in (methods if several else [methods])]
        named = {method.name: method for method in listed}
        if len(named) < len(listed):
            raise InputError(
                "methods has two of one name; pass a dict from your own names to methods"
            )
    if not named:
        raise InputError("methods is empty")
    return named


def evaluate(
    model: Model,
    methods: Iterable[str | Method] | Mapping[str, str | Method] | None = None,
    *,
    trials: int = 100,
    solves: int = 8,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    **options: Any,
) -> Evaluation:
    """Take `model` as the truth, observe it through its noise, and measure each method's error.

    All methods get the same observations, bootstrap seeds and right-hand sides.

    Args:
        model: The truth.
        methods: Short names or method objects, or a dict from your own names to these. The
            default is naive, es, gs and blend; or without symmetry naive, rs, gs and, for a chain,
            posterior.
        trials: The number of observations.
        solves: Random right-hand sides for each. They are white, or follow `second_moment`.
        rng: Anything that `numpy.random.default_rng` takes.
        threads: Trials that run side by side. It does not change the result.
        progress: Whether to show a bar. None shows one on a terminal or in a notebook.
        executor: A Dask `Client` or a `concurrent.futures` executor, to run the trials on.
        **options: Passed to `shift`, such as `samples` or `second_moment`.
    """
    trials, solves = as_count(trials, "trials", 2), as_count(solves, "solves")
    plain = Plan(model, "naive", **options)
    if options.get("second_moment") is not None:
        options["second_moment"] = plain.moment  # factorised once, for every method
    if methods is None:
        methods = _core.default_methods(model._native)
    plans = {name: Plan(model, method, **options) for name, method in _named(methods).items()}
    count = min(plan.threads(threads) for plan in plans.values())
    serial = any(plan.is_serial(threads) for plan in plans.values())
    seed = as_seed(rng)
    setup = functools.partial(_Trials, model, plain, [*plans.values()], (trials, solves), seed)
    with progress_bar(trials, "trial", progress) as show:
        if executor is None:
            done = setup(count, show).run(0, trials)
        else:
            with workers(executor, setup, serial=serial) as remote:
                done = remote.map(_Trials.run, 0, trials, 1, show)
    rows, found = _core.summarise(list(plans), done)
    warn(map(model._with_labels, found))
    scores = {name: Score(*row) for name, row in zip(plans, rows, strict=True)}
    return Evaluation(scores, trials, seed, "energy" if model._symmetric else "residual")
