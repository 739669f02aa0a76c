"""The labels and weights that a DataFrame or a networkx graph brings along."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.frames import Frame, Indices, by_position, find, is_default, is_numbered
from .._errors import InputError, LabelWarning, invalid
from ..noise._law import Noise
from .labels import label_list, locate, stated_order

Order = tuple[Indices, Indices] | None


def matrix_order(matrix: Any, nodes: Any, name: str) -> tuple[Order, NDArray[Any] | None]:
    """Each label's row and column, unless they are in order, and the labels if there are any."""
    labels = None if nodes is None else stated_order(nodes)
    frame = Frame.of(matrix)
    square = frame and len(frame.indexes) == 2 and matrix.shape[0] == matrix.shape[1]
    if not frame or not square or all(map(is_default, frame.indexes)):
        return None, labels
    index, header = frame.indexes
    own = header if is_numbered(index) else index
    if not own.is_unique:
        if labels is None:
            raise invalid(name, "has a label twice; give the rows' labels in nodes")
        return None, labels
    rows = columns = np.arange(len(own))
    if index is not None and not is_default(header):
        found = find(header, index.tolist())
        if (found < 0).any():  # a file's header is read as text, and its first column as numbers
            found = find(header.map(str), list(map(str, index.tolist())))
        if (found >= 0).all() and not (is_default(index) and header.dtype.kind in "iu"):
            own, columns = index, found
        elif not is_numbered(index):
            by_position(name, "its columns do not have the labels of its rows")
    if labels is None:
        labels = stated_order(own.tolist())
    elif len(labels) == len(own) and ((order := find(own, labels.tolist())) >= 0).all():
        rows, columns = order, columns[order]
    moved = (np.diff(rows) < 0).any() or (np.diff(columns) < 0).any()
    return (rows, columns) if moved else None, labels


def labelled_matrix(matrix: Any, nodes: Any, name: str) -> tuple[Any, NDArray[Any] | None, Order]:
    """The matrix with its rows and columns in one order, their labels if any, and that order."""
    order, labels = matrix_order(matrix, nodes, name)
    if order:
        matrix = matrix[order] if Frame(matrix).dims else matrix.iloc[order]
    return matrix, labels, order


def edges_law(noise: Noise, size: int, order: Order, edges: NDArray[np.int32], sign: int) -> Noise:
    """A law that describes every entry of the user's matrix, cut down to the edges' entries."""
    if not isinstance(noise, Noise):
        return noise  # the model refuses it
    rows, columns = edges.astype(np.intp).T
    if order:
        rows, columns = order[0][rows], order[1][columns]
    return noise._of_entries(size, rows * size + columns, sign)


def _number(value: Any) -> Any:
    """Files often leave numbers as text. None for what is no number."""
    if not isinstance(value, str):
        return value
    try:
        return float(value)
    except ValueError:
        return None


def _edge_weights(edges: list[tuple[Any, Any, dict[Any, Any]]], weight: str | None) -> list[Any]:
    """The attribute `weight` of a networkx graph's edges, with 1 for those that lack it."""
    if weight is None:
        return [1] * len(edges)
    lacking = [(a, b) for a, b, data in edges if weight not in data]
    if len(lacking) == len(edges):
        if weight != "weight":
            raise invalid("weight", f"is {weight!r}, but no edge has that attribute")
        others = {
            repr(key)
            for *_, data in edges
            for key, value in data.items()
            if isinstance(_number(value), numbers.Real) and not isinstance(value, bool)
        }
        if others:
            LabelWarning._give(
                f"no edge has the attribute 'weight', so all weigh 1, though there is "
                f"{', '.join(sorted(others)[:5])}; name one as weight, or pass weight=None"
            )
    elif lacking:
        LabelWarning._give(
            f"the attribute {weight!r} is missing on {len(lacking)} of {len(edges)} edges, such as "
            f"{lacking[0]}; those weigh 1"
        )
    weights = [_number(data.get(weight, 1)) for *_, data in edges]
    for (a, b, data), number in zip(edges, weights, strict=True):
        if number is None:
            raise InputError(
                f"the {weight!r} of the edge {(a, b)} is {data[weight]!r}; it must be a number"
            )
    return weights


def networkx_edges(
    graph: Any, weight: str | None, nodes: Any, *, directed: bool
) -> tuple[NDArray[Any], NDArray[np.int32], list[Any]]:
    """The labels, each edge's two positions among them, and its weight."""
    if not hasattr(graph, "is_directed") or graph.is_directed() != directed:
        kind = "a directed" if directed else "an undirected"
        raise invalid("graph", f"is a {type(graph).__name__}; it must be {kind} networkx graph")
    listed = list(graph.edges(data=True))
    weights, labels = _edge_weights(listed, weight), stated_order(graph if nodes is None else nodes)
    ends = locate(labels, label_list(end for *pair, _ in listed for end in pair), "graph")
    return labels, ends.reshape(-1, 2), weights
