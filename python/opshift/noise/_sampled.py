"""Laws that NumPy and SciPy draw."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats, as_floats
from .._errors import InputError, invalid
from ._law import Layout, Noise, traits


class _Sampled(Noise):
    @abstractmethod
    def _draw(self, parameters: Floats, rng: np.random.Generator, layout: Layout) -> Floats: ...

    def _traits(self) -> _core.Traits:
        return traits(unbiased=True)

    def _table(self) -> Callable[[], tuple[Floats, Floats]] | None:
        """For independent positive factors: a function that gives logarithms and their chances."""
        return None

    def _native(self, layout: Layout) -> _core.Noise:
        def draw(parameters: Floats, key: int) -> Floats:
            sample = self._draw(parameters, np.random.default_rng(key), layout)
            return np.ascontiguousarray(sample, dtype=np.float64)

        return _core.callback_noise(draw, self._traits(), self._table())


def _is_a(law: Any, name: str) -> bool:
    """By name, because SciPy does not export every base class, and is slow to import."""
    return any(kind.__name__ == name for kind in type(law).__mro__)


def _is_users(law: Any) -> bool:
    """Whether the law may run code from outside SciPy."""
    kind = type(law)
    if not kind.__module__.startswith("scipy.") or kind.__name__ == "CustomDistribution":
        return True
    parts = [getattr(law, name, None) for name in ("dist", "_dist")]
    parts += getattr(law, "components", [])
    return any(_is_users(part) for part in parts if part is not None)


def _cdf(law: Any, x: Any) -> Any:
    """SciPy's newer discrete classes interpolate between whole numbers."""
    return law.cdf(np.floor(x) if _is_a(law, "DiscreteDistribution") else x)


def _variates(law: Any, count: int, rng: np.random.Generator) -> Any:
    if not hasattr(law, "rvs"):
        return law.sample(count, rng=rng)
    if _is_a(getattr(law, "dist", None), "rv_discrete"):
        # SciPy would add loc and then round to whole numbers.
        shapes, named = law.args[: law.dist.numargs], dict(law.kwds)
        loc = law.args[-1] if len(law.args) > len(shapes) else named.pop("loc", 0)
        return law.dist.rvs(*shapes, **named, size=count, random_state=rng) + loc
    return law.rvs(size=count, random_state=rng)


@dataclass(frozen=True, eq=False)
class Distribution(_Sampled):
    """Independent factors from a `scipy.stats` distribution that is never negative.

    It is used as it is, so give it a mean of 1 unless your measurements really are biased.
    """

    distribution: Any

    def __post_init__(self) -> None:
        try:
            (low, _), mean = self.distribution.support(), self.distribution.mean()
        except (AttributeError, TypeError):
            raise invalid(
                "distribution",
                f"is {self.distribution!r}; it must be from scipy.stats, with its "
                "parameters set, such as stats.lognorm(0.3)",
            ) from None
        if np.ndim(mean) or not 0 < mean < math.inf or low < 0:
            raise invalid(
                "distribution",
                f"starts at {low} and has the mean {mean}; it must have one finite "
                "mean, and no negative values, which would make a weight negative",
            )
        object.__setattr__(self, "_calls_user", _is_users(self.distribution))

    def _traits(self) -> _core.Traits:
        law = self.distribution
        (low, high), mean = law.support(), law.mean()
        positive = law.cdf(0) == 0
        # E[1 / z²] is infinite if the probability of being below x falls no faster than x².
        near, nearer = _cdf(law, 1e-6 * mean), _cdf(law, 1e-7 * mean)
        heavy = positive and nearer > 0 and near / nearer < 100.1
        return traits(
            unbiased=abs(mean - 1) < 1e-12,
            positive=positive,
            identical=True,
            heavy_inverse=heavy,
            smallest=low,
            largest=high,
        )

    def _table(self) -> Callable[[], tuple[Floats, Floats]] | None:
        law = self.distribution

        def table() -> tuple[Floats, Floats]:
            quantile = law.ppf if hasattr(law, "ppf") else law.icdf
            ends = np.log(np.clip(quantile(np.array([1e-10, 1 - 1e-10])), 1e-80, 1e80))
            edges = np.linspace(ends[0] - 1e-9, ends[1] + 1e-9, 2049)
            return (edges[1:] + edges[:-1]) / 2, np.diff(_cdf(law, np.exp(edges))).clip(0)

        return table if law.cdf(0) == 0 else None

    def _draw(self, parameters: Floats, rng: np.random.Generator, layout: Layout) -> Floats:
        factors = _variates(self.distribution, len(parameters), rng)
        return parameters * np.asarray(factors, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Custom(_Sampled):
    """Your own law.

    Args:
        draw: From (parameters, a NumPy generator) to noisy parameters of the same shape. It must
            take all its randomness from that generator.
        unbiased: Set it if the result's mean is the parameters. Fewer samples are then needed.
        positive: Set it if positive parameters stay positive. The blend can then denoise.
    """

    draw: Callable[[Floats, np.random.Generator], ArrayLike]
    _: KW_ONLY
    unbiased: bool = False
    positive: bool = False
    _calls_user = True

    def __post_init__(self) -> None:
        if not callable(self.draw):
            raise invalid("draw", f"is {self.draw!r}; it must be a function of (parameters, rng)")

    def _traits(self) -> _core.Traits:
        return traits(unbiased=self.unbiased, positive=self.positive)

    def _draw(self, parameters: Floats, rng: np.random.Generator, layout: Layout) -> Floats:
        sample = as_floats(self.draw(parameters.reshape(layout.shape), rng), "the result of noise")
        if sample.shape not in (layout.shape, parameters.shape):
            raise InputError(
                f"the result of noise has shape {sample.shape}; it must be {layout.shape}"
            )
        return sample
