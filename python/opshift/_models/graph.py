"""A graph Laplacian with noisy edge weights."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._convert.arrays import Floats, as_floats, as_nonnegative
from .._errors import MissingZerosWarning, invalid
from ..noise._law import Layout, Noise
from .adjacency import split_adjacency, split_laplacian
from .importing import edges_law, labelled_matrix, networkx_edges
from .labelled import _LabelledModel
from .labels import as_labels, number_ends, row_labels
from .possible import unseen_edges


class GraphModel(_LabelledModel):
    """The Laplacian of a weighted graph, plus ``diag(decay)``, with one parameter per edge.

    Args:
        edges: (m, 2) node labels: whole numbers or names. Each undirected edge is listed once.
            Self loops do not enter the matrix, and parallel edges add.
        weights: The m observed weights, or one for all.
        noise: Their noise law.
        ground: The labels of the nodes that are held fixed. The others are the unknowns.
        decay: A known term on the diagonal: one value, or one per unknown. A dict or Series goes
            by label.
        nodes: Every label, in the order wanted; it may name nodes without edges. The default is
            the labels in `edges`, ascending.
        floating: Allow components with neither ground nor decay, and use the pseudo-inverse on
            them: the load's mean is ignored there, and the solution has mean zero.
        possible: For counts, the pairs that could have been seen: ``"all"``, ``"listed"``, or
            (m, 2) labels. Those that `edges` lacks follow it, with a count of 0. On a large
            graph, ``"all"`` takes the likeliest.
        transfer: If `weights` are measured values: what makes them weights; see
            `opshift.transfer`. Its zeros need no `floating`.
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
        floating: bool = False,
        possible: Any = None,
        transfer: Any = None,
    ) -> None:
        self._measure(noise, transfer)
        labels = as_labels(edges, "edges")
        if labels.size == 0:
            if nodes is None:
                raise invalid("edges", "is empty; the graph needs an edge, or a list of nodes")
            labels = labels.reshape(0, 2)
        if labels.ndim != 2 or labels.shape[1] != 2:
            raise invalid("edges", f"has shape {labels.shape}; it must be (m, 2)")
        order, positions = number_ends(labels, nodes)
        self._assemble(order, positions, weights, noise, ground, decay, floating, possible)

    def _assemble(
        self,
        labels: NDArray[Any],
        edges: NDArray[np.int32],
        weights: ArrayLike | None,
        noise: Noise,
        ground: Any,
        decay: ArrayLike,
        floating: bool,
        possible: Any,
        rest: Floats | None = None,
    ) -> "GraphModel":
        """`rest` is a known diagonal over all nodes, of either sign, that `decay` adds to."""
        self._edges, self._floating = edges, bool(floating)
        self._set_nodes(labels, ground)
        self._decay = as_nonnegative(self._in_order(decay, "decay"), "decay").copy()
        if self._decay.shape not in ((), self._nodes.shape):
            raise invalid(
                "decay",
                f"has shape {self._decay.shape}; it must be one value, or one for each of "
                f"the {len(self._nodes)} unknowns",
            )
        if rest is not None:
            self._decay = self._decay + np.delete(rest, self._ground)
        self._layout = Layout(len(edges))
        read = as_floats if self._signed else as_nonnegative
        values = read(1.0 if weights is None else weights, "weights")
        values = self._flatten(values, "weights") if values.ndim else np.full(len(edges), values)
        unseen = unseen_edges(possible, labels, edges, values, noise)
        if len(unseen):
            self._edges, values = np.r_[edges, unseen], np.r_[values, np.zeros(len(unseen))]
        settled = [] if possible is None else [MissingZerosWarning]
        self._start(values, noise, Layout(len(values)), *settled)
        return self

    @classmethod
    def from_adjacency(
        cls,
        adjacency: Any,
        *,
        noise: Noise,
        ground: Any = (),
        decay: ArrayLike = 0.0,
        nodes: Any = None,
        floating: bool = False,
        possible: Any = None,
    ) -> "GraphModel":
        """From a symmetric matrix of weights, dense or sparse. Its diagonal is ignored.

        `nodes` labels its rows; the default is a DataFrame's own labels, or 0, 1, 2, ... If it
        lists a DataFrame's labels, it sets their order. The parameters follow `edges`. `noise` may
        have been learned from such matrices.
        """
        adjacency, stated, order = labelled_matrix(adjacency, nodes, "adjacency")
        size, edges, weights = split_adjacency(adjacency, labels=stated)
        labels = row_labels(stated, size)
        noise = edges_law(noise, size, order, edges, 1)
        return cls.__new__(cls)._assemble(
            labels, edges, weights, noise, ground, decay, floating, possible
        )

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        noise: Noise,
        ground: Any = (),
        decay: ArrayLike = 0.0,
        nodes: Any = None,
        floating: bool = False,
        possible: Any = None,
    ) -> "GraphModel":
        """From an assembled symmetric matrix with no positive entry off its diagonal.

        Those entries become the noisy edges. What is left of the diagonal, the row sums, is taken
        as known, and `decay` adds to it. A sum within the rounding of the entries is zero. `nodes`
        is as for `from_adjacency`.
        """
        matrix, stated, order = labelled_matrix(matrix, nodes, "matrix")
        edges, weights, rest = split_laplacian(matrix, labels=stated, floating=floating)
        labels = row_labels(stated, len(rest))
        noise = edges_law(noise, len(rest), order, edges, -1)
        return cls.__new__(cls)._assemble(
            labels, edges, weights, noise, ground, decay, floating, possible, rest
        )

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        noise: Noise,
        weight: str | None = "weight",
        ground: Any = (),
        decay: ArrayLike = 0.0,
        nodes: Any = None,
        floating: bool = False,
        possible: Any = None,
    ) -> "GraphModel":
        """From an undirected networkx graph or multigraph, with any labels.

        The unknowns follow ``list(graph)``, or `nodes`, and the parameters follow ``graph.edges``.
        `weight` names the edges' attribute. An edge without it weighs 1, with a warning if there
        are signs of other weights. For None, all weigh 1.
        """
        labels, edges, weights = networkx_edges(graph, weight, nodes, directed=False)
        return cls.__new__(cls)._assemble(
            labels, edges, weights, noise, ground, decay, floating, possible
        )

    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        count, decay = len(self._labels), self._decay.ravel()
        return _core.graph_model(
            count,
            self._edges,
            self._ground,
            decay,
            self._floating,
            parameters,
            noise,
            self._native_transfer(),
        )

    @property
    def edges(self) -> NDArray[Any]:
        """The two node labels of each parameter's edge."""
        return self._labels[self._edges]
