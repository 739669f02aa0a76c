"""A user's matrix in any form: dense, sparse, a diagonal, or a LinearOperator."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from .. import _core
from .._errors import InputError, invalid
from .arrays import Floats, as_floats, as_sparse, frozen, is_sparse_matrix, to_core

# After `as_linear`: None for the identity, a 2D array, a CSR array or a LinearOperator.
Linear: TypeAlias = Any


def as_linear(matrix: Any, name: str) -> Linear:
    if matrix is None or isinstance(matrix, LinearOperator):
        return matrix
    if is_sparse_matrix(matrix):
        return as_sparse(matrix, name)
    values = as_floats(matrix, name)
    if values.ndim not in (1, 2) or values.size == 0:
        raise invalid(name, f"has shape {values.shape}; it must be a matrix or its diagonal")
    return frozen(values) if values.ndim == 2 else as_sparse(sp.diags_array(values), name)


def checked_result(result: Any, shape: tuple[int, ...], name: str) -> Floats:
    """What a user's function returned, if it has this shape."""
    values = as_floats(result, f"the result of {name}")
    if values.shape != shape:
        raise InputError(f"the result of {name} has shape {values.shape}; it must be {shape}")
    return values


def apply(matrix: Linear, x: Floats, name: str = "a LinearOperator") -> Floats:
    if matrix is None:
        return x
    return checked_result(matrix @ x, (matrix.shape[0], *x.shape[1:]), name)


def transposed(matrix: Linear, name: str) -> Linear:
    if isinstance(matrix, LinearOperator):
        try:
            matrix.rmatvec(np.zeros(matrix.shape[0]))
        except NotImplementedError:
            raise invalid(name, "has no rmatvec, which the transposed inverse needs") from None
    return None if matrix is None else matrix.T


def to_operator(matrix: Linear, name: str) -> _core.Operator | None:
    if matrix is None:
        return None
    if isinstance(matrix, LinearOperator):
        rows, columns = matrix.shape
        return _core.callback_operator(rows, columns, lambda block: apply(matrix, block, name))
    if isinstance(matrix, np.ndarray):
        return _core.dense_operator(matrix)
    return _core.sparse_operator(to_core(matrix))
