"""A method and its options, checked once and then run on any observation of one model."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .. import _blas, _core
from .._convert.arrays import as_count, as_positive
from .._errors import CompatibilityWarning, InputError, warn
from .._models import Model
from .._models.load import Load
from .._options.ordering import Ordering
from .._options.second_moment import SecondMoment
from .._options.solver import as_solver, install_solver, solver_kind
from ..methods import Method, _as_method

_blas.install()

KeepGoing = Callable[[int, float, float], bool]


class Progress(NamedTuple):
    """The state of the sampling loop."""

    samples: int
    beta: float
    stderr: float


def require_model(model: Any, name: str = "model") -> None:
    if not isinstance(model, Model):
        raise InputError(f"{name} is {model!r:.60}; it must be a model such as GraphModel")


class Plan:
    """The arguments are those of `shift`. A plan pickles if they do."""

    def __init__(
        self,
        model: Model,
        method: str | Method,
        *,
        samples: int | None = None,
        rtol: float = 0.05,
        max_samples: int = 10_000,
        probes: int = 1,
        second_moment: Any = None,
        ordering: Any = "auto",
        max_memory: float | None = None,
        solver: Any = "auto",
        **unknown: Any,
    ) -> None:
        require_model(model)
        for name in unknown:
            raise InputError(
                f"{name} is not an option here" + "; the seed is rng" * (name == "seed")
            )
        self.method = _as_method(method)
        self.samples = 0 if samples is None else as_count(samples, "samples")
        self.rtol = as_positive(rtol, "rtol")
        self.max_samples = as_count(max_samples, "max_samples")
        self.probes = as_count(probes, "probes")
        self.solver, self.solver_kind = as_solver(solver, model._native), solver_kind(solver)
        self.ordering = Ordering(ordering)
        self.max_memory = 0 if max_memory is None else as_positive(max_memory, "max_memory")
        moment = self.method._second_moment(second_moment)
        self.moment = moment if isinstance(moment, SecondMoment) else SecondMoment(moment, model)
        for name, matrix in self.method._given().items():
            if matrix.shape != (model.size, model.size):
                raise InputError(
                    f"{name} has shape {matrix.shape}; the model has {model.size} unknowns"
                )
        self.calls_user = (
            model._calls_user
            or self.method._calls_user
            or self.moment.sampler is not None
            or callable(solver)
        )
        condition = self.moment.sampler is None and self.method._broken_condition(self.moment)
        if condition:
            message = (
                f"the best shift is sure to be non-negative only if {condition}; that fails here, "
                "so beta may come out as 0"
            )
            warn([CompatibilityWarning(message)])

    def threads(self, wanted: int | None) -> int:
        """The user's own functions run on one thread, unless the user asks for more."""
        if wanted is not None:
            return _core.allowed_threads(as_count(wanted, "threads", largest=1024))
        return 1 if self.calls_user or self.solver else _core.default_threads()

    def is_serial(self, threads: int | None) -> bool:
        """Whether an executor's threads must take turns, by the same rule."""
        return self.calls_user and threads in (None, 1)

    def job(
        self,
        model: Model,
        seed: int,
        threads: int,
        keep_going: KeepGoing | None = None,
        load: Load | None = None,
    ) -> _core.Job:
        options = self.options(seed, threads, keep_going)
        arguments = model._native, self.method._native(), options, load.native() if load else None
        return model._labelled(lambda: _core.Job(*arguments))

    def options(self, seed: int, threads: int, keep_going: KeepGoing | None) -> _core.Options:
        options = _core.Options(
            self.samples,
            self.rtol,
            self.max_samples,
            self.probes,
            seed,
            threads,
            self.max_memory,
            keep_going,
        )
        self.moment.install(options)
        self.ordering.install(options)
        options.set_solver(self.solver_kind)
        if self.solver:
            install_solver(self.solver, options)
        return options
