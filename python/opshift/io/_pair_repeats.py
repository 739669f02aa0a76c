"""Repeats of a graph, aligned by label: a file for each, or one long table."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models.labels import locate, rank
from ._formats.content import Content
from ._graph import Graph, listed_once, note
from ._tables.periods import grouped, require_room_for, take_periods
from ._tables.table import Column
from ._text.names import Spelling

Reader = Callable[[Content], Graph]  # it keeps every row, in the file's order


def _by_period(content: Content, column: Column, read: Reader) -> list[Graph]:
    periods = take_periods(content.source, content.table, column)[1]
    rows = read(content)
    return [Graph(rows.edges[group], rows.weights[group]) for group in grouped(periods)]


def _labels(graph: Graph) -> NDArray[Any]:
    return graph.edges.ravel() if graph.nodes is None else graph.nodes


def _named(graph: Graph, spelled: Spelling) -> Graph:
    """Beside names, numbers are names too."""
    as_name: Any = np.frompyfunc(lambda label: spelled(str(label)), 1, 1)
    return replace(graph, edges=as_name(graph.edges), nodes=as_name(_labels(graph)))


def _require_same_graph(contents: list[Content], graphs: list[Graph]) -> None:
    labels = [set(_labels(graph).tolist()) for graph in graphs]
    numbered: tuple[str, str] | None = None  # the first matrix without labels, and its nodes
    for k, (content, graph) in enumerate(zip(contents, graphs, strict=True)):
        rows = range(content.first_id, content.first_id + len(labels[k]))
        if graph.nodes is not None and graph.nodes.tolist() == list(rows):
            nodes = f"the nodes {rows.start} to {rows.stop - 1}"
            numbered = numbered or (content.source.name, nodes)
            if nodes != numbered[1]:
                raise content.source.error(
                    f"it has {nodes}, but {' has '.join(numbered)}; matrices without labels must "
                    "have the same rows"
                )
        if k and all(labels[k].isdisjoint(other) for other in labels[:k] + labels[k + 1 :]):
            raise content.source.error(
                "it shares no node with the other files; repeats must use the same labels"
            )


def _tabulate(content: Content, graphs: list[Graph], directed: bool) -> Graph:
    """NaN where a repeat lacks a pair. Rows of one pair add."""
    nodes = rank(np.concatenate([_labels(graph) for graph in graphs]))[0]
    ends = locate(nodes, np.concatenate([graph.edges for graph in graphs]), "edges")
    ends = (ends if directed else np.sort(ends)).astype(np.int64)
    kept = (ends[:, 0] != ends[:, 1]) | directed
    pairs, columns = np.unique(ends[kept] @ [len(nodes), 1], return_inverse=True)
    size = len(graphs) * len(pairs)
    if not size:
        raise content.source.error("it has no edge between two nodes")
    require_room_for(content.source, len(graphs), len(pairs), "pairs")
    content.source.require("max_entries", size, "the pairs of all repeats")
    periods = np.repeat(np.arange(len(graphs)), [len(graph.edges) for graph in graphs])
    flat = periods[kept].astype(np.int64) * len(pairs) + columns
    sums = np.bincount(flat, np.concatenate([graph.weights for graph in graphs])[kept], size)
    table = np.where(np.bincount(flat, minlength=size), sums, np.nan).reshape(len(graphs), -1)
    notes = (
        *note(int((~kept).sum()), "self loop", "{} dropped"),
        *note(
            len(flat) - int(np.count_nonzero(~np.isnan(table))),
            "row",
            "{} added to another of the same pair and repeat",
        ),
    )
    return Graph(nodes[np.column_stack(np.divmod(pairs, len(nodes)))], table, nodes, notes)


def read_pair_repeats(
    contents: list[Content],
    column: Column | None,
    read: Reader,
    *,
    mirrored: bool | None = None,
    countable: bool = True,
    directed: bool = False,
) -> Graph:
    """A graph whose weights are (repeats, pairs). `column` tells a long table's repeats apart.

    Whole numbers are counts if they are `countable`, and an absent pair then has 0; otherwise it
    has NaN. `directed` is for a chain: all are counts, and self loops and directions are kept.
    """
    if column is None:
        graphs = list(map(read, contents))
        if any(isinstance(label, str) for graph in graphs for label in _labels(graph)[:1]):
            spelled = Spelling()
            graphs = [_named(graph, spelled) for graph in graphs]
        _require_same_graph(contents, graphs)
    else:
        graphs = _by_period(contents[0], column, read)
    counts = directed or (countable and not any((graph.weights % 1).any() for graph in graphs))
    adding = directed or (counts and column is not None and not mirrored)
    dropped = 0
    for k, graph in enumerate([] if adding else graphs):
        source = contents[k if column is None else 0].source
        kept = listed_once(source, graph.edges, graph.edges, graph.weights, mirrored)[0]
        graphs[k] = Graph(graph.edges[kept], graph.weights[kept], graph.nodes)
        dropped += int((~kept).sum())
    skipped = sum(content.table.switched_off for content in contents if content.table)
    notes = (
        *note(dropped, "edge", "listed in both directions {} counted once"),
        *note(skipped, "row", "behind a comment mark {} skipped"),
    )
    found = _tabulate(contents[0], graphs, directed)
    absent = np.isnan(found.weights)
    summary = f"{len(graphs)} repeats of {len(found.edges)} pairs"
    if absent.any():
        fate = "counts 0" if counts else "is a gap and not 0, since the weights are not counts"
        summary += f"; an absent pair ({absent.sum()} of {absent.size}) {fate}"
    weights = np.where(absent, 0.0, found.weights) if counts else found.weights
    return replace(found, weights=weights, _notes=(summary, *notes, *found._notes))
