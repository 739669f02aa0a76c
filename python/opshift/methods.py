"""The estimators, as frozen objects that carry their own options."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from . import _core
from ._errors import InputError

__all__ = ["EnergyShift", "Method", "Naive"]


class Method(ABC):
    """The base of all methods, for type checks."""

    @abstractmethod
    def _native(self) -> _core.Method: ...


@dataclass(frozen=True)
class Naive(Method):
    """``naive``: the plain solve."""

    def _native(self) -> _core.Method:
        return _core.naive()


@dataclass(frozen=True)
class EnergyShift(Method):
    """``es``: ``(1 − β) A⁻¹``, with the least error in the energy norm."""

    factorise: bool = False

    def _native(self) -> _core.Method:
        return _core.energy_shift(None, self.factorise)


def _as_method(method: str | Method) -> Method:
    if isinstance(method, Method):
        return method
    if method not in ("naive", "es"):
        raise InputError(f"method is {method!r}; it must be naive or es")
    return Naive() if method == "naive" else EnergyShift()
