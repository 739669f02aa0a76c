"""Noise that is correlated in space."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._convert.arrays import as_positive
from .._errors import InputError
from ._factors import LogNormal
from ._law import Layout, Noise


@dataclass(frozen=True)
class CorrelatedLogNormal(Noise):
    """Log-normal factors of mean 1 on a grid, whose logarithms are a smooth Gaussian field.

    Args:
        std: The factor's standard deviation.
        length: In the units of the grid's spacing. Logarithms a distance r apart have the
            correlation ``exp(−r² / (2 length²))``.
    """

    std: float
    length: float

    def __post_init__(self) -> None:
        if np.ndim(LogNormal(self.std).std):
            raise InputError("std must be one value for correlated noise")
        as_positive(self.length, "length")

    def _native(self, layout: Layout) -> _core.Noise:
        return _core.correlated_log_normal(float(self.std), float(self.length))
