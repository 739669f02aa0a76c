"""Laws made from another law."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

from .. import _core
from .._errors import invalid
from ._law import Layout, Noise


@dataclass(frozen=True)
class _Derived(Noise):
    law: Noise

    def __post_init__(self) -> None:
        if not isinstance(self.law, Noise):
            raise invalid("law", f"is {self.law!r}; it must be a law such as noise.Gamma(0.3)")
        for name in "_calls_user", "_unmeasured":
            object.__setattr__(self, name, getattr(self.law, name))

    def _fitted(self, fit: dict[str, Any]) -> Noise:
        return replace(self, law=self.law._fitted(fit))


@dataclass(frozen=True)
class Power(_Derived):
    """The parameter is proportional to a power of what was measured.

    Args:
        law: The noise of the measurement.
        exponent: −1 if you measured resistances and give conductances; 4 for a pipe's radius.
    """

    law: Noise
    exponent: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.exponent, numbers.Real) or not 0.01 <= abs(self.exponent) <= 20:
            raise invalid("exponent", f"is {self.exponent!r}; its size must be from 0.01 to 20")

    def _native(self, layout: Layout) -> _core.Noise:
        return _core.power(self.law._native(layout), float(self.exponent))

    def __str__(self) -> str:
        return f"{self.law} The parameters are those values to the power {self.exponent:g}."


@dataclass(frozen=True)
class Uncertain(_Derived):
    """A law whose level is itself a guess. Intervals allow for that.

    Args:
        law: Your best guess.
        error: The relative standard error of its standard deviation, such as 0.2.
    """

    law: Noise
    error: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.error, numbers.Real) or not 0 <= float(self.error) <= 1:
            raise invalid("error", f"is {self.error!r}; it is relative, from 0 to 1, such as 0.2")

    @property
    def _count_unit(self) -> float:
        return self.law._count_unit

    @property
    def _signed(self) -> bool:
        return self.law._signed

    def _native(self, layout: Layout) -> _core.Noise:
        return _core.uncertain(self.law._native(layout), float(self.error))

    def __str__(self) -> str:
        return f"{self.law} Intervals allow for an error of {100 * self.error:.3g}% in that level."
