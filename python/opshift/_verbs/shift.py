"""The main job: from a noisy model to a better inverse."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats, Rng, as_seed
from .._errors import warn
from .._models import Model
from .._models.load import Load
from .._options.solver import SolverFactory
from .._results.inverse import ShiftedInverse, solve_load
from .._running.batch import checked_models, progress_bar, values_of
from .._running.launch import launch
from .._running.plan import Plan, Progress, require_model
from ..methods import Method


def _run(
    model: Model,
    method: str | Method,
    load: Load | None,
    /,
    *,
    rng: Rng = None,
    threads: int | None = None,
    progress: Any = None,
    executor: Any = None,
    **options: Any,
) -> tuple[Plan, tuple[_core.Inverse, list[float]]]:
    """The plan and the core's result, whose warnings it gives."""
    plan = Plan(model, method, **options)
    make_job = functools.partial(plan.job, model, as_seed(rng), load=load)
    result = model._labelled(lambda: launch(make_job, plan, threads, progress, executor))
    warn(result[0].warnings())
    return plan, result


def fit(model: Model, method: str | Method, load: Load | None, **options: Any) -> ShiftedInverse:
    """`shift`; for `load` if there is one and the options name no second moment."""
    return ShiftedInverse(model, *_run(model, method, load, **options))


def shift(
    model: Model,
    method: str | Method = "auto",
    *,
    samples: int | None = None,
    rtol: float = 0.05,
    max_samples: int = 10_000,
    probes: int = 1,
    second_moment: Any = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: Callable[[Progress], bool | None] | bool | None = None,
    ordering: str | ArrayLike = "auto",
    max_memory: float | None = None,
    solver: str | SolverFactory = "auto",
    executor: Any = None,
) -> ShiftedInverse:
    """Factorise the model's matrix once, and estimate by bootstrap how far to shift its inverse.

    The shift is fitted for one solve. Do not feed its result back in, as time stepping does: a
    scalar shift then compounds, and k steps shrink the answer by ``(1 - beta)**k``. Give the whole
    loop to `propagate`, or step with the method ``posterior``.

    Args:
        model: The observation.
        method: An object from `opshift.methods`, or a short name: ``naive``, ``es``, ``gs``,
            ``rs``, ``es-t-s:4``, ``es-t-h:4``, ``es-tr:4``, ``es-tra:4``, ``blend`` or
            ``posterior``. ``"auto"`` is ``es``, or ``rs`` if the matrix is not symmetric.
        samples: Draw exactly this many bootstrap samples. None stops at `rtol`.
        rtol: The standard error to reach, relative to beta. An error e costs e² of the gain.
        max_samples: Where to give up on `rtol`, with a warning.
        probes: Random right-hand sides for each sample.
        second_moment: ``R = E[b bᵀ]`` of the right-hand sides of interest: a diagonal, a matrix,
            `RightHandSides`, or a function from a NumPy generator to one of them. None or
            ``"white"`` is I.
        rng: Anything that `numpy.random.default_rng` takes. A seed gives the same result on any
            number of threads, and ``report.seed`` repeats the run.
        threads: The default is every CPU that this process may use; or one, if the work calls
            functions of yours, which need not be thread-safe.
        progress: Called with (samples, beta, stderr) as one named tuple, at each check of the stop
            rule and about 20 times a second. Returning False raises `CancelledError`. True shows
            a bar on a terminal or in a notebook, once the run has taken two seconds.
        ordering: ``"amd"``, ``"dissection"`` (grids), ``"metis"`` (the extra ``metis``), or the
            unknowns' indices in the order to eliminate them. ``"auto"`` dissects grids and
            meshes, and otherwise takes AMD, or METIS if that is installed and AMD's fill is high.
        max_memory: The most bytes for the factor and the sampling buffers. Fewer threads sample if
            that helps; otherwise `MemoryLimitError` gives the predicted figure.
        solver: ``"cholesky"``; ``"iterative"``, for large graphs and grids; or ``"auto"``, which
            chooses between them. Also ``"amg"`` (the extra ``amg``), or a function
            from a CSR matrix to your own solver or preconditioner for it. That is a function of
            one vector, a `LinearOperator`, or an object with a ``solve`` method, and must be
            symmetric positive definite.
        executor: A Dask `Client` or a `concurrent.futures` executor, whose workers then draw the
            samples, on one thread each. The result is the same as without it. Threads of one
            process take turns at work that calls your functions, unless `threads` is above 1.
    """
    return fit(
        model,
        method,
        None,
        samples=samples,
        rtol=rtol,
        max_samples=max_samples,
        probes=probes,
        second_moment=second_moment,
        rng=rng,
        threads=threads,
        progress=progress,
        ordering=ordering,
        max_memory=max_memory,
        solver=solver,
        executor=executor,
    )


def shift_batch(
    models: Iterable[Model],
    method: str | Method = "auto",
    *,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool | None = False,
    **options: Any,
) -> list[ShiftedInverse]:
    """`shift` for many observations of one size, side by side.

    Observations made by `with_parameters` or `draw` share one symbolic analysis. Each gets its own
    seed, which its report holds. `progress` shows a bar, as in `evaluate`. If models fail,
    the error is that of the first, and names it.
    """
    batch = checked_models(models)
    if not batch:
        return []
    plan = Plan(max(batch, key=lambda model: model._calls_user), method, **options)
    with progress_bar(len(batch), "model", progress) as show:
        settings = plan.options(as_seed(rng), plan.threads(threads), show)
        results = _core.shift_batch([m._native for m in batch], plan.method._native(), settings)
    found = values_of(results, lambda k: (f"models[{k}]", batch[k]))
    inverses = [ShiftedInverse(m, plan, result) for m, result in zip(batch, found, strict=True)]
    warn(warning for inverse in inverses for warning in inverse._native.warnings())
    return inverses


def solve(
    model: Model,
    b: ArrayLike,
    method: str | Method = "auto",
    *,
    boundary: Any = None,
    **options: Any,
) -> Floats:
    """A better solution for this load: `shift`, fitted to `b` and `boundary`, and applied to them.

    Args:
        model: The observation.
        b: The right-hand sides: (n,), (n, k), or a grid's own shape. The result is a NumPy array of
            the same shape and order. Labels count as in `ShiftedInverse.solve`.
        method: As for `shift`, but without symmetry ``"auto"`` is ``gs``.
        boundary: As for `ShiftedInverse.solve`.
        **options: Those of `shift`. With ``second_moment="white"``, the fit ignores the load.
    """
    require_model(model)
    load = Load(model, b, boundary)
    _, (inverse, _) = _run(model, method, load, **options)
    return solve_load(inverse, load)
