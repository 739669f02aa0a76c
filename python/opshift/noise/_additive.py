"""Noise that adds to the measured values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats
from ._correlated import as_lengths, over_lengths
from ._factors import _Factors


@dataclass(frozen=True, eq=False, repr=False)
class Additive(_Factors):
    """Normal errors that add to the measured values, as a scanner's do.

    The values may be negative. Without a `transfer`, a value below zero is a coefficient of zero.

    Args:
        std: The error's standard deviation, in the values' own units: one, or one per parameter.
        length: How far errors are alike, in the units of a grid's spacing or a mesh's points: one
            value, or one per axis. Errors a distance r apart have the correlation
            ``exp(−r² / (2 length²))``.
    """

    std: ArrayLike
    length: Any = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", as_lengths(self.length))
        super().__post_init__()

    @property
    def _signed(self) -> bool:
        return True

    def _law(self, values: Floats) -> _core.Noise:
        return _core.additive(values, np.ravel(self.length).tolist())

    def __repr__(self) -> str:
        return f"Additive(std={self._shown()}, length={self.length})"

    def __str__(self) -> str:
        return f"Each value has a normal error of {self._span(1, '')}{over_lengths(self.length)}."
