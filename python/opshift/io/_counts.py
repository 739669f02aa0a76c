"""The counts of a chain's steps: a directed edge list, or a matrix, for one period or several."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._messages import advice
from .._models.direction import named_direction, side
from ._adjacency import Adjacency, even_rows, last_cells, table_as_matrix
from ._formats.content import Content
from ._graph import Graph, to_graph
from ._pair_repeats import read_pair_repeats
from ._places import read_pairs
from ._tables.dialect import is_word, looks_like_header
from ._tables.edge_list import choose_columns, named_ends, plain_names, settle_header
from ._tables.table import Column, Table
from ._text.numbers import parse_labels, unguarded
from ._text.source import Source

_TALLEST = 100  # rows of a cross table, for each of its columns


def _is_matrix(source: Source, values: np.ndarray) -> bool:
    """For a square of numbers without labels."""
    if len(values) > 3 or (values[:, :2] % 1).any():
        return True
    raise source.error(
        advice(
            "it may be a matrix of counts or a list of steps; label a matrix's rows and columns, "
            "or for a list set {source} and {target}, or save it as 'edges' in a .npz"
        )
    )


def _cross_table(table: Table) -> Adjacency | None:
    """With labels above the columns and before the rows. A state may lack its row or column."""
    rows = even_rows(table) if len(table.lines) <= _TALLEST * table.width else None
    if not rows or len(rows) < 2 or table.source.format.header is False:
        return None
    height, width = len(rows) - 1, len(rows[-1]) - 1
    corner = rows[0][0] if len(rows[0]) > width else ""
    texts = [row[0] for row in rows[1:]] + rows[0][-width:]
    if width < 2 or not all(texts) or (corner and not is_word(corner)):
        return None
    labels = parse_labels(texts)
    down, across = labels[:height].tolist(), labels[height:].tolist()
    if len(set(down)) < height or len(set(across)) < width or set(down).isdisjoint(across):
        return None
    if any(is_word(cell) for row in rows[1:] for cell in row[1:]):
        return None
    if not corner and height > width <= 3 and down + across == [*range(height), *range(width)]:
        return None  # a list, with the numbers that pandas gives its rows and columns
    if corner and width == 2 and not is_word(rows[0][2]):
        table.source.warn("it is read as a list of steps; if it is a matrix, empty its first cell")
        return None
    if side(corner) > 0:
        table.source.warn(
            f"steps are read from rows to columns, though the first cell is {corner!r}; if the "
            "rows are where they end, transpose the table, and otherwise empty that cell",
        )
    places = {label: k for k, label in enumerate(dict.fromkeys(down + across))}
    entries = sp.coo_array(last_cells(table, rows, height, width))
    ends = entries.row, np.array([places[label] for label in across])[entries.col]
    matrix = sp.csr_array((entries.data, ends), shape=(len(places), len(places)))
    return Adjacency(matrix, np.array(list(places), dtype=labels.dtype))


def _direction(table: Table) -> tuple[int, int] | None:
    """The columns whose names say from and to. Above names, it takes them for the header."""
    first = table.row(0)
    unsettled = (not table.names or table.commented) and table.source.format.header is None
    named = len(table.lines) > 1 and looks_like_header(first) and named_direction(first)
    if unsettled and named and set(first).isdisjoint(table.cells()[table.width :]):
        table.take_header()
    return named_direction(table.names or [])


def _names_two_ends(table: Table) -> bool:
    """Above a square of numbers, start and end may well be states."""
    square = table.width == len(table.lines) > 3
    return not square and _direction(table) is not None


def _matrix(content: Content) -> Adjacency | None:
    if content.matrix is not None:
        return Adjacency(content.matrix)
    if (table := content.table) is not None:
        if table.aside is not None or named_ends(plain_names(table.names)):
            return None
        if found := _cross_table(table):
            return found
        if _names_two_ends(table):
            return None
        return table_as_matrix(table, lambda values: _is_matrix(content.source, values))
    if "edges" in content.arrays:
        return None
    values = content.floats(content.chosen_array())
    square = values.ndim == 2 and values.shape[0] == values.shape[1]
    return (
        Adjacency(sp.csr_array(values)) if square and _is_matrix(content.source, values) else None
    )


def _listed(
    content: Content, source: Column | None, target: Column | None, weight: Column | bool | None
) -> Graph:
    table, names = content.table, ["1", "2"]
    if table is not None:
        if (named := _direction(table)) and source is target is None:
            source, target = named[0] + 1, named[1] + 1
        settle_header(table, [source, target])
        ends = choose_columns(table, source, target, weight)[0]
        names = [table.describe([end]) for end in ends]
    listed = to_graph(content, source, target, weight, mirrored=False)
    read = f"steps go from column {names[0]} to column {names[1]}"
    return Graph(listed.edges, listed.weights, None, (read,))


def read_counts(
    content: Content, source: Column | None, target: Column | None, weight: Column | bool | None
) -> Graph:
    """Its edges are directed, its weights are the counts, and its note says the direction."""
    found = _matrix(content) if source is target is weight is None else None
    if found is None:
        return _listed(content, source, target, weight)
    entries = sp.coo_array(found.matrix)
    if entries.shape[0] != entries.shape[1]:
        raise content.source.error(f"it has shape {entries.shape}; counts must be square")
    nodes = np.arange(entries.shape[0]) + content.first_id if found.labels is None else found.labels
    edges = nodes[np.c_[entries.row, entries.col]]
    if (negative := np.flatnonzero(entries.data < 0)).size:
        start, end = edges[negative[0]]
        raise content.source.error(f"the count from {start} to {end} is negative")
    read = "steps go from each row's state to each column's"
    return Graph(edges, np.asarray(entries.data, dtype=np.float64), nodes, (read,))


def read_count_repeats(
    contents: list[Content],
    column: Column | None,
    source: Column | None,
    target: Column | None,
    weight: Column | bool | None,
) -> Graph:
    """As `read_counts`, with weights of (periods, pairs)."""
    directions: list[str] = []

    def read(content: Content) -> Graph:
        steps = read_counts(content, source, target, weight)
        directions.extend(steps._notes)
        table = content.table
        headed = table is not None and (table.names or is_word(table.row(0)[0] or "corner"))
        return replace(steps, nodes=None) if headed else steps  # its states may differ by period

    steps = read_pair_repeats(contents, column, read, directed=True)
    if len(steps.weights) < 2:
        raise contents[0].source.error(
            "one period of counts cannot show their noise; give a file for each, or --repeats "
            "COLUMN with two or more periods, or leave --noise out"
        )
    return replace(steps, _notes=(*dict.fromkeys(directions), *steps._notes))


def read_steps(content: Content) -> list[list[str]]:
    """A table of pairs of states, as (from, to)."""
    table = content.table
    if table is None or not (named := _direction(table)):
        return read_pairs(content)
    texts, codes = table.ids(named)
    return [[unguarded(texts[start]), unguarded(texts[end])] for start, end in codes]
