"""Edges from symmetric matrices.

Messages call the rows by their `labels`, or else by numbers that start at `first`.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._convert.arrays import Floats, Sparse, as_sparse, matrix_entry
from .._errors import InputError
from .rounding import row_sums


def as_symmetric(matrix: Any, name: str, *, first: int = 0, labels: Any = None) -> Sparse:
    """A private copy, with differences of round-off averaged away."""
    given = as_sparse(matrix, name, first=first, labels=labels)
    if given.shape[0] != given.shape[1] or given.shape[0] == 0:
        raise InputError(f"{name} has shape {given.shape}; it must be square")
    roots = np.sqrt(np.abs(given.diagonal()))
    excess = sp.coo_array(abs(given - given.T) - 1e-6 * abs(given))
    bad = np.flatnonzero(excess.data > 1e-12 * roots[excess.row] * roots[excess.col])
    if len(bad):
        i, j = excess.row[bad[0]], excess.col[bad[0]]
        one_sided = not sp.tril(given, -1).count_nonzero() or not sp.triu(given, 1).count_nonzero()
        raise InputError(
            f"{name} is not symmetric: entry {matrix_entry(i, j, first, labels)} is {given[i, j]} "
            f"but {matrix_entry(j, i, first, labels)} is {given[j, i]}"
            + ("; it holds one triangle, so add the other" if one_sided else "")
        )
    return as_sparse(given + (given.T - given) / 2, name)


def _upper(
    matrix: Sparse, sign: int, name: str, rule: str, first: int, labels: Any, slack: float = 0
) -> tuple[NDArray[np.int32], Floats]:
    """An entry of the wrong sign is dropped if it is within `slack` of both its diagonals."""
    entries, diagonal = sp.coo_array(sp.triu(matrix, 1)), np.abs(matrix.diagonal())
    weights = sign * entries.data
    wrong = weights < -slack * np.minimum(diagonal[entries.row], diagonal[entries.col])
    if wrong.any():
        k = np.argmax(wrong)
        where = matrix_entry(entries.row[k], entries.col[k], first, labels)
        raise InputError(f"{name}{where} is {entries.data[k]}; {rule}")
    edges = np.column_stack([entries.row, entries.col]).astype(np.int32)
    return edges[weights > 0], weights[weights > 0]


def split_adjacency(
    adjacency: Any, *, first: int = 0, labels: Any = None
) -> tuple[int, NDArray[np.int32], Floats]:
    """The size, edges and weights. The diagonal holds self loops, which do not count."""
    matrix = as_symmetric(adjacency, "adjacency", first=first, labels=labels)
    rule = "a weight must not be negative. In Python, a Laplacian goes to GraphModel.from_matrix"
    return matrix.shape[0], *_upper(matrix, 1, "adjacency", rule, first, labels)


def split_laplacian(
    laplacian: Any, *, labels: Any = None, floating: bool = False
) -> tuple[NDArray[np.int32], Floats, Floats]:
    """The edges, their weights, and the rest of the diagonal."""
    matrix = as_symmetric(laplacian, "matrix", labels=labels)
    matrix.eliminate_zeros()
    rule = (
        "a Laplacian-like matrix has no positive entry off its diagonal. In Python, use "
        "GraphModel.from_adjacency for an adjacency matrix, and ElementModel, GramModel or "
        "CustomModel for others"
    )
    types = laplacian.dtypes if hasattr(laplacian, "columns") else [getattr(laplacian, "dtype", 0)]
    single = all(dtype == np.float32 for dtype in types)
    edges, weights = _upper(matrix, -1, "matrix", rule, 0, labels, 1e-6 if single else 1e-12)
    return edges, weights, row_sums(matrix, single, floating)
