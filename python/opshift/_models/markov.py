"""A Markov chain, estimated from counts of its transitions."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._convert.arrays import Floats, Sparse, as_nonnegative, as_positive, as_sparse
from .._errors import DisconnectedError, InputError
from ..noise._law import Layout, Noise
from .importing import edge_weights, labelled_matrix
from .labelled import _LabelledModel
from .labels import as_labels, label_list, locate, number_ends, row_labels, stated_order
from .transitions import aligned_table, steps_of


@dataclass(frozen=True)
class Multinomial(Noise):
    """Each row of a chain's counts, drawn again with the same total."""

    def _native(self, layout: Layout) -> _core.Noise:
        raise InputError("noise is the law of a MarkovModel's counts; it serves no other model")


class MarkovModel(_LabelledModel):
    """``I − discount·P`` without the grounded states, with P the counts over their rows' totals.

    Its noise is the multinomial law of each row. Its parameters are the counts of `edges`.

    Args:
        counts: A square matrix, dense or sparse, of the steps from each row's state to each
            column's. They may be fractional, as when scaled down for correlated steps.
        discount: Above 0 and at most 1. With 1, every state must be able to reach the ground.
        ground: The labels of the states where the chain stops. The others are the unknowns.
        nodes: The states' labels. The default is a DataFrame's own, or 0, 1, 2, ...
    """

    _symmetric = False

    def __init__(
        self, counts: Any, *, discount: float = 1.0, ground: Any = None, nodes: Any = None
    ) -> None:
        if hasattr(counts, "columns") and nodes is None:
            counts = aligned_table(counts)
        counts, labels = labelled_matrix(counts, nodes, "counts")
        entries = sp.coo_array(as_sparse(counts, "counts"))
        size = entries.shape[0]
        if entries.shape != (size, size) or size == 0:
            raise InputError(f"counts has shape {entries.shape}; it must be square")
        labels = row_labels(labels, size)
        entries.eliminate_zeros()
        self._assemble(labels, np.c_[entries.row, entries.col], entries.data, discount, ground)

    def _assemble(
        self, labels: NDArray[Any], edges: NDArray[Any], counts: Any, discount: float, ground: Any
    ) -> "MarkovModel":
        if (negative := np.flatnonzero(counts < 0)).size:
            start, end = labels[edges[negative[0]]]
            raise InputError(
                f"the count from {start} to {end} is {counts[negative[0]]}; it must not be negative"
            )
        self._discount = as_positive(discount, "discount")
        self._set_nodes(labels, ground)
        self._edges, values = _core.add_possible(
            len(labels), edges.astype(np.int32), self._ground, np.array(counts, np.float64)
        )
        self._start(values, Multinomial(), Layout(len(values)))
        return self

    @classmethod
    def from_edges(
        cls,
        edges: ArrayLike,
        counts: ArrayLike | None = None,
        *,
        discount: float = 1.0,
        ground: Any = None,
        nodes: Any = None,
    ) -> "MarkovModel":
        """From (m, 2) labels, as (from, to), and their counts. Without counts, a row is one step.

        Repeated rows add, and a count of 0 says that the transition is possible. `nodes` lists
        every label in the order wanted; the default is ascending.
        """
        ends = as_labels(edges, "edges")
        if ends.ndim != 2 or ends.shape[1] != 2 or not len(ends):
            raise InputError(f"edges has shape {ends.shape}; it must be (m, 2)")
        values = as_nonnegative(1.0 if counts is None else counts, "counts")
        if values.shape not in ((), ends.shape[:1]):
            raise InputError(f"counts has shape {values.shape}; it must be ({len(ends)},)")
        labels, positions = number_ends(ends, nodes)
        values = np.broadcast_to(values, len(ends))
        return cls.__new__(cls)._assemble(labels, positions, values, discount, ground)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        weight: str | None = "weight",
        discount: float = 1.0,
        ground: Any = None,
        nodes: Any = None,
    ) -> "MarkovModel":
        """From a directed networkx graph or multigraph, with the counts in `weight`."""
        if not hasattr(graph, "is_directed") or not graph.is_directed():
            raise InputError(
                f"graph is a {type(graph).__name__}; it must be a directed networkx graph"
            )
        listed = list(graph.edges(data=True))
        counts = as_nonnegative(edge_weights(listed, weight), "counts")
        labels = stated_order(graph if nodes is None else nodes)
        ends = locate(labels, label_list(end for *pair, _ in listed for end in pair), "graph")
        return cls.__new__(cls)._assemble(labels, ends.reshape(-1, 2), counts, discount, ground)

    @classmethod
    def from_trajectories(
        cls,
        trajectories: Any,
        *,
        lag: int = 1,
        discount: float = 1.0,
        ground: Any = None,
        nodes: Any = None,
    ) -> "MarkovModel":
        """From one sequence of states' labels, or a list or dict of sequences.

        One step of the chain is `lag` steps of a trajectory. Such windows overlap, so each counts
        ``1 / lag``.
        """
        steps = steps_of(trajectories, lag)
        return cls.from_edges(steps, 1 / lag, discount=discount, ground=ground, nodes=nodes)

    def _start(self, parameters: Floats, noise: Noise, layout: Layout) -> None:
        self._noise, self._layout = noise, layout
        self._native = self._labelled(lambda: self._build(parameters, None))

    def _build(self, parameters: Floats, noise: _core.Noise | None) -> _core.Model:
        states = len(self._labels)
        return _core.markov_model(states, self._edges, self._discount, self._ground, parameters)

    def _explain(self, error: DisconnectedError) -> str:
        names = self._name_some(error.unknowns)
        return re.sub(r", such as \d+,", lambda _: f" ({names})", str(error))

    def matrix(self) -> Sparse:
        """``I − discount·P`` over the unknowns, as a SciPy CSR array."""
        matrix = super().matrix()
        matrix.eliminate_zeros()
        return matrix

    @property
    def edges(self) -> NDArray[Any]:
        """The labels, as (from, to), of each transition that counts as possible."""
        return self._labels[self._edges]
