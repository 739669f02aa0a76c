"""The linear map that `shift` returns."""

import copy
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from .. import _core
from .._convert.arrays import Floats, as_floats
from .._convert.frames import Frame
from .._errors import InputError
from .._models import Model
from .._models.base import is_dict
from .._models.load import Load
from .._running.plan import Plan
from .report import Report

if TYPE_CHECKING:
    _Operator = LinearOperator[np.float64]
else:
    _Operator = LinearOperator


def _start_operator(operator: Any, size: int) -> None:
    base: Any = LinearOperator
    base.__init__(operator, np.dtype(np.float64), (size, size))


def _solve_columns(inverse: _core.Inverse, b: Floats, transposed: bool) -> Floats:
    """For an (n, k) array, even if a masked grid happens to have that shape."""
    return inverse.solve(b, transposed) if np.count_nonzero(b) else np.zeros(b.shape)


def solve_load(inverse: _core.Inverse, load: Load, transposed: bool = False) -> Floats:
    """The solution, in the form of the load's right-hand sides."""
    x = _solve_columns(inverse, load.columns, transposed)
    if load.fixed:
        x += inverse.driven(load.fixed)[:, np.newaxis]
    return load.wrap(x)


class ShiftedInverse(_Operator):
    """A SciPy `LinearOperator` to use in place of the observed matrix's inverse.

    It keeps the factor, so each further right-hand side costs one pair of triangular solves.

    Attributes:
        report: What the method found.
    """

    def __init__(self, model: Model, plan: Plan, result: tuple[_core.Inverse, list[float]]) -> None:
        _start_operator(self, model.size)
        self._model, self._plan = model, plan
        self._native, self._findings = result
        self._transposed = False  # whether the matrix's transpose stands for the matrix
        self._flipped: ShiftedInverse | None = None  # the adjoint, once it has been asked for
        self.report = Report._from_core(self._native.report())

    def solve(self, b: ArrayLike, *, boundary: Any = None) -> Floats:
        """The shifted solution, in the shape of `b`: (n,), (n, k), or a grid's own shape.

        Args:
            b: The right-hand sides. A pandas index made of the model's labels, and a DataArray's
                dimensions, go by name. The result is a NumPy array in the order of `b`.
            boundary: Values other than zero on the ground or the fixed sides. One value; for a
                graph or elements, one per entry of `ground` or a dict or Series by label;
                for a grid, a dict
                by side, such as ``{(0, "low"): 1.0}``. A scalar shift leaves their part of the
                solution alone, because it does not overshoot; the posterior and the blend
                correct it.
        """
        return self._solve(Load(self._model, as_floats(b, "b") if b is None else b, boundary))

    def _solve(self, load: Load) -> Floats:
        if load.fixed and self._transposed and (self._model._uneven or not self._model._symmetric):
            raise InputError("boundary has no meaning for the adjoint of this model's inverse")
        return solve_load(self._native, load, self._transposed)

    def matvec(self, x: Any) -> Any:
        """As SciPy's, but labels count, as they do for `solve`."""
        return self.solve(x) if Frame.of(x) or is_dict(x) else super().matvec(x)

    def matmat(self, X: Any) -> Any:
        """The same for a matrix."""
        return self.solve(X) if Frame.of(X) else super().matmat(X)

    def rmatvec(self, x: Any) -> Any:
        """`matvec` of the adjoint."""
        return self._adjoint().matvec(x)

    def rmatmat(self, X: Any) -> Any:
        """`matmat` of the adjoint."""
        return self._adjoint().matmat(X)

    def _matvec(self, x: Any) -> Any:
        return self.solve(x)

    def _matmat(self, x: Any) -> Any:
        return _solve_columns(self._native, as_floats(x, "b"), self._transposed)

    def dot(self, x: Any) -> Any:
        base: Any = super()
        return base.dot(x) if isinstance(x, LinearOperator) or np.isscalar(x) else self.solve(x)

    def _adjoint(self) -> "ShiftedInverse":
        if self._flipped is not None:
            return self._flipped
        method = self._plan.method._transposed()
        if method is self._plan.method and self._model._symmetric and not self._model._uneven:
            return self
        plan = copy.copy(self._plan)
        plan.method = method
        adjoint = object.__new__(type(self))
        adjoint.__setstate__(
            self.__getstate__() | {"_plan": plan, "_transposed": not self._transposed}
        )
        self._flipped = adjoint
        return adjoint

    _transpose = _adjoint

    def _rmatvec(self, x: Any) -> Any:
        return self._adjoint().solve(x)

    def _rmatmat(self, x: Any) -> Any:
        return self._adjoint()._matmat(x)

    def __getstate__(self) -> dict[str, Any]:
        # SciPy's own attributes differ by version and need not pickle, so they are made again.
        bare = object.__new__(type(self))
        _start_operator(bare, self._model.size)
        ours = {name: value for name, value in vars(self).items() if name not in vars(bare)}
        return ours | {"_native": None, "_flipped": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The factor is made again, or shared if the model still has one; nothing is sampled."""
        vars(self).update(state)
        _start_operator(self, self._model.size)
        threads = min(self.report.threads, _core.default_threads())
        job = self._plan.job(self._model, self.report.seed, threads)
        self._native = job.restore(self._findings)

    def __repr__(self) -> str:
        shifted = f"{self.report.method}, beta {self.report.beta:.4g}"
        return f"<ShiftedInverse: {self.shape[0]} unknowns, {shifted}>"
