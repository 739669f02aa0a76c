"""Edges from symmetric matrices.

Messages call the rows by their `labels`, or else by numbers that start at `first`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._convert.arrays import Floats, as_sparse, to_core
from .._errors import InputError
from .._messages import Part

Split = tuple[NDArray[np.int32], Floats, Floats]  # the edges, their weights, and the row sums

_ADVICE = {
    "from_laplacian": Part(
        "remedy", ". In Python, a Laplacian goes to GraphModel.from_matrix", "from_matrix"
    ),
    "from_adjacency": (
        ". In Python, use GraphModel.from_adjacency for an adjacency matrix, and ElementModel, "
        "GramModel or CustomModel for others"
    ),
}


def _split(
    split: Callable[..., Split], given: Any, name: str, first: int, labels: Any, *options: bool
) -> tuple[int, Split]:
    matrix = as_sparse(given, name, first=first, labels=labels)
    size = matrix.shape[0]

    def reword(part: Part) -> Any:
        if part.kind != "node":
            return _ADVICE.get(part.name)
        named = labels is not None and len(labels) >= size
        label = labels[list(part.nodes)].tolist()[0] if named else part.nodes[0] + first
        return Part("labels", repr(label), nodes=(label,))

    try:
        return size, split(to_core(matrix), *options)
    except InputError as error:
        raise error._saying(error._message.reworded(reword)) from None


def split_adjacency(
    adjacency: Any, *, first: int = 0, labels: Any = None
) -> tuple[int, NDArray[np.int32], Floats]:
    """The size, edges and weights."""
    size, (edges, weights, _) = _split(_core.from_adjacency, adjacency, "adjacency", first, labels)
    return size, edges, weights


def split_laplacian(laplacian: Any, *, labels: Any = None, floating: bool = False) -> Split:
    types = laplacian.dtypes if hasattr(laplacian, "columns") else [getattr(laplacian, "dtype", 0)]
    single = all(dtype == np.float32 for dtype in types)
    return _split(_core.from_laplacian, laplacian, "matrix", 0, labels, bool(floating), single)[1]
