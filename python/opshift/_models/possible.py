"""The pairs that could have been counted, though they were not."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._convert.arrays import Floats
from .._errors import invalid
from ..noise._law import Noise
from .labels import as_labels, label_list, locate

Pairs = NDArray[np.int32]


def stated_pairs(possible: Any, labels: NDArray[Any]) -> Pairs:
    """The positions of the pairs that `possible` lists; none for None or a word."""
    if possible is None or isinstance(possible, str):
        if possible not in (None, "all", "listed"):
            raise invalid("possible", f"is {possible!r}; it must be 'all', 'listed' or pairs")
        return np.zeros((0, 2), np.int32)
    if np.iterable(possible) and not hasattr(possible, "shape"):
        possible = list(possible)
    pairs = as_labels(possible, "possible")
    if pairs.ndim > 2 and pairs.shape[1] == 2:  # the labels are tuples
        pairs = label_list(end for pair in possible for end in pair).reshape(-1, 2)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise invalid("possible", f"has shape {pairs.shape}; it must be (m, 2)")
    return locate(labels, pairs.reshape(-1, 2), "possible")


def unseen_edges(
    possible: Any, labels: NDArray[Any], edges: Pairs, counts: Floats, noise: Noise
) -> Pairs:
    """Those to append to a graph's edges, with a count of 0."""
    pairs, unit = stated_pairs(possible, labels), getattr(noise, "_count_unit", 0)
    everything = isinstance(possible, str) and possible == "all"
    if (everything or len(pairs)) and not unit:
        raise invalid("possible", f"needs a law of counts, such as noise.Poisson(); not {noise!r}")
    if everything:
        return _core.possible_edges(len(labels), edges, counts)
    if not len(pairs):
        return pairs
    ours, theirs = (np.sort(ends).astype(np.int64) @ [len(labels), 1] for ends in (edges, pairs))
    return np.column_stack(np.divmod(np.setdiff1d(theirs, ours), len(labels))).astype(np.int32)
