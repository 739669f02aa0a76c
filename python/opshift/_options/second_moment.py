"""The right-hand sides of interest, described by R = E[b bᵀ]."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, splu

from .. import _core
from .._convert.arrays import Floats, as_floats, as_sparse, frozen, require_entries
from .._convert.frames import Frame
from .._convert.linear import Linear, apply, as_linear, checked_result, to_operator
from .._errors import InputError
from .._models import Model

_LARGEST_DENSE = 2000  # a sparse R of up to this size is factorised as a dense one
_NOT_SQUARE_HINT = "if its columns are right-hand sides, pass opshift.RightHandSides(array)"


class RightHandSides:
    """A `second_moment` made from your own right-hand sides: ``R = b bᵀ / k``.

    Args:
        b: In any shape that `ShiftedInverse.solve` takes: (n,), (n, k), or a grid's own.
    """

    def __init__(self, b: ArrayLike) -> None:
        values = as_floats(b, "b", finite=False)
        # A field may hold anything at inactive cells, which only the model knows.
        if not np.isfinite(values).any():
            as_floats(b, "b")
        _scaled(values[np.isfinite(values)])
        frame = Frame.of(b)
        self._b = frame.around(values.copy()) if frame else frozen(values)


def _scaled(b: Floats) -> Floats:
    """Only R's direction matters, and its scale could overflow the sums."""
    if not b.any():
        raise InputError("b is zero, which leaves no right-hand side of interest")
    return frozen(b / np.abs(b).max())


def _dense_root(matrix: Floats) -> Floats:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -1e-8 * eigenvalues[-1]:
        raise InputError(
            f"second_moment has the eigenvalue {eigenvalues[0]:.3g}; it must be positive "
            f"semidefinite, or {_NOT_SQUARE_HINT}"
        )
    kept = eigenvalues > 1e-15 * eigenvalues[-1]
    return np.ascontiguousarray(vectors[:, kept] * np.sqrt(eigenvalues[kept]), dtype=np.float64)


def _sparse_root(matrix: Any) -> Linear:
    """From L D Lᵀ. A tiny shift lets a semidefinite matrix through."""
    shifted = sp.csc_array(matrix + 1e-12 * abs(matrix).max() * sp.eye_array(matrix.shape[0]))
    factor = splu(shifted, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    pivots = factor.U.diagonal()
    if (pivots <= 0).any() or (factor.perm_r != factor.perm_c).any():
        raise InputError("second_moment is not positive semidefinite")
    lower = as_sparse(factor.L @ sp.diags_array(np.sqrt(pivots)), "second_moment")
    return lower[factor.perm_r]


def _root(matrix: Linear) -> Linear:
    """A Q with Q Qᵀ = matrix."""
    size = matrix.shape[0]
    if isinstance(matrix, LinearOperator):
        if size > 2 * _LARGEST_DENSE:
            raise InputError(
                "second_moment is too large to form; give a sampler or a sparse matrix"
            )
        matrix = apply(matrix, np.eye(size), "second_moment")
    largest = abs(matrix).max()
    if largest == 0:
        raise InputError("second_moment is zero, which leaves no right-hand side of interest")
    if abs(matrix - matrix.T).max() > 1e-6 * largest:
        raise InputError(f"second_moment is not symmetric; {_NOT_SQUARE_HINT}")
    if isinstance(matrix, np.ndarray):
        return _dense_root(matrix)
    diagonal = matrix.diagonal()
    if matrix.count_nonzero() == np.count_nonzero(diagonal):
        require_entries(diagonal, diagonal >= 0, "second_moment", "it must not be negative")
        return as_linear(np.sqrt(diagonal), "second_moment")
    return _dense_root(matrix.toarray()) if size <= _LARGEST_DENSE else _sparse_root(matrix)


class SecondMoment:
    """R in the form that probes are drawn from: a factor, a sampler, or neither for I."""

    def __init__(self, given: Any, model: Model) -> None:
        self.size = size = model.size
        self.factor: Linear = None
        self.sampler: Callable[[np.random.Generator], ArrayLike] | None = None
        self.white = isinstance(given, str)  # asked for by name, which overrides a known load
        if isinstance(given, str):
            if given != "white":
                raise InputError(f"second_moment is {given!r}; the only name is 'white'")
        elif isinstance(given, RightHandSides):
            self.factor = _scaled(model._gather(given._b, "b")[0])
        elif callable(given) and not isinstance(given, LinearOperator):
            self.sampler, self._model = given, model
        elif given is not None:
            square = Frame.of(given) is not None and given.shape[0] == given.shape[-1]
            ordered = model._in_order(given, "second_moment", square=square)
            matrix = as_linear(ordered, "second_moment")
            if matrix.shape[0] != size:
                raise InputError(
                    f"second_moment has {matrix.shape[0]} rows; the model has {size} unknowns"
                )
            # What is not square can only be a set of right-hand sides.
            self.factor = (
                _root(matrix) if matrix.shape[1] == size else _scaled(as_floats(matrix, "b"))
            )

    def apply(self, x: Floats) -> Floats:
        """R x, where R is not given by a sampler."""
        return x if self.factor is None else apply(self.factor, self.factor.T @ x)

    def _sample(self, rng: np.random.Generator) -> Floats:
        sampled = self._model._in_order(self.sampler and self.sampler(rng), "second_moment")
        return checked_result(sampled, (self.size,), "second_moment")

    def install(self, options: _core.Options) -> None:
        if self.white:
            options.set_white()
        elif self.sampler is not None:
            options.set_moment_sampler(
                self.size, lambda key: self._sample(np.random.default_rng(key))
            )
        elif factor := to_operator(self.factor, "second_moment"):
            options.set_moment_factor(factor)
