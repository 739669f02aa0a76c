"""From a measured value, such as a scan's grey value, to a coefficient.

A model's `transfer` is one of these, or any function from an array of values to an array of
coefficients. The noise law then describes the measured values, and they are mapped last.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._convert.arrays import Floats, as_floats
from ._errors import invalid

__all__ = ["Ramp", "Steps"]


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
        if (error := as_floats(self.error, "error")).ndim:
            raise invalid("error", f"has shape {error.shape}; it must be one number")
        object.__setattr__(self, "error", float(error))
        self._native()  # the core checks the rest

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


def _native(transfer: Any) -> _core.Transfer:
    if transfer is None:
        return _core.Transfer()
    if isinstance(transfer, _Table):
        return transfer._native()
    if not callable(transfer) or isinstance(transfer, type):
        raise invalid("transfer", f"is {transfer!r:.60}; it must be Steps, Ramp or a function")

    def call(measured: Floats) -> Floats:
        with np.errstate(all="ignore"):  # the core names the value that went wrong
            found = as_floats(transfer(measured), "the result of transfer", finite=False)
        if found.shape != measured.shape:
            raise invalid(
                "transfer", f"gives the shape {found.shape} for {measured.shape}; it must keep it"
            )
        return found

    return _core.Transfer.function(call)
