"""Sources and boundary values, checked against a model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats
from .base import Model


class Load:
    """No `b` means no sources. It pickles."""

    def __init__(self, model: Model, b: ArrayLike | None, boundary: Any, name: str = "b") -> None:
        if b is None:
            b = np.zeros(getattr(model, "shape", model.size))
        self.columns, self.shape = model._columns(b, name)
        self.fixed = [] if boundary is None else model._fixed(boundary)

    def native(self) -> _core.Load:
        return _core.Load(self.columns.T.ravel(), self.fixed)

    def wrap(self, x: Floats) -> Any:
        """Values by unknown, in the form that `b` came in."""
        return x.reshape(self.shape)
