"""Edge lists: which columns to take, and edges that are listed in both directions."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats, as_floats
from .._models.adjacency import split_adjacency
from .._models.labels import as_labels, rank
from ._binary import parsing
from ._content import Content
from ._dialect import looks_like_header
from ._numbers import is_number, parse_labels, whole_number
from ._source import Source, option
from ._table import Column, Table

# The names that the two node columns go by, without case or punctuation.
_ENDS = {
    "source": "target",
    "from": "to",
    "src": "dst",
    "fbus": "tbus",
    "frombus": "tobus",
    "fromnode": "tonode",
    "fromnodeid": "tonodeid",
    "node1": "node2",
    "id1": "id2",
    "start": "end",
    "u": "v",
    "i": "j",
    "row": "col",
}
_WEIGHTS = ("weight", "weights", "w", "conductance")
# A lone extra column with such a word in its name is still not taken for the weight.
_NOT_WEIGHT = re.compile(
    r"(?<![a-z])(id|index|no|nr|r|x|status|year|date)(?![a-z])|resist|react|imped|ohm|length|dist|time"
)


@dataclass(frozen=True, eq=False)
class Graph:
    """The arguments of a `GraphModel`.

    Attributes:
        edges: (m, 2) node labels: whole numbers, or names if any label is not one.
        weights: The m weights; ones if the file has none.
        nodes: Every label, if the file is a matrix and so can hold nodes without edges; else None.
    """

    edges: NDArray[Any]
    weights: Floats
    nodes: NDArray[Any] | None = None


def _plain_names(names: list[str] | None) -> list[str]:
    return [re.sub(r"[\W_]", "", name).lower() for name in names or []]


def _named_ends(names: list[str]) -> list[int] | None:
    return next(
        ([names.index(a), names.index(b)] for a, b in _ENDS.items() if a in names and b in names),
        None,
    )


def _stands_alone(table: Table) -> bool:
    """Whether no cell of the first row occurs again."""
    _, codes = table.distinct(range(table.width))
    return bool(codes[1:].min() > codes[0].max())


def _settle_header(table: Table, chosen: list[Column | None]) -> None:
    """Above names with no numbers, a header looks like any other row."""
    first = table.row(0)
    if table.source.format.header is not None or table.names or not looks_like_header(first):
        return
    known = _named_ends(_plain_names(first)) or any(column in first for column in chosen)
    if len(table.lines) == 1:
        if known:
            raise table.source.error("it holds a header, but no data")
    elif _stands_alone(table):
        if not known:
            raise table.error(0, f"this row may be a header or an edge; set {option('header')}")
        table.take_header()


def _columns(
    table: Table, source: Column | None, target: Column | None, weight: Column | bool | None
) -> tuple[list[int], int | None]:
    names, columns = _plain_names(table.names), table.data_columns()
    if (source is None) != (target is None):
        raise table.source.error(f"set both {option('source')} and {option('target')}, or neither")
    chosen = None if weight is None or isinstance(weight, bool) else table.find(weight, "weight")
    if chosen is None and weight is not False:
        chosen = next((names.index(name) for name in _WEIGHTS if name in names), None)
    if source is not None and target is not None:
        ends = [table.find(source, "source"), table.find(target, "target")]
    else:
        others = [c for c in columns if c != chosen and not (names and names[c] in ("id", "index"))]
        ends = _named_ends(names) or others[:2]
        numeric = list(map(table.is_numeric, others))
        spare = sum(numeric[2:]) > (weight is None and chosen is None)  # besides one for the weight
        mixed = len(others) > 2 and (not all(numeric[2:]) or numeric[:2] == [False, True])
        doubtful = (spare and (names or weight is None)) or (mixed and (names or not numeric[0]))
        if len(ends) < 2 or (doubtful and not _named_ends(names)):
            raise table.source.error(
                f"an edge list has two node columns and perhaps a weight, but this has the columns "
                f"{table.describe(columns)}; choose with {option('source')}, {option('target')} "
                "and "
                f"{option('weight')}. For a grid of coefficients, use read_array (--kind field)"
            )
    if len({*ends, chosen}) < 3:
        raise table.source.error("source, target and weight must be three different columns")
    rest = [c for c in columns if c not in ends and table.is_numeric(c)]
    if chosen is not None or weight is False or not rest:
        return ends, chosen
    if len(rest) > 1 or (names and _NOT_WEIGHT.search(table.describe(rest).lower())):
        raise table.source.error(
            f"it is not clear which column is the weight (of {table.describe(rest)}); name it with "
            f"{option('weight')}, or give False (none); add {option('resistance')} if the weight "
            "is 1 / value"
        )
    return ends, rest[0]


def node_columns(table: Table) -> list[int]:
    """The two that hold the nodes, in a table without weights."""
    _settle_header(table, [])
    return _columns(table, None, None, False)[0]


def _ends(table: Table, columns: list[int], stated: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    """The labels, and integers that are equal exactly where those are."""
    if (plain := table.integers(columns)) is not None:
        return plain, plain
    texts, codes = table.ids(columns)
    if (
        table.names
        and table.source.format.header is None
        and any(table.names[c] in texts for c in columns)
    ):
        raise table.error(-1, f"this row may be a header or a damaged edge; set {option('header')}")
    labels = parse_labels(texts)
    if not isinstance(labels[0], str):
        return labels[codes], labels[codes]
    if table.has_comments and any(text[0] in "#%" for text in texts) and not table.quoted:
        raise table.source.error("some node names start with # or %, like comments; quote them")
    if not stated and all(map(is_number, texts)):
        for code, text in enumerate(texts):
            if whole_number(text) is None and not text.isdigit():
                raise table.error(
                    table.first_row_with(codes, code),
                    f"the node id {text} is not a whole number; if it is meant as a name, "
                    f"set {option('source')} and {option('target')}",
                )
    return labels[codes], codes


def _from_arrays(content: Content) -> tuple[NDArray[Any], Floats | None]:
    edges = content.arrays["edges"] if "edges" in content.arrays else content.chosen_array()
    weights = content.arrays.get("weights")
    rivals = [name for name, array in content.arrays.items() if array.shape == edges.shape[:1]]
    if "edges" in content.arrays and weights is None and rivals:
        raise content.source.error(
            f"it has {rivals[0]!r}, but the weights must be called 'weights'"
        )
    if "edges" not in content.arrays and edges.ndim == 2 and np.array_equal(edges, edges.T):
        raise content.source.error(
            "it may be an adjacency matrix; save that as a sparse one, or the list as 'edges' in "
            "a .npz"
        )
    with parsing(content.source):
        if edges.ndim == 2 and edges.shape[1] == 3 and weights is None:
            edges, weights = edges[:, :2], edges[:, 2]
        if (
            edges.shape[1:] != (2,)
            or not len(edges)
            or (weights is not None and weights.shape != edges.shape[:1])
        ):
            raise content.source.error(
                f"the edges have shape {edges.shape}; they must be (m, 2), with m weights, or (m, "
                "3)"
            )
        return as_labels(edges, "edges"), None if weights is None else as_floats(weights, "weights")


def _listed_once(
    source: Source, edges: NDArray[Any], codes: NDArray[Any], weights: Floats, mirrored: bool | None
) -> NDArray[np.bool_]:
    """Which rows to keep, so that an edge given in both directions counts once."""
    everything = np.ones(len(edges), dtype=bool)
    if mirrored is False:
        return everything
    labels, ends = rank(codes)
    first, second = ends.astype(np.int64).T
    forward, backward = first < second, first > second
    if not (forward.any() and backward.any()):
        return everything
    _, pair = np.unique(
        np.minimum(first, second) * len(labels) + np.maximum(first, second), return_inverse=True
    )
    both = ((np.bincount(pair, forward) > 0) & (np.bincount(pair, backward) > 0))[pair]
    share = both.sum() / (forward | backward).sum()
    if mirrored is None and share <= 0.5:  # a few parallel edges
        return everything
    there, back = (np.bincount(pair, weights * way)[pair] for way in (forward, backward))
    unequal = both & ~np.isclose(there, back, rtol=1e-9, atol=0)
    if unequal.any():
        a, b = edges[np.argmax(unequal)]
        raise source.error(
            f"edges are listed in both directions, but {a}, {b} and {b}, {a} differ in weight; to "
            "add "
            "them as parallel edges, set mirrored to False (--no-mirrored)"
        )
    if mirrored is None and share < 1:
        raise source.error(
            f"{share:.0%} of the edges are listed in both directions; set {option('mirrored')} to "
            "count those once, or set it to False (--no-mirrored) to add them"
        )
    return np.asarray(~(both & backward))


def to_graph(
    content: Content,
    source: Column | None = None,
    target: Column | None = None,
    weight: Column | bool | None = None,
    resistance: bool = False,
    mirrored: bool | None = None,
) -> Graph:
    file, table, nodes, codes = content.source, content.table, None, None
    if table is not None:
        _settle_header(table, [source, target])
        columns, column = _columns(table, source, target, weight)
        edges, codes = _ends(table, columns, stated=source is not None)
        values = None if column is None else table.numbers([column])[:, 0]
    elif not (source is target is None and weight in (None, False)):
        raise file.error(
            "source, target and weight choose columns of a text table, and this is none"
        )
    elif content.matrix is not None:
        with parsing(file):
            size, edges, values = split_adjacency(content.matrix)
        edges, nodes = edges.astype(np.int64) + content.first_id, np.arange(size) + content.first_id
    else:
        edges, values = _from_arrays(content)
    if values is None or weight is False:
        if resistance:
            raise file.error(f"{option('resistance')} is set, but there is no column of values")
        values = np.ones(len(edges))
    bad = values < (1e-300 if resistance else 0)
    if bad.any():
        row = int(np.argmax(bad))
        rule = "a resistance must be positive" if resistance else "a weight must not be negative"
        message = f"edge {edges[row, 0]}, {edges[row, 1]} has the value {values[row]:g}; {rule}"
        raise file.error(message) if table is None else table.error(row, message)
    weights = 1 / values if resistance else values
    kept = _listed_once(file, edges, edges if codes is None else codes, weights, mirrored)
    return Graph(edges, weights, nodes) if kept.all() else Graph(edges[kept], weights[kept], nodes)
