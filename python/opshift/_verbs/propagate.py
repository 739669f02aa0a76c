"""Intervals for the user's own computation from the coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import _core
from .._convert.arrays import Floats, Rng, as_count, as_level, as_positive, as_seed
from .._convert.own import OwnFunction
from .._errors import InputError, warn
from .._models import Model
from .._results.interval import Interval
from .._running.launch import launch
from .._running.plan import KeepGoing, Plan, Progress


@dataclass(frozen=True)
class _Request:
    """Everything that a worker needs to set up the same job."""

    model: Model
    plan: Plan
    function: OwnFunction
    level: float
    intervals: bool
    rtol: float
    seed: int

    def job(self, threads: int, keep_going: KeepGoing | None) -> _core.Propagation:
        function, shape = self.function, self.model._layout.shape

        def call(coefficients: Floats) -> Floats:
            return function(coefficients.reshape(shape))

        options = self.plan.options(self.seed, threads, keep_going)
        return _core.Propagation(
            self.model._native, call, self.level, self.intervals, self.rtol, options
        )


def propagate(
    model: Model,
    function: Callable[[Floats], Any],
    *,
    level: float = 0.9,
    samples: int | None = None,
    rng: Rng = None,
    rtol: float | None = None,
    max_samples: int = 10_000,
    threads: int | None = None,
    progress: Callable[[Progress], bool | None] | bool | None = None,
    executor: Any = None,
) -> Interval:
    """Your own computation from the coefficients, with its bias corrected and with an interval.

    It may be another package's solver, an eigensolver, time stepping, or the difference between two
    designs. opshift solves nothing here: the model only says where the coefficients lie, and what
    their noise is. The options that are not listed here are those of `estimate`.

    Args:
        model: The observation.
        function: It takes the coefficients, after any transfer: on a grid of cells in the grid's
            shape, and otherwise flat. It returns a number or an array, always of one shape. Each
            sample calls it up to three times, so the usual 16 samples take about 50 calls.
        rtol: The relative error to reach in the interval's width. The default is 0.2.
        threads: How many threads may call the function at once. The default is one.
        executor: A `concurrent.futures` executor or a Dask client, whose workers then share the
            samples. They call the function at the same time.
    """
    count = None if samples is None else as_count(samples, "samples", 0)
    plan = Plan(model, "naive", samples=count or None, max_samples=max_samples)
    if not callable(function):
        raise InputError(f"function is {function!r:.60}; it must be a function of the coefficients")
    own, width_error = OwnFunction(function), 0 if rtol is None else as_positive(rtol, "rtol")
    request = _Request(model, plan, own, as_level(level), count != 0, width_error, as_seed(rng))
    plan.calls_user = model._calls_user or executor is None
    rows, warnings = model._labelled(
        lambda: launch(request.job, plan, threads, progress, executor, block=1)
    )
    warn(map(model._with_labels, warnings))
    return Interval._from_core(rows, own.shape or ())
