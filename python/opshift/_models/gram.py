"""A sum of weighted outer products: a subsampled Hessian, or a Gram matrix with a ridge."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._convert.arrays import (
    Floats,
    Sparse,
    as_floats,
    as_nonnegative,
    as_sparse,
    is_sparse_matrix,
    require_entries,
    to_core,
)
from .._errors import invalid
from ..noise._law import Layout, Noise
from .base import Model


def as_known(known: Any, size: int) -> "Sparse | None":
    """One value or a vector stands for a diagonal."""
    if known is None:
        return None
    if not is_sparse_matrix(known):
        known = as_floats(known, "known")
        if known.ndim < 2:
            known = sp.diags_array(known if known.ndim else np.full(size, known))
    matrix = as_sparse(known, "known")
    if matrix.shape != (size, size):
        raise invalid("known", f"has shape {matrix.shape}; the model has {size} unknowns")
    matrix.eliminate_zeros()
    return matrix


def as_groups(group: ArrayLike | None, count: int, name: str) -> NDArray[np.int32]:
    """The parameter of each of `count` items."""
    if group is None:
        return np.arange(count, dtype=np.int32)
    indices = as_floats(group, name)
    if indices.shape != (count,):
        raise invalid(name, f"has shape {indices.shape}; it must be ({count},)")
    whole = (indices >= 0) & (indices < 2**31 - 1) & (indices == np.round(indices))
    require_entries(indices, whole, name, "it must be the index of a parameter")
    return indices.astype(np.int32)


def one_per_group(
    values: ArrayLike, groups: NDArray[np.int32], name: str, exact: bool, signed: bool = False
) -> Floats:
    """Groups may leave parameters unused, unless `exact` is set."""
    count = int(groups.max(initial=-1)) + 1
    array = as_floats(values, name) if signed else as_nonnegative(values, name)
    if array.ndim == 0:
        return np.full(count, array)
    if array.ndim != 1 or len(array) < count or (exact and len(array) > count):
        raise invalid(name, f"has shape {array.shape}; it must be one value, or ({count},)")
    return array


class GramModel(Model):
    """``known + rowsᵀ diag(weights) rows``, with noisy weights.

    For a subsampled Hessian, `rows` is the data, the weights are the loss's curvatures, `known` is
    the ridge, and the noise is `Bernoulli`, `Poisson` or `Resample`.

    Args:
        rows: An (m, n) matrix. A dense one gets dense kernels.
        weights: The observed weights: one for all, one per row, or one per group.
        noise: Their noise law.
        known: The noise-free part: one value or a vector for a diagonal, or a symmetric matrix.
        group: For each row, the index of its weight, where rows share weights.
    """

    def __init__(
        self,
        rows: Any,
        weights: ArrayLike = 1.0,
        *,
        noise: Noise,
        known: Any = None,
        group: ArrayLike | None = None,
    ) -> None:
        self._rows: Any = (
            as_sparse(rows, "rows") if sp.issparse(rows) else as_floats(rows, "rows").copy()
        )
        if self._rows.ndim != 2 or 0 in self._rows.shape:
            raise invalid("rows", f"has shape {self._rows.shape}; it must be (m, n), and not empty")
        self._known = as_known(known, self._rows.shape[1])
        groups = as_groups(group, self._rows.shape[0], "group")
        self._group = groups[:0] if group is None else groups
        values = one_per_group(weights, groups, "weights", exact=group is None)
        self._start(values, noise, Layout(len(values)))

    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        rows = to_core(self._rows) if hasattr(self._rows, "indptr") else self._rows
        known = None if self._known is None else to_core(self._known)
        return _core.gram_model(rows, self._group, known, parameters, noise)
