"""The main job: from a noisy model to a better inverse."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._convert.arrays import Floats, Rng, as_seed
from .._errors import CancelledError, InputError
from .._models import Model
from .._options.solver import SolverFactory
from .._results.inverse import ShiftedInverse
from .._results.report import Progress
from .._running.plan import KeepGoing, Plan, require_model, warn
from .._running.pool import progress_bar, run_tasks
from .._running.remote import workers
from ..methods import Method

_BLOCK = 8  # the samples that the core computes together


def _blocks(job: Any, first: int, last: int, fallback: bool) -> list[Any]:
    return list(job.blocks(fallback, first, last))


def shift(
    model: Model,
    method: str | Method = "es",
    *,
    samples: int | None = None,
    rtol: float = 0.05,
    max_samples: int = 10_000,
    probes: int = 1,
    second_moment: Any = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: Callable[[Progress], bool | None] | None = None,
    ordering: str | ArrayLike = "auto",
    max_memory: float | None = None,
    solver: str | SolverFactory = "cholesky",
    executor: Any = None,
) -> ShiftedInverse:
    """Factorise the model's matrix once, and estimate by bootstrap how far to shift its inverse.

    Args:
        model: The observation.
        method: An object from `opshift.methods`, or a short name: ``naive``, ``es``, ``gs``,
            ``es-t-s:4``, ``es-t-h:4``, ``es-tr:4``, ``es-tra:4`` or ``blend``.
        samples: Draw exactly this many bootstrap samples. None stops at `rtol`.
        rtol: The standard error to reach, relative to beta. An error e costs e² of the gain.
        max_samples: Where to give up on `rtol`, with a warning.
        probes: Random right-hand sides for each sample.
        second_moment: ``R = E[b bᵀ]`` of the right-hand sides of interest: a diagonal, a matrix,
            `RightHandSides`, or a function from a NumPy generator to one of them. None is I.
        rng: A seed, or a NumPy generator to take one from. A seed gives the same result on any
            number of threads.
        threads: The default is every CPU that this process may use; or one, if the work calls
            functions of yours, which need not be thread-safe.
        progress: Called with (samples, beta, stderr) as one named tuple, at each check of the stop
            rule and about 20 times a second. Returning False raises `CancelledError`.
        ordering: ``"amd"``, ``"dissection"`` (grids), ``"metis"`` (the extra ``metis``), or the
            unknowns' indices in the order to eliminate them. ``"auto"`` dissects a grid, and
            otherwise takes AMD, or METIS if that is installed and AMD's fill is high.
        max_memory: The most bytes for the factor and the sampling buffers. Fewer threads sample if
            that helps; otherwise `MemoryLimitError` gives the predicted figure.
        solver: ``"amg"`` (the extra ``amg``) for problems too large to factorise; or a function
            from a CSR matrix to your own solver or preconditioner for it. That is a function of
            one vector, a `LinearOperator`, or an object with a ``solve`` method, and must be
            symmetric positive definite.
        executor: A Dask `Client` or a `concurrent.futures` executor, whose workers then draw the
            samples, on one thread each. The result is the same as without it.
    """
    plan = Plan(
        model,
        method,
        samples=samples,
        rtol=rtol,
        max_samples=max_samples,
        probes=probes,
        second_moment=second_moment,
        ordering=ordering,
        max_memory=max_memory,
        solver=solver,
    )
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}; it must be a function or None")

    latest = Progress(0, 0.0, 0.0)

    def keep_going(*now: Any) -> bool:
        nonlocal latest
        latest = Progress(*now) if now else latest
        answer = progress(latest) if progress else None
        return answer is None or bool(answer)

    def poll(_: int) -> None:
        if not keep_going():
            raise CancelledError("cancelled")

    seed, count = as_seed(rng), plan.threads(threads)
    if executor is None:
        native = plan.job(model, seed, count, keep_going).run()
    else:
        with workers(executor, functools.partial(plan.job, model, seed, 1)) as remote:

            def blocks(fallback: bool, first: int, last: int) -> list[Any]:
                return remote.map(_blocks, first, last, _BLOCK, poll, fallback)

            native = plan.job(model, seed, count, keep_going).run(blocks)
    inverse = ShiftedInverse(model, plan, native)
    warn(inverse._warnings)
    return inverse


def shift_batch(
    models: Iterable[Model],
    method: str | Method = "es",
    *,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = False,
    **options: Any,
) -> list[ShiftedInverse]:
    """`shift` for many observations of one size, side by side.

    Observations made by `with_parameters` or `draw` share one symbolic analysis. Each gets its own
    seed, which its report holds. `progress` shows a bar, as in `evaluate`.
    """
    if not isinstance(models, Iterable):
        raise InputError(f"models is {models!r:.60}; it must be a list of models")
    batch = list(models)
    for index, model in enumerate(batch):
        require_model(model, f"models[{index}]")
        if model.size != batch[0].size:
            raise InputError(
                f"models[{index}] has {model.size} unknowns, but models[0] has {batch[0].size}"
            )
    if not batch:
        return []
    plan = Plan(max(batch, key=lambda model: model._calls_user), method, **options)
    seeds = np.random.default_rng(as_seed(rng)).integers(2**53, size=len(batch)).tolist()
    total = plan.threads(threads)
    each = max(1, total // len(batch))

    def run(index: int, keep_going: KeepGoing) -> ShiftedInverse:
        job = plan.job(batch[index], seeds[index], each, keep_going)
        return ShiftedInverse(batch[index], plan, job.run())

    with progress_bar(len(batch), "model", progress) as advance:
        inverses = run_tasks(run, len(batch), total, advance)
    warn(warning for inverse in inverses for warning in inverse._warnings)
    return inverses


def solve(
    model: Model, b: ArrayLike, method: str | Method = "es", *, boundary: Any = None, **options: Any
) -> Floats:
    """``shift(model, method, **options).solve(b, boundary=boundary)``."""
    require_model(model)
    model._columns(b)
    if boundary is not None:
        model._boundary_load(boundary)  # so that a mistake shows before the long work
    return shift(model, method, **options).solve(b, boundary=boundary)
