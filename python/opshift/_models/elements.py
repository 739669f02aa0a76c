"""Finite elements with a noisy coefficient per element or per region."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._convert.arrays import Floats, as_floats, as_sparse, frozen, to_core
from .._errors import InputError
from ..noise._law import Layout, Noise
from .base import Model
from .gram import as_groups, as_known, one_per_group
from .labels import as_labels, ground_values, label_list, locate, rank


def _factor(matrices: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Rows whose outer products sum to each matrix, and the element that each belongs to."""
    # A unit diagonal keeps unknowns of different units from hiding each other's eigenvalues.
    scales = np.sqrt(np.abs(np.einsum("eii->ei", matrices)))
    scales[scales == 0] = 1
    scaled = matrices / (scales[:, :, np.newaxis] * scales[:, np.newaxis])
    skew = np.abs(scaled - scaled.transpose(0, 2, 1))
    if skew.max() > 1e-6:
        e, i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise InputError(
            f"matrices[{e}] is not symmetric: its entries [{i}, {j}] and [{j}, {i}] differ"
        )
    eigenvalues, vectors = np.linalg.eigh(scaled)
    if eigenvalues.min() < -1e-5:
        raise InputError(f"matrices[{eigenvalues[:, 0].argmin()}] is not positive semidefinite")
    element, mode = np.nonzero(eigenvalues > 1e-14 * matrices.shape[1])
    rows = (
        vectors[element, :, mode]
        * np.sqrt(eigenvalues[element, mode, np.newaxis])
        * scales[element]
    )
    return element, rows


class ElementModel(Model):
    """The sum of each element's matrix times its coefficient.

    Args:
        matrices: (elements, k, k) symmetric positive semidefinite matrices, for a coefficient of 1.
        dofs: (elements, k) degrees of freedom.
        coefficients: The observed ones: one for all, one per element, or one per region.
        noise: Their noise law.
        group: For each element, the index of its coefficient, where regions share coefficients.
        ground: The degrees of freedom that are held fixed. The others are the unknowns, ascending.
        known: A noise-free part over the unknowns: one value, a diagonal, or a symmetric matrix.
    """

    def __init__(
        self,
        matrices: ArrayLike,
        dofs: ArrayLike,
        coefficients: ArrayLike = 1.0,
        *,
        noise: Noise,
        group: ArrayLike | None = None,
        ground: Any = (),
        known: Any = None,
    ) -> None:
        local, labels = as_floats(matrices, "matrices"), as_labels(dofs, "dofs")
        if labels.ndim != 2 or labels.size == 0 or local.shape != (*labels.shape, labels.shape[1]):
            raise InputError(
                f"matrices has shape {local.shape} and dofs has shape {labels.shape}; they must be "
                "(elements, k, k) and (elements, k)"
            )
        self._labels, positions = rank(labels)
        self._ground = locate(self._labels, label_list(ground), "ground")
        free = np.delete(np.arange(len(self._labels)), self._ground)
        if len(free) == 0:
            raise InputError("ground holds every degree of freedom, which leaves no unknown")
        self._nodes = frozen(self._labels[free])
        self._known = as_known(known, len(free))
        groups = as_groups(group, len(labels), "group")
        values = one_per_group(coefficients, groups, "coefficients", exact=group is None)

        element, entries = _factor(local)
        row = np.repeat(np.arange(len(element)), labels.shape[1])
        rows = sp.csc_array(
            (entries.ravel(), (row, positions[element].ravel())),
            shape=(len(element), len(self._labels)),
        )
        self._rows = as_sparse(rows[:, free], "matrices")
        self._ground_rows = as_sparse(rows[:, np.unique(self._ground)], "matrices")
        self._group = groups[element]
        self._start(values, noise, Layout(len(values)))

    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        known = None if self._known is None else to_core(self._known)
        return _core.gram_model(to_core(self._rows), self._group, known, parameters, noise)

    def _boundary_load(self, boundary: Any) -> tuple[float, Floats]:
        fixed = ground_values(self._labels, self._ground, boundary)[np.unique(self._ground)]
        flows = self.parameters[self._group] * (self._ground_rows @ fixed)
        return 0.0, np.asarray(-(self._rows.T @ flows), dtype=np.float64)

    @property
    def nodes(self) -> NDArray[Any]:
        """The degree of freedom of each unknown."""
        return self._nodes
