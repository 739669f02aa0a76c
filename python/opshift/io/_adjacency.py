"""Adjacency matrices: telling a dense one from an edge list, and taking their edges."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._convert.arrays import Floats, Sparse
from .._errors import InputError
from .._messages import advice
from .._models.adjacency import split_adjacency
from ._formats.content import Content
from ._formats.npy import parsing
from ._tables.dialect import is_word
from ._tables.table import Table
from ._text.names import Spelling, folded
from ._text.numbers import parse_labels, parse_numbers
from ._text.source import Source


class Adjacency(NamedTuple):
    matrix: Sparse
    labels: NDArray[Any] | None = None


def _is_triangle(values: NDArray[Any]) -> bool:
    """Whether there are entries on one side of the diagonal, and only there."""
    return bool(np.tril(values, -1).any() != np.triu(values, 1).any())


def _mirrored(values: Floats) -> Sparse:
    return sp.csr_array(values + values.T - np.diag(values.diagonal()))


def _is_adjacency(source: Source, values: Floats, stated: bool) -> bool:
    """For a square of numbers. With up to three columns, it could also be an edge list."""
    symmetric = np.allclose(values, values.T, rtol=1e-6, atol=0)
    hollow = not values.diagonal().any()
    if len(values) > 3:
        undirected = symmetric or (hollow and _is_triangle(values))
        return bool((undirected or hollow) if stated else (undirected and hollow))
    if not symmetric or len(values) < 2:
        if stated and not np.tril(values).any():
            return True
        if len(values) == 3 and hollow and _is_triangle(values):
            source.warn(
                "it is read as an edge list; if it is one triangle of an adjacency matrix, label "
                "its rows and columns"
            )
        return False
    if (values[:, :2] % 1).any():
        return stated or hollow
    if hollow and not stated and len(values) == 3:
        raise source.error(
            advice(
                "it may be an adjacency matrix or an edge list; for a matrix, give --kind graph or "
                "label its rows and columns, and for a list, set {source} and {target}, or save it "
                "as 'edges' in a .npz"
            )
        )
    return stated and hollow


def last_cells(table: Table, rows: list[list[str]], height: int, width: int) -> Floats:
    """The last cells of the last rows."""
    top = len(table.lines) - height
    cells = [cell for row in rows[-height:] for cell in row[-width:]]
    return parse_numbers(
        cells,
        table.source.format.decimal,
        table.delimiter == ";",
        lambda index, message: table.error(top + index // width, message),
    ).reshape(height, width)


def even_rows(table: Table) -> list[list[str]] | None:
    """With the header, which may lack its first cell. None if the others differ in length."""
    head = [table.names] if table.names and not table.commented else []
    rows = head + [table.row(i) for i in range(len(table.lines))]
    if all(len(row) == table.width and not row[-1] for row in rows):  # a delimiter ends each row
        rows = [row[:-1] for row in rows]
    width = len(rows[-1])
    if not width or any(len(row) != width for row in rows[1:]) or len(rows[0]) < width - 1:
        return None
    return rows


def _labels(texts: list[str]) -> NDArray[Any] | None:
    labels = parse_labels(texts) if all(texts) else None
    return labels if labels is not None and len(set(labels.tolist())) == len(texts) else None


def _labelled_twice(table: Table, rows: list[list[str]]) -> Adjacency | None:
    """With the same labels above the columns and before the rows, in any order."""
    size = len(rows) - 1
    if len(rows[-1]) != len(rows) or size < 2:
        return None
    corner = rows[0][0] if len(rows[0]) > size else ""
    spelled = Spelling()
    down = _labels([spelled(row[0]) for row in rows[1:]])
    across = _labels(list(map(spelled, rows[0][-size:])))
    if across is None or down is None or set(across.tolist()) != set(down.tolist()):
        return None
    if corner not in ("", "Unnamed: 0") and (size < 3 or not is_word(corner)):
        return None
    place = {label: k for k, label in enumerate(across.tolist())}
    values = last_cells(table, rows, size, size)[:, [place[label] for label in down.tolist()]]
    return Adjacency(sp.csr_array(values), down)


def _require_same_order(table: Table, across: list[str], down: list[str]) -> None:
    """Columns go by position only if their names say nothing else, as V1, V2, ... do."""
    if set(map(folded, across)).isdisjoint(map(folded, down)):
        return
    for column, row in zip(across, down, strict=True):
        if folded(column) != folded(row):
            raise table.error(
                -1,
                f"the column {column!r} stands where the rows have {row!r}; a matrix needs the "
                "same labels on its rows and its columns",
            )


def table_as_matrix(table: Table, accepts: Callable[[Floats], bool]) -> Adjacency | None:
    """`accepts` decides for a square of numbers that could be something else."""
    if abs(len(table.lines) - table.width) > 2 or not (rows := even_rows(table)):
        return None
    head, width = rows[: len(rows) - len(table.lines)], len(rows[-1])
    if found := _labelled_twice(table, rows):
        return found
    size, texts = width, None
    if len(rows) == width + 1:
        texts = rows[0]
    elif len(rows) - len(head) == width - 1 and all(is_word(row[0]) for row in rows[len(head) :]):
        size, texts = width - 1, [row[0] for row in rows[len(head) :]]
    elif len(rows) != width or head:
        return None
    labels = _labels(texts) if texts else None
    if len(rows[0]) != width or not size or (texts is not None and labels is None):
        return None
    try:
        values = last_cells(table, rows, size, size)
    except InputError:
        return None
    if not accepts(values):
        return None
    if head and texts and size < width:
        _require_same_order(table, head[0][1:], texts)
    return Adjacency(sp.csr_array(values), labels)


def _half_empty(table: Table) -> Adjacency | None:
    """A matrix whose cells on one side of the diagonal are empty, or absent from their rows."""
    head = [table.names] if table.names and not table.commented else []
    size, top, last = len(head) + len(table.lines), (head or [table.row(0)])[0], table.row(-1)
    if size < 3 or abs(max(len(top), len(last)) - size) > 1:
        return None
    rows = head + [table.row(i) for i in range(len(table.lines))]
    if any(any(row[size:]) for row in rows):
        return None
    rows = [(row + [""] * size)[:size] for row in rows]
    down = [row[0] for row in rows[1:]]
    labels = _labels(down) if rows[0][1:] == down else None
    body = rows if labels is None else [row[1:] for row in rows[1:]]
    filled = np.array([list(map(bool, row)) for row in body])
    if not _is_triangle(filled) or (labels is None and (head or not filled.diagonal().all())):
        return None
    spare = np.tri(len(body), dtype=bool)
    for i, j in np.argwhere(~filled & (spare.T if np.tril(filled, -1).any() else spare)):
        body[i][j] = "0"
    values = last_cells(table, body, len(body), len(body))
    if labels is None and values.diagonal().any():
        return None
    return Adjacency(_mirrored(values), labels)


def find_adjacency(content: Content, stated: bool) -> Adjacency | None:
    """None if the content is better read as an edge list."""
    if content.matrix is not None:
        return Adjacency(content.matrix)
    if content.table is not None and (found := _half_empty(content.table)):
        return found
    found = _dense(content, stated)
    if found is None or not _is_triangle(values := found.matrix.toarray()):
        return found
    content.source.warn(
        "one triangle of the matrix holds only zeros, so each entry of the other is taken for an "
        "edge in both directions; if they are directed steps, give --kind markov"
    )
    return Adjacency(_mirrored(values), found.labels)


def _dense(content: Content, stated: bool) -> Adjacency | None:
    if content.table is not None:
        return table_as_matrix(
            content.table, lambda values: _is_adjacency(content.source, values, stated)
        )
    if "edges" in content.arrays:
        return None
    array = content.chosen_array()
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.dtype.kind not in "biuf":
        return None
    values = content.floats(array)
    if len(values) > 3 or _is_adjacency(content.source, values, stated):
        return Adjacency(sp.csr_array(values))
    return None


def split(content: Content, adjacency: Adjacency) -> tuple[NDArray[Any], NDArray[Any], Floats]:
    """The nodes, edges and weights."""
    (matrix, labels), first = adjacency, content.first_id
    nodes = np.arange(max(matrix.shape)) + first if labels is None else labels
    entries = sp.coo_array(matrix)
    negative = np.flatnonzero((entries.data < 0) & (entries.row != entries.col))
    if len(negative):
        k = negative[0]
        raise content.source.error(
            f"entry ({nodes[entries.row[k]]}, {nodes[entries.col[k]]}) is {entries.data[k]:g}; a "
            "weight must not be negative. If this is a Laplacian, use read_matrix (--kind matrix)"
        )
    if labels is not None:
        unequal = sp.coo_array(abs(matrix - matrix.T) > 1e-6 * abs(matrix))
        if unequal.nnz:
            i, j = unequal.row[0], unequal.col[0]
            raise content.source.error(
                f"the matrix is not symmetric: entry ({nodes[i]}, {nodes[j]}) is {matrix[i, j]} "
                f"but ({nodes[j]}, {nodes[i]}) is {matrix[j, i]}"
            )
    with parsing(content.source):
        _, edges, weights = split_adjacency(matrix, first=first)
    return nodes, nodes[edges], weights
