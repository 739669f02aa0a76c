"""The main job: from a noisy model to a better inverse."""

import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, Rng, as_count, as_positive, as_seed
from ._errors import InfiniteMomentWarning, InputError, SampleLimitWarning
from ._inverse import ShiftedInverse, as_right_hand_side
from ._models import Model
from ._report import Progress, Report
from .methods import Method, _as_method

_WARNINGS = (SampleLimitWarning, InfiniteMomentWarning)


def shift(
    model: Model,
    method: str | Method = "es",
    *,
    samples: int | None = None,
    rtol: float = 0.05,
    max_samples: int = 10_000,
    probes: int = 1,
    rng: Rng = None,
    threads: int | None = None,
    progress: Callable[[Progress], bool | None] | None = None,
) -> ShiftedInverse:
    """Factorise the model's matrix once, and estimate by bootstrap how far to shift its inverse."""
    if not isinstance(model, Model):
        raise InputError(f"model is {model!r:.60}; it must be a model such as GraphModel")
    options = _core.Options(
        0 if samples is None else as_count(samples, "samples"),
        as_positive(rtol, "rtol"),
        as_count(max_samples, "max_samples"),
        as_count(probes, "probes"),
        as_seed(rng),
        0 if threads is None else as_count(threads, "threads"),
        0,
        progress and (lambda *now: progress(Progress(*now)) is not False),
    )
    native = _core.Job(model._native, _as_method(method)._native(), options).run()
    raw = native.report()
    for kind, message in raw["warnings"]:
        warnings.warn(message, _WARNINGS[kind], stacklevel=2)
    return ShiftedInverse(model, native, Report._from_core(raw))


def solve(model: Model, b: ArrayLike, method: str | Method = "es", **options: Any) -> Floats:
    """``shift(model, method, **options).solve(b)``."""
    as_right_hand_side(model, b)
    return shift(model, method, **options).solve(b)
