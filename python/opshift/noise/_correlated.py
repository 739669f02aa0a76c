"""Noise that is correlated in space."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .. import _core
from .._convert.arrays import Floats, as_positive
from .._errors import InputError
from ._factors import LogNormal
from ._law import Layout, Noise, traits
from ._sampled import _Sampled

_REACH = 7  # lattice steps on each side; the kernel has fallen to 5e-6 there


@functools.lru_cache(maxsize=16)
def _kernel(points: int, faces: int, length: float) -> Any:
    """From white noise on a lattice to unit-variance values at `points` places along one axis.

    The axis has `faces` faces. The places are those faces, or the points between them, and `length`
    is in units of their spacing.
    """
    step = max(length, 1) / 2
    places = (np.arange(points) + (points < faces) / 2) / step
    lattice = np.round(places).astype(int)[:, np.newaxis] + np.arange(-_REACH, _REACH + 1)
    weights = np.exp(-(((lattice - places[:, np.newaxis]) * step / length) ** 2))
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    rows = np.repeat(np.arange(points), 2 * _REACH + 1)
    shape = points, round(faces / step) + 2 * _REACH + 1
    return sp.csr_array((weights.ravel(), (rows, lattice.ravel() + _REACH)), shape=shape)


@dataclass(frozen=True)
class CorrelatedLogNormal(_Sampled):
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
        if not layout.spacing:
            raise InputError("noise is correlated in space, which needs a GridModel")
        silent: Noise = LogNormal(0)
        return super()._native(layout) if self.std else silent._native(layout)

    def _traits(self) -> _core.Traits:
        return traits(unbiased=True, positive=True, identical=True)

    def _draw(self, parameters: Floats, rng: np.random.Generator, layout: Layout) -> Floats:
        white, fields = None, []
        faces = np.max(layout.shapes, axis=0) + (len(layout.shapes) == 1)
        for shape in layout.shapes:
            kernels = [
                _kernel(points, int(count), self.length / step)
                for points, count, step in zip(shape, faces, layout.spacing, strict=True)
            ]
            if white is None:
                white = rng.standard_normal([kernel.shape[1] for kernel in kernels])
            field = white
            for kernel in kernels:  # smooths the first axis, and makes it the last
                field = (kernel @ field.reshape(len(field), -1)).T.reshape(*field.shape[1:], -1)
            fields.append(field.ravel())
        variance = math.log1p(self.std**2)
        factors: Floats = np.exp(math.sqrt(variance) * np.concatenate(fields) - variance / 2)
        return parameters * factors
