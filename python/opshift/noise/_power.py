"""Noise on what was measured, where the parameter is a power of that."""

import numbers
from dataclasses import dataclass

from .. import _core
from .._errors import InputError
from ._law import Layout, Noise


@dataclass(frozen=True)
class Power(Noise):
    """The parameter is proportional to a power of what was measured.

    Args:
        law: The noise of the measurement.
        exponent: −1 if you measured resistances and give conductances; 4 for a pipe's radius.
    """

    law: Noise
    exponent: float

    def __post_init__(self) -> None:
        if not isinstance(self.law, Noise):
            raise InputError(f"law is {self.law!r}; it must be a law such as noise.Gamma(0.3)")
        if not isinstance(self.exponent, numbers.Real) or not 0.01 <= abs(self.exponent) <= 20:
            raise InputError(f"exponent is {self.exponent!r}; its size must be from 0.01 to 20")
        object.__setattr__(self, "_calls_user", self.law._calls_user)

    def _native(self, layout: Layout) -> _core.Noise:
        return _core.power(self.law._native(layout), float(self.exponent))
