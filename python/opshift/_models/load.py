"""Sources and boundary values, checked against a model."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats
from .._convert.frames import Frame
from .base import Model


class Load:
    """No `b` means no sources. It pickles.

    Attributes:
        rest: The solution at entries of `b` that are no unknowns: held fixed, or NaN if inactive.
    """

    def __init__(self, model: Model, b: ArrayLike | None, boundary: Any, name: str = "b") -> None:
        if b is None:
            b = model._no_sources()
        self.columns, self.shape, self._where = model._gather(b, name)
        self.fixed = [] if boundary is None else model._fixed(boundary)
        self._frame = Frame.of(b)
        self.partial = self.columns.size < math.prod(self.shape)
        self.rest = model._elsewhere(b, self.fixed) if self.partial else np.zeros(())

    def native(self) -> _core.Load:
        return _core.Load(self.columns.T.ravel(), self.fixed)

    def wrap(self, x: Floats, *, spread: bool = False) -> Floats:
        """Values by unknown, in the shape and order of `b`. A `spread` is 0 where x is fixed."""
        if self._where is None:
            return x.reshape(self.shape)
        result = np.full(self.shape, 0 * self.rest if spread else self.rest)
        result.reshape(-1)[self._where.ravel()] = x.ravel()
        return result

    def label(self, x: Floats, *, spread: bool = False) -> Any:
        """`wrap`, with the labels of `b` if it had any."""
        values = self.wrap(x, spread=spread)
        return self._frame.around(values) if self._frame else values
