"""A graph Laplacian with noisy edge weights."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Floats, as_nonnegative, frozen
from .._errors import InputError
from ..noise._law import Layout, Noise
from .base import Model
from .labels import as_labels, label_list, locate, rank


class GraphModel(Model):
    """The Laplacian of a weighted graph, plus ``diag(decay)``, with one parameter per edge.

    Args:
        edges: (m, 2) node labels: whole numbers or names. Each undirected edge is listed once.
            Self loops do not enter the matrix, and parallel edges add.
        weights: The m observed weights, or one for all.
        noise: Their noise law.
        ground: The labels of the nodes that are held fixed. The others are the unknowns.
        decay: A known term on the diagonal: one value, or one per unknown.
        nodes: Every label, in the order wanted; it may name nodes without edges. The default is
            the labels in `edges`, ascending.
    """

    def __init__(
        self,
        edges: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        noise: Noise,
        ground: Any = (),
        decay: ArrayLike = 0.0,
        nodes: Any = None,
    ) -> None:
        labels = as_labels(edges, "edges")
        if labels.size == 0:
            if nodes is None:
                raise InputError("edges is empty; the graph needs an edge, or a list of nodes")
            labels = labels.reshape(0, 2)
        if labels.ndim != 2 or labels.shape[1] != 2:
            raise InputError(f"edges has shape {labels.shape}; it must be (m, 2)")
        if nodes is None:
            self._labels, self._edges = rank(labels)
        else:
            self._labels = as_labels(label_list(nodes), "nodes").copy()
            if len(set(self._labels.tolist())) != len(self._labels):
                raise InputError("nodes lists a label twice")
            self._edges = locate(self._labels, labels, "edges")
        self._ground = locate(self._labels, label_list(() if ground is None else ground), "ground")
        self._nodes = frozen(np.delete(self._labels, self._ground))
        self._decay = as_nonnegative(decay, "decay").copy()
        if self._decay.shape not in ((), self._nodes.shape):
            raise InputError(
                f"decay has shape {self._decay.shape}; it must be one value, or one for each of "
                f"the {len(self._nodes)} unknowns"
            )
        self._layout = Layout(len(labels))
        values = as_nonnegative(1.0 if weights is None else weights, "weights")
        values = self._flatten(values, "weights") if values.ndim else np.full(len(labels), values)
        self._start(values, noise, self._layout)

    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        return _core.graph_model(
            len(self._labels),
            self._edges,
            self._ground,
            self._decay.ravel(),
            False,
            parameters,
            noise,
        )

    def _name_unknown(self, unknown: int) -> str:
        return str(self._nodes[unknown])

    @property
    def nodes(self) -> NDArray[Any]:
        """The label of each unknown."""
        return self._nodes
