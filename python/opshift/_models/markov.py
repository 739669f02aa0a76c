"""A Markov chain, estimated from counts of its transitions."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._convert.arrays import Floats, Sparse, as_count, as_nonnegative, as_positive
from .._errors import CountsWarning, DroppedDataWarning, InputError, LabelWarning, invalid
from .._messages import Message
from .._messages import labels as naming
from ..noise._law import Layout, Noise
from ..noise._learned import Learned
from . import doubts
from .chain_noise import Multinomial, learned, restricted
from .cross_table import table_steps
from .direction import forwards
from .importing import networkx_edges
from .labelled import _LabelledModel
from .labels import as_labels, first_few, label_list, number_ends, stated_order
from .possible import stated_pairs
from .transitions import steps_of


class _Options(NamedTuple):
    discount: float
    ground: Any
    possible: Any
    reversible: bool
    largest_set: bool
    gaps: Any = None


class MarkovModel(_LabelledModel):
    """``I − discount·P`` without the grounded states, with P the counts over their rows' totals.

    Its noise is the multinomial law of each row. Its parameters are the counts of `edges`.

    Args:
        counts: A square matrix, dense or sparse, of the steps from each row's state to each
            column's. They may be fractional, as when scaled down for correlated steps. A
            DataFrame aligns by its labels and its axes' names, and its totals are left out.
        discount: Above 0 and at most 1. With 1, a solve needs a ground that every state can reach.
        ground: The labels of the states where the chain stops. The others are the unknowns.
        nodes: The states' labels. The default is a DataFrame's own, or 0, 1, 2, ...
        noise: The law that `noise.learn` gave with these counts, from several periods of them.
            The default takes the steps for independent.
        possible: The transitions that could have been seen: ``"all"``, ``"listed"``, or (m, 2)
            labels besides those listed. The default adds every reverse if most were seen, but
            none out of states that were never left.
        reversible: Take for P the likeliest matrix with detailed balance.
        largest_set: Keep only the most states that reach each other, and their ways to the
            ground. A warning and `dropped` name the rest.
    """

    _symmetric = False
    _lag = 1

    def __init__(
        self,
        counts: Any,
        *,
        discount: float = 1.0,
        ground: Any = None,
        nodes: Any = None,
        noise: Noise | None = None,
        possible: Any = None,
        reversible: bool = False,
        largest_set: bool = False,
    ) -> None:
        labels, edges, values, cells = table_steps(counts, nodes)
        law = restricted(learned(noise, math.prod(np.shape(counts))), cells)
        options = _Options(discount, ground, possible, reversible, largest_set)
        self._assemble(labels, edges, values, options, law)

    def _assemble(
        self,
        labels: NDArray[Any],
        edges: NDArray[Any],
        counts: Any,
        options: _Options,
        law: Learned | None = None,
        lag: int | None = None,
    ) -> "MarkovModel":
        """With a `lag`, the edges are a trajectory's steps in their order."""
        if (negative := np.flatnonzero(counts < 0)).size:
            start, end = labels[edges[negative[0]]]
            raise InputError(
                f"the count from {start} to {end} is {counts[negative[0]]}; it must not be negative"
            )
        self._discount = as_positive(options.discount, "discount")
        self._reversible = bool(options.reversible)
        self._set_nodes(labels, options.ground)
        stated = stated_pairs(forwards(options.possible), labels)
        counts, named = np.array(counts, np.float64), [] if lag else doubts.named_totals(labels)
        totals = [state for state in named if self._chain(edges).summed_axes(counts, state)]
        self._totals, self._dropped = labels[totals], labels[:0]

        def keep(states: NDArray[Any]) -> None:
            nonlocal edges, counts, stated, law
            numbers = self._renumber(states)
            edges, stated = numbers[edges], numbers[stated]
            kept = (edges >= 0).all(axis=1)
            edges, counts, stated = edges[kept], counts[kept], stated[(stated >= 0).all(axis=1)]
            law = restricted(law, kept)

        if totals:
            keep(np.delete(np.arange(len(labels)), totals))
        for label in labels[[state for state in named if state not in totals]].tolist():
            CountsWarning._give(
                Message(naming(str(label), [label]), code="totals") + " is taken for a state, but "
                "looks like a row or column of totals; if it is one, leave it out"
            )
        if options.gaps is None or len(label_list(options.gaps)):
            self._warn_of_gaps(bool(lag))
        if options.largest_set:
            keep(self._largest_set(edges, counts))
        word = options.possible if isinstance(options.possible, str | None) else "listed"
        if lag:
            steps = edges.astype(np.int32)
            self._edges, values, blocks = self._chain(stated).tally_steps(steps, lag, word)
            self._lag, law = lag, Learned(blocks, _sums=True)
        else:
            chain, unseen = self._chain(np.r_[edges, stated]), np.zeros(len(stated))
            self._edges, values = chain.add_possible(np.r_[counts, unseen], word)
            if law:
                rows = [chain.add_possible(np.r_[row, unseen], word)[1] for row in law._table]
                law = replace(law, _table=np.array(rows))
        settled = [CountsWarning] if lag else []  # the steps were counted here
        self._start(values, law or Multinomial(), Layout(len(values)), *settled)
        return self

    def _chain(self, edges: NDArray[Any]) -> _core.Markov:
        pairs = edges.astype(np.int32)
        return _core.Markov(
            len(self._labels), pairs, self._discount, self._ground, self._reversible
        )

    def _renumber(self, kept: NDArray[Any]) -> NDArray[Any]:
        """Keeps these states. Returns each state's new number, or −1."""
        labels = self._labels
        self._set_nodes(stated_order(labels[kept]), labels[self._ground].tolist())
        numbers = np.full(len(labels), -1)
        numbers[kept] = np.arange(len(kept))
        return numbers

    def _node(self, node: Any, name: str) -> int:
        if node in self._dropped.tolist():
            raise invalid(name, f"names {node!r}, which lies outside the largest connected set")
        return super()._node(node, name)

    def _warn_of_gaps(self, in_frames: bool) -> None:
        for state in sorted(set(doubts.unassigned(self._labels)) - set(self._ground.tolist())):
            label = self._labels.tolist()[state]
            remedy = (
                f"to split the trajectories there, give gaps={label!r} (--gaps {label}); if it is "
                "a state, gaps=[] (--gaps '')"
                if in_frames
                else "if so, leave out the steps from it and to it, and otherwise rename it"
            )
            doubt = " is taken for a state, but may mark frames that have none; "
            LabelWarning._give(naming(repr(label), [label]) + doubt + remedy)

    def _largest_set(self, edges: NDArray[Any], counts: Floats) -> NDArray[Any]:
        labels, kept = self._labels, np.asarray(self._chain(edges).largest_set(counts))
        self._dropped = np.delete(labels, kept)
        if count := len(self._dropped):
            share = counts[~np.isin(edges, kept).all(axis=1)].sum() / max(counts.sum(), 1e-300)
            names = naming(first_few(self._dropped), self._dropped.tolist())
            DroppedDataWarning._give(
                f"{count} of {len(labels)} states (" + names + ") lie outside the largest "
                f"connected set, and were dropped with {100 * share:.3g}% of the steps"
            )
        return kept

    @classmethod
    def from_edges(
        cls,
        edges: ArrayLike,
        counts: ArrayLike | None = None,
        *,
        discount: float = 1.0,
        ground: Any = None,
        nodes: Any = None,
        noise: Noise | None = None,
        possible: Any = None,
        reversible: bool = False,
        largest_set: bool = False,
    ) -> "MarkovModel":
        """From (m, 2) labels, as (from, to), and their counts. Without counts, a row is one step.

        Repeated rows add, and a count of 0 says that the transition is possible. `nodes` lists
        every label in the order wanted; the default is ascending. A DataFrame's columns go by
        their names, if those are such as ``to, from`` or ``next_state, state``.
        """
        ends = as_labels(forwards(edges), "edges")
        if ends.ndim != 2 or ends.shape[1] != 2 or not len(ends):
            raise invalid("edges", f"has shape {ends.shape}; it must be (m, 2)")
        values = as_nonnegative(1.0 if counts is None else counts, "counts")
        if values.shape not in ((), ends.shape[:1]):
            raise invalid("counts", f"has shape {values.shape}; it must be ({len(ends)},)")
        labels, positions = number_ends(ends, nodes)
        values = np.broadcast_to(values, len(ends))
        options = _Options(discount, ground, possible, reversible, largest_set)
        law = learned(noise, len(ends))
        return cls.__new__(cls)._assemble(labels, positions, values, options, law)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        weight: str | None = "weight",
        discount: float = 1.0,
        ground: Any = None,
        nodes: Any = None,
        possible: Any = None,
        reversible: bool = False,
        largest_set: bool = False,
    ) -> "MarkovModel":
        """From a directed networkx graph or multigraph, with the counts in `weight`."""
        labels, edges, weights = networkx_edges(graph, weight, nodes, directed=True)
        counts = as_nonnegative(weights, "counts")
        options = _Options(discount, ground, possible, reversible, largest_set)
        return cls.__new__(cls)._assemble(labels, edges, counts, options)

    @classmethod
    def from_trajectories(
        cls,
        trajectories: Any,
        *,
        axis: int | str | None = None,
        lag: int = 1,
        gaps: Any = None,
        discount: float = 1.0,
        ground: Any = None,
        nodes: Any = None,
        possible: Any = None,
        reversible: bool = False,
        largest_set: bool = False,
    ) -> "MarkovModel":
        """From one sequence of states' labels, or a list or dict of sequences.

        In a table, `axis` is the number or name of the axis along which the trajectories lie side
        by side: 0 if each row is one. Without it, an array's rows are taken, with a warning.

        One step of the chain is `lag` steps of a trajectory. Such windows overlap, so each counts
        ``1 / lag``. How much the counts scatter is learned from blocks of the steps.

        A trajectory is split at frames that are masked, NaN or None, and at those whose label is
        `gaps` or among them, such as −1.
        """
        lag = as_count(lag, "lag")
        ends = steps_of(trajectories, lag, gaps, axis)
        labels, steps = number_ends(as_labels(ends, "edges"), nodes)
        options = _Options(discount, ground, possible, reversible, largest_set, gaps)
        counts = np.full(len(steps), 1 / lag)
        return cls.__new__(cls)._assemble(labels, steps, counts, options, lag=lag)

    def _native_law(self) -> Any:
        return None if isinstance(self._noise, Multinomial) else super()._native_law()

    def _build(self, parameters: Floats, noise: _core.Noise | None) -> _core.Model:
        return self._chain(self._edges).model(parameters, noise)

    def matrix(self) -> Sparse:
        """``I − discount·P`` over the unknowns, as a SciPy CSR array."""
        matrix = super().matrix()
        matrix.eliminate_zeros()
        return matrix

    @property
    def edges(self) -> NDArray[Any]:
        """The labels, as (from, to), of each transition that counts as possible."""
        return self._labels[self._edges]

    @property
    def lag(self) -> int:
        """The frames of a trajectory in one step of the chain."""
        return self._lag

    @property
    def dropped(self) -> NDArray[Any]:
        """The labels of the states that `largest_set` left out."""
        return self._dropped.copy()
