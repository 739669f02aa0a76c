"""Finite elements with a noisy coefficient per element or per region."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats, as_floats, to_core
from .._errors import invalid
from ..noise._law import Layout, Noise
from .gram import as_groups, as_known, one_per_group
from .labelled import _LabelledModel
from .labels import as_labels, rank


class ElementModel(_LabelledModel):
    """The sum of each element's matrix times its coefficient.

    Args:
        matrices: (elements, k, k) symmetric positive semidefinite matrices, for a coefficient of 1.
        dofs: (elements, k) degrees of freedom.
        coefficients: The observed ones: one for all, one per element, or one per region.
        noise: Their noise law.
        group: For each element, the index of its coefficient, where regions share coefficients.
        ground: The degrees of freedom that are held fixed. The others are the unknowns, ascending.
        known: A noise-free part over the unknowns: one value, a diagonal, or a symmetric matrix.
        transfer: If `coefficients` are measured values: what makes them coefficients; see
            `opshift.transfer`.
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
        transfer: Any = None,
    ) -> None:
        self._measure(noise, transfer)
        local, labels = as_floats(matrices, "matrices"), as_labels(dofs, "dofs")
        if labels.ndim != 2 or labels.size == 0 or local.shape != (*labels.shape, labels.shape[1]):
            raise invalid(
                "matrices",
                f"has shape {local.shape} and dofs has shape {labels.shape}; they must be "
                "(elements, k, k) and (elements, k)",
            )
        distinct, positions = rank(labels)
        self._set_nodes(distinct, ground)
        if len(self._nodes) == 0:
            raise invalid("ground", "holds every degree of freedom, which leaves no unknown")
        self._known = as_known(self._in_order(known, "known", square=True), len(self._nodes))
        groups = as_groups(group, len(labels), "group")
        values = one_per_group(coefficients, groups, "coefficients", group is None, self._signed)

        self._matrices, self._dofs, self._group = local.copy(), positions, groups
        self._start(values, noise, Layout(len(values)))

    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        known = None if self._known is None else to_core(self._known)
        parts = self._dofs, self._matrices, self._group, self._ground, known
        return _core.element_model(
            len(self._labels), *parts, parameters, noise, self._native_transfer()
        )
