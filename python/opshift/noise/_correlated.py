"""Noise that is correlated in space."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats, as_floats, as_positive
from .._errors import invalid
from ._factors import _Factors


@dataclass(frozen=True, eq=False, repr=False)
class CorrelatedLogNormal(_Factors):
    """Log-normal factors of mean 1 on a grid, whose logarithms are a smooth Gaussian field.

    Args:
        std: The factor's standard deviation: one value, or one per parameter.
        length: In the units of the grid's spacing: one value, or one per axis. Logarithms a
            distance r apart have the correlation ``exp(−r² / (2 length²))``.
    """

    std: ArrayLike
    length: Any
    _name = "log-normal"

    def __post_init__(self) -> None:
        lengths = as_floats(self.length, "length")
        if lengths.ndim > 1:
            raise invalid("length", f"has shape {lengths.shape}; give one value, or one per axis")
        checked = tuple(as_positive(length, "length") for length in lengths.ravel().tolist())
        object.__setattr__(self, "length", checked if lengths.ndim else checked[0])
        super().__post_init__()

    def _law(self, values: Floats) -> _core.Noise:
        return _core.correlated_log_normal(values, np.ravel(self.length).tolist())

    def __repr__(self) -> str:
        return f"CorrelatedLogNormal(std={self._shown()}, length={self.length})"

    def __str__(self) -> str:
        lengths = " by ".join(f"{length:.3g}" for length in np.ravel(self.length))
        return f"{super().__str__()[:-1]}, correlated over a length of {lengths}."
