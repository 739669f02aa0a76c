"""The counts of a chain's steps: a directed edge list, or a square matrix."""

import numpy as np
import scipy.sparse as sp

from ._adjacency import Adjacency, table_as_matrix
from ._formats.content import Content
from ._graph import Graph, to_graph
from ._tables.edge_list import named_ends, plain_names
from ._tables.table import Column
from ._text.source import Source, option


def _is_matrix(source: Source, values: np.ndarray) -> bool:
    """For a square of numbers without labels."""
    if len(values) > 3 or (values[:, :2] % 1).any():
        return True
    raise source.error(
        "it may be a matrix of counts or a list of steps; label a matrix's rows and columns, or "
        f"for a list set {option('source')} and {option('target')}, or save it as 'edges' in a .npz"
    )


def _matrix(content: Content) -> Adjacency | None:
    if content.matrix is not None:
        return Adjacency(content.matrix)
    if content.table is not None:
        if named_ends(plain_names(content.table.names)):
            return None
        return table_as_matrix(content.table, lambda values: _is_matrix(content.source, values))
    if "edges" in content.arrays:
        return None
    values = content.floats(content.chosen_array())
    square = values.ndim == 2 and values.shape[0] == values.shape[1]
    return (
        Adjacency(sp.csr_array(values)) if square and _is_matrix(content.source, values) else None
    )


def read_counts(
    content: Content, source: Column | None, target: Column | None, weight: Column | bool | None
) -> Graph:
    """Its edges are directed, its weights are the counts, and self loops stay."""
    found = _matrix(content) if source is target is weight is None else None
    if found is None:
        listed = to_graph(content, source, target, weight, mirrored=False)
        return Graph(listed.edges, listed.weights)
    entries = sp.coo_array(found.matrix)
    if entries.shape[0] != entries.shape[1]:
        raise content.source.error(f"it has shape {entries.shape}; counts must be square")
    nodes = np.arange(entries.shape[0]) + content.first_id if found.labels is None else found.labels
    edges = nodes[np.c_[entries.row, entries.col]]
    if (negative := np.flatnonzero(entries.data < 0)).size:
        start, end = edges[negative[0]]
        raise content.source.error(f"the count from {start} to {end} is negative")
    return Graph(edges, np.asarray(entries.data, dtype=np.float64), nodes)
