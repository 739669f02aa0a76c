"""Finite elements with a noisy coefficient per element or per region."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._convert.arrays import Floats, Sparse, as_floats, frozen, to_core
from .._convert.frames import Frame, Indices
from .._errors import invalid
from ..noise._law import Layout, Noise
from .base import Aliases
from .gram import as_groups, as_known, one_per_group
from .labelled import _LabelledModel
from .labels import as_labels, rank


def _is_list_of_blocks(matrices: Any) -> bool:
    """Whether a list's first entry has three axes."""
    depth, entry = 0, matrices
    while isinstance(entry, list | tuple) and entry:
        depth, entry = depth + 1, entry[0]
    return depth > 0 and depth + getattr(entry, "ndim", 0) == 4


def _as_blocks(matrices: Any, dofs: Any) -> tuple[list[Floats], list[NDArray[Any]]]:
    """Private copies of the matrices, and the labels, for each kind of element."""
    several = _is_list_of_blocks(matrices)
    if not several:
        matrices, dofs = [matrices], [dofs]
    if not isinstance(dofs, list | tuple) or len(dofs) != len(matrices):
        raise invalid("dofs", f"must be a list of {len(matrices)} blocks, as matrices is")
    blocks = [as_floats(block, "matrices").copy() for block in matrices]
    labels = [as_labels(block, "dofs") for block in dofs]
    for k, (local, own) in enumerate(zip(blocks, labels, strict=True)):
        if own.ndim != 2 or own.size == 0 or local.shape != (*own.shape, own.shape[1]):
            raise invalid(
                "matrices",
                f"has shape {local.shape} and dofs has shape {own.shape}"
                + f" in block {k}" * several
                + "; they must be (elements, k, k) and (elements, k)",
            )
    return blocks, labels


def _as_points(points: ArrayLike, count: int) -> Floats:
    given = as_floats(points, "points")
    found = given[:, None] if given.ndim == 1 else given
    found = found if found.shape[:1] == (count,) else found.T
    if found.ndim != 2 or len(found) != count or not 1 <= found.shape[1] <= 3:
        raise invalid(
            "points",
            f"has shape {given.shape}; it must be ({count}, axes) or (axes, {count}), with one to "
            "three axes: a position for each degree of freedom in dofs, as in scikit-fem's doflocs",
        )
    return frozen(np.array(found, order="C"))


class ElementModel(_LabelledModel):
    """The sum of each element's matrix times its coefficient.

    Loads may have an entry for each unknown, or for each degree of freedom, held ones included, in
    ascending order. Results have the load's length, with the boundary values in their places.

    Args:
        matrices: (elements, k, k) symmetric positive semidefinite matrices, for a coefficient of 1;
            or a list of such blocks, one for each kind of element.
        dofs: (elements, k) degrees of freedom, or a list with those of each block.
        coefficients: The observed ones: one for all, one per element, or one per region. The
            elements of several blocks follow one another.
        noise: Their noise law.
        group: For each element, the index of its coefficient, where regions share coefficients.
        ground: The degrees of freedom that are held fixed. The others are the unknowns, ascending.
        known: A noise-free part, over the unknowns or over all degrees of freedom: one value, a
            diagonal, or a symmetric matrix.
        transfer: If `coefficients` are measured values: what makes them coefficients; see
            `opshift.transfer`.
        points: The position of each of the N degrees of freedom, as (N, axes) or (axes, N). They
            give better denoising, the iterative solver, noise that is correlated in space, and
            learning the noise from one scan.
    """

    _points: Floats | None = None
    _coupling: "Sparse | None" = None  # the entries of `known` between the unknowns and the ground

    def __init__(
        self,
        matrices: ArrayLike | Sequence[ArrayLike],
        dofs: ArrayLike | Sequence[ArrayLike],
        coefficients: ArrayLike = 1.0,
        *,
        noise: Noise,
        group: ArrayLike | None = None,
        ground: Any = (),
        known: Any = None,
        transfer: Any = None,
        points: ArrayLike | None = None,
    ) -> None:
        self._measure(noise, transfer)
        self._matrices, labels = _as_blocks(matrices, dofs)
        distinct, positions = rank(np.concatenate([block.ravel() for block in labels]))
        pieces = np.split(positions, np.cumsum([block.size for block in labels[:-1]], dtype=int))
        self._dofs = [p.reshape(block.shape) for p, block in zip(pieces, labels, strict=True)]
        self._set_nodes(distinct, ground)
        if len(self._nodes) == 0:
            raise invalid("ground", "holds every degree of freedom, which leaves no unknown")
        self._set_known(known)
        if points is not None:
            self._points = _as_points(points, len(distinct))
        self._group = as_groups(group, sum(map(len, labels)), "group")
        values = one_per_group(
            coefficients, self._group, "coefficients", group is None, self._signed
        )
        self._start(values, noise, Layout(len(values)))

    def _set_known(self, given: Any) -> None:
        known: Any = self._in_order(given, "known", square=True)
        if known is not None and not sp.issparse(known):
            known = as_floats(known, "known")
        if known is None or not self._is_full(known.shape):
            self._known = as_known(known, len(self._nodes))
            return
        whole: Any = as_known(known, len(self._labels))
        rows = whole[self._free()]
        self._known, self._coupling = rows[:, self._free()], rows[:, self._grounded_places()]

    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        known = None if self._known is None else to_core(self._known)
        points = np.zeros(0) if self._points is None else self._points.ravel()
        parts = self._dofs, self._matrices, self._group, self._ground, known, points
        return _core.element_model(
            len(self._labels), *parts, parameters, noise, self._native_transfer()
        )

    def _free(self) -> Indices:
        return np.delete(np.arange(len(self._labels)), self._ground)

    def _is_full(self, shape: tuple[int, ...]) -> bool:
        """Whether an array has rows for the held degrees of freedom too."""
        return len(shape) in (1, 2) and shape[0] == len(self._labels) > len(self._nodes)

    def _locate(self, given: Any, shape: tuple[int, ...], name: str) -> Indices | None:
        where = super()._locate(given, shape, name)
        if where is None and self._is_full(shape):
            return np.arange(math.prod(shape)).reshape(shape)[self._free()]
        if where is None and len(self._ground) and shape and shape[0] != self.size:
            raise invalid(
                name,
                f"has shape {shape}; it must have a row for each of the {self.size} unknowns, or "
                f"for each of the {len(self._labels)} degrees of freedom",
            )
        return where

    def _aliases(self, b: Any, shape: tuple[int, ...], name: str) -> Aliases:
        if super()._locate(b, shape, name) is not None:
            return super()._aliases(b, shape, name)
        held = np.array(self._grounded_places(), dtype=np.intp)
        return held, self.size + np.arange(len(held)), np.ones(len(held))

    def _is_full_boundary(self, boundary: Any) -> bool:
        if boundary is None or hasattr(boundary, "items") or Frame.of(boundary):
            return False
        shape = as_floats(boundary, "boundary", finite=False).shape
        return shape == (len(self._labels),) != self._ground.shape

    def _fixed(self, boundary: Any) -> "_core.Boundary":
        if self._is_full_boundary(boundary):
            boundary = as_floats(boundary, "boundary", finite=False)[self._ground]
        return super()._fixed(boundary)

    def _sources_like(self, boundary: Any) -> Any:
        return np.zeros(len(self._labels) if self._is_full_boundary(boundary) else self.size)

    def _places(self, where: Any, name: str) -> "list[_core.Place]":
        places = super()._places(where, name)
        if self._coupling is not None:
            coupled = np.compress(
                np.ravel(abs(self._coupling).sum(axis=0)), self._grounded_places()
            )
            if np.isin(places, coupled).any():
                raise invalid(
                    name,
                    "would leave out what known passes to the ground there; give known over the "
                    "unknowns alone, or as a diagonal",
                )
        return places

    def _with_held(self, columns: Floats, held: Floats) -> Floats:
        if self._coupling is None:
            return columns
        driven: Floats = columns - np.asarray(self._coupling @ held)[:, None]
        return driven

    @property
    def points(self) -> Floats | None:
        """Each degree of freedom's position, as a read-only (N, axes) array; or None."""
        return self._points
