"""From a measured value, such as a scan's grey value, to a coefficient.

A model's `transfer` is one of these, or any function from an array of values to an array of
coefficients. The noise law then describes the measured values, and they are mapped last.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._convert.arrays import Floats, as_floats
from ._errors import invalid

__all__ = ["PowerLaw", "Ramp", "Steps"]


@dataclass(frozen=True)
class _Table:
    levels: Any
    values: Any
    error: float = 0.0
    _make: ClassVar[Any]  # the core's function

    def __post_init__(self) -> None:
        for name in "levels", "values":
            numbers = as_floats(getattr(self, name), name)
            if numbers.ndim > 1:
                raise invalid(name, f"has shape {numbers.shape}; it must be a list of numbers")
            object.__setattr__(self, name, tuple(numbers.ravel().tolist()))
        self._one_number("error")
        self._native()  # the core checks the rest

    def _one_number(self, name: str) -> None:
        if (number := as_floats(getattr(self, name), name)).ndim:
            raise invalid(name, f"has shape {number.shape}; it must be one number")
        object.__setattr__(self, name, float(number))

    def _native(self) -> _core.Transfer:
        native: _core.Transfer = type(self)._make(list(self.levels), list(self.values), self.error)
        return native

    def __call__(self, measured: ArrayLike) -> Floats:
        """The coefficients of these values."""
        values = as_floats(measured, "measured")
        return self._native().map(values.ravel()).reshape(values.shape)


class Steps(_Table):
    """A threshold, or several: ``Steps([90], [1, 0])`` is 1 below 90, and 0 from there on.

    Args:
        levels: Where the coefficient changes, ascending.
        values: The coefficients, from below the first level on. There is one more than levels.
        error: How well the levels are known: the standard deviation of one shift of them all.
    """

    _make = _core.Transfer.steps


class Ramp(_Table):
    """Straight lines between points, and constant beyond the first and the last.

    Args:
        levels: The points' measured values, ascending.
        values: Their coefficients.
        error: How well the levels are known: the standard deviation of one shift of them all.
    """

    _make = _core.Transfer.ramp


@dataclass(frozen=True)
class PowerLaw(_Table):
    """A power of the measured value, as from a bone's density to its modulus.

    ``PowerLaw([0, 1000], [0, 6850], exponent=1.49)`` is ``6850 (value / 1000) ** 1.49``, and 0 for
    values below 0. It goes on rising beyond the second level.

    Args:
        levels: Where it starts to rise, and one larger value.
        values: The coefficients at those two, ascending.
        error: How well the levels are known: the standard deviation of one shift of them both.
        exponent: The power of the distance from the first level.
    """

    exponent: float = field(kw_only=True)

    def __post_init__(self) -> None:
        self._one_number("exponent")
        super().__post_init__()

    def _native(self) -> _core.Transfer:
        levels, values = list(self.levels), list(self.values)
        return _core.Transfer.power_law(levels, values, self.exponent, self.error)


def _native(transfer: Any) -> _core.Transfer:
    if transfer is None:
        return _core.Transfer()
    if isinstance(transfer, _Table):
        return transfer._native()
    if not callable(transfer) or isinstance(transfer, type):
        raise invalid(
            "transfer", f"is {transfer!r:.60}; it must be PowerLaw, Steps, Ramp or a function"
        )

    def call(measured: Floats) -> Floats:
        with np.errstate(all="ignore"):  # the core names the value that went wrong
            found = as_floats(transfer(measured), "the result of transfer", finite=False)
        if found.shape != measured.shape:
            raise invalid(
                "transfer", f"gives the shape {found.shape} for {measured.shape}; it must keep it"
            )
        return found

    return _core.Transfer.function(call)
