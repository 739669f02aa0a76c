"""Noise that is correlated in space."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats, as_floats, as_positive
from .._errors import invalid
from ._factors import _Factors


def as_lengths(given: Any) -> float | tuple[float, ...]:
    lengths = as_floats(given, "length")
    if lengths.ndim > 1:
        raise invalid("length", f"has shape {lengths.shape}; give one value, or one per axis")
    return tuple(lengths.tolist()) if lengths.ndim else float(lengths)


def over_lengths(lengths: Any) -> str:
    """The end of a law's sentence."""
    listed = " by ".join(f"{length:.3g}" for length in np.ravel(lengths))
    return f", correlated over a length of {listed}" if np.any(lengths) else ""


@dataclass(frozen=True, eq=False, repr=False)
class CorrelatedLogNormal(_Factors):
    """Log-normal factors of mean 1, whose logarithms are a smooth Gaussian field.

    Args:
        std: The factor's standard deviation: one value, or one per parameter.
        length: In the units of a grid's spacing or a mesh's points: one value, or one per axis.
            Logarithms a distance r apart have the correlation ``exp(−r² / (2 length²))``.
    """

    std: ArrayLike
    length: Any
    _name = "log-normal"

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", as_lengths(self.length))
        for length in np.ravel(self.length).tolist():
            as_positive(length, "length")
        super().__post_init__()

    def _law(self, values: Floats) -> _core.Noise:
        return _core.correlated_log_normal(values, np.ravel(self.length).tolist())

    def __repr__(self) -> str:
        return f"CorrelatedLogNormal(std={self._shown()}, length={self.length})"

    def __str__(self) -> str:
        return f"{super().__str__()[:-1]}{over_lengths(self.length)}."
