"""The linear map that `shift` returns."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from . import _core
from ._arrays import Floats, as_floats
from ._errors import InputError
from ._models import Model
from ._report import Report

if TYPE_CHECKING:
    _Operator = LinearOperator[np.float64]
else:
    _Operator = LinearOperator


def as_right_hand_side(model: Model, b: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    """`b` as an (n, k) array, and the shape that it came in."""
    values = as_floats(b, "b")
    if values.ndim in (1, 2) and len(values) == model.size:
        return values.reshape(model.size, values.size // model.size), values.shape
    if values.shape == getattr(model, "shape", None):
        return values.reshape(model.size, 1), values.shape
    raise InputError(
        f"b has shape {values.shape}; the model has {model.size} unknowns, so it must be "
        f"({model.size},) or ({model.size}, k)"
    )


class ShiftedInverse(_Operator):
    """A SciPy `LinearOperator` to use in place of the observed matrix's inverse.

    It keeps the factor, so each further right-hand side costs one pair of triangular solves.

    Attributes:
        report: What the bootstrap found.
    """

    def __init__(self, model: Model, native: _core.Inverse, report: Report) -> None:
        super().__init__(np.dtype(np.float64), (model.size, model.size))
        self._model, self._native, self.report = model, native, report

    def solve(self, b: ArrayLike) -> Floats:
        """The shifted solution, in the shape of `b`: (n,), (n, k), or a grid's own shape."""
        columns, shape = as_right_hand_side(self._model, b)
        return self._native.solve(columns, True).reshape(shape)

    def _matvec(self, x: Any) -> Any:
        return self.solve(x)

    _matmat = _matvec

    def dot(self, x: Any) -> Any:
        return super().dot(x) if isinstance(x, LinearOperator) or np.isscalar(x) else self.solve(x)

    def _adjoint(self) -> "ShiftedInverse":
        return self

    def __repr__(self) -> str:
        return f"<ShiftedInverse: {self.shape[0]} unknowns, {self.report.method}, beta {self.report.beta:.4g}>"
