"""Edges from symmetric matrices."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._convert.arrays import Floats, Sparse, as_sparse
from .._errors import InputError


def as_symmetric(matrix: Any, name: str) -> Sparse:
    """A private copy, with differences of round-off averaged away."""
    given = as_sparse(matrix, name)
    if given.shape[0] != given.shape[1] or given.shape[0] == 0:
        raise InputError(f"{name} has shape {given.shape}; it must be square")
    roots = np.sqrt(np.abs(given.diagonal()))
    excess = sp.coo_array(abs(given - given.T) - 1e-6 * abs(given))
    bad = np.flatnonzero(excess.data > 1e-12 * roots[excess.row] * roots[excess.col])
    if len(bad):
        i, j = excess.row[bad[0]], excess.col[bad[0]]
        one_sided = not sp.tril(given, -1).count_nonzero() or not sp.triu(given, 1).count_nonzero()
        raise InputError(
            f"{name} is not symmetric: entry [{i}, {j}] is {given[i, j]} but [{j}, {i}] is "
            f"{given[j, i]}" + ("; it holds one triangle, so add the other" if one_sided else "")
        )
    return as_sparse(given + (given.T - given) / 2, name)


def _upper(matrix: Sparse, sign: int, name: str, rule: str) -> tuple[NDArray[np.int32], Floats]:
    entries = sp.coo_array(sp.triu(matrix, 1))
    weights = sign * entries.data
    if (weights < 0).any():
        k = np.argmax(weights < 0)
        raise InputError(f"{name}[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]}; {rule}")
    edges = np.column_stack([entries.row, entries.col]).astype(np.int32)
    return edges[weights > 0], weights[weights > 0]


def split_adjacency(adjacency: Any) -> tuple[int, NDArray[np.int32], Floats]:
    """The size, edges and weights. The diagonal holds self loops, which do not count."""
    matrix = as_symmetric(adjacency, "adjacency")
    rule = "a weight must not be negative. If this is a Laplacian, use GraphModel.from_matrix"
    return matrix.shape[0], *_upper(matrix, 1, "adjacency", rule)


def split_laplacian(laplacian: Any) -> tuple[NDArray[np.int32], Floats, Floats]:
    """The edges, their weights, and the rest of the diagonal."""
    matrix = as_symmetric(laplacian, "matrix")
    rule = (
        "a Laplacian-like matrix has no positive entry off its diagonal. For an adjacency matrix "
        "use GraphModel.from_adjacency, and for others ElementModel, GramModel or CustomModel"
    )
    edges, weights = _upper(matrix, -1, "matrix", rule)
    rest = np.asarray(matrix.sum(axis=1), dtype=np.float64)
    # A rest within round-off of zero must not pass for a ground.
    single = getattr(laplacian, "dtype", None) == np.float32
    slack = np.finfo(np.float32 if single else np.float64).eps * (np.diff(matrix.indptr) + 1)
    rest[np.abs(rest) <= slack * np.abs(matrix.diagonal())] = 0
    return edges, weights, rest
