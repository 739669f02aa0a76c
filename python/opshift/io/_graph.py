"""A graph from any content, with edges that are listed in both directions settled."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats, as_floats
from .._messages import advice
from .._models.labels import as_labels, rank
from . import _adjacency
from ._formats.content import Content
from ._formats.npy import parsing
from ._tables.edge_list import choose_columns, named_ends, plain_names, read_ends, settle_header
from ._tables.table import Column
from ._tables.units import drop_units
from ._text.numbers import respelled
from ._text.source import Source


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
    _notes: tuple[str, ...] = field(default=(), repr=False)
    _stds: Floats | None = field(default=None, repr=False)


def _from_arrays(content: Content, std: Column | None) -> tuple[NDArray[Any], Floats | None]:
    edges = content.arrays["edges"] if "edges" in content.arrays else content.chosen_array()
    weights = content.arrays.get("weights")
    rivals = [
        name
        for name, array in content.arrays.items()
        if array.shape == edges.shape[:1] and name != std
    ]
    if "edges" in content.arrays and weights is None and rivals:
        raise content.source.error(
            f"it has {rivals[0]!r}, but the weights must be called 'weights'"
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
        edges = respelled(as_labels(edges, "edges"))
        return edges, None if weights is None else as_floats(weights, "weights")


def listed_once(
    source: Source, edges: NDArray[Any], codes: NDArray[Any], weights: Floats, mirrored: bool | None
) -> tuple[NDArray[np.bool_], int]:
    """The rows to keep, so that an edge given in both directions counts once, and how many are."""
    everything = np.ones(len(edges), dtype=bool)
    labels, ends = rank(codes)
    first, second = ends.astype(np.int64).T
    forward, backward = first < second, first > second
    if not (forward.any() and backward.any()):
        return everything, 0
    _, pair = np.unique(
        np.minimum(first, second) * len(labels) + np.maximum(first, second), return_inverse=True
    )
    twice = (np.bincount(pair, forward) > 0) & (np.bincount(pair, backward) > 0)
    both, count = twice[pair], int(twice.sum())
    share = both.sum() / (forward | backward).sum()
    if mirrored is False or (mirrored is None and share <= 0.5):  # a few parallel edges
        return everything, count
    there, back = (np.bincount(pair, weights * way)[pair] for way in (forward, backward))
    unequal = both & ~np.isclose(there, back, rtol=1e-9, atol=0)
    if unequal.any():
        a, b = edges[np.argmax(unequal)]
        raise source.error(
            f"edges are listed in both directions, but {a}, {b} and {b}, {a} differ in weight; to "
            "add them as parallel edges, set mirrored to False (--no-mirrored)"
        )
    if mirrored is None and share < 1:
        raise source.error(
            f"{share:.0%} of the edges are listed in both directions; "
            + advice(
                "set {mirrored} to count those once, or set it to False (--no-mirrored) to add them"
            )
        )
    return np.asarray(~(both & backward)), count


def note(count: int, noun: str, rest: str) -> tuple[str, ...]:
    """`rest` has {} for the verb."""
    verb = "was" if count == 1 else "were"
    return (f"{count} {noun}{'s' * (count != 1)} {rest.format(verb)}",) if count else ()


def _errors(content: Content, std: Column, count: int) -> Floats:
    table = content.table
    if table is not None:
        stds = table.numbers([table.find(std, "std")])[:, 0]
    elif "edges" in content.arrays and np.shape(content.arrays.get(str(std), 0)) == (count,):
        stds = content.floats(content.arrays[str(std)], str(std))
    else:
        raise content.source.error(f"it has no column {std!r} with an error for each edge")
    if (stds < 0).any():
        row = int(np.argmax(stds < 0))
        message = f"the error {stds[row]:g} in column {std!r} must not be negative"
        raise content.source.error(message) if table is None else table.error(row, message)
    return stds


def to_graph(
    content: Content,
    source: Column | None = None,
    target: Column | None = None,
    weight: Column | bool | None = None,
    resistance: bool = False,
    mirrored: bool | None = None,
    std: Column | None = None,
    stated: bool = False,
) -> Graph:
    """`std` is a column of errors. `stated` says that a square of numbers is surely a graph."""
    file, table, nodes, codes = content.source, content.table, None, None
    unchosen = source is target is None and weight in (None, False)
    listed = table is not None and (
        std is not None or table.aside is not None or named_ends(plain_names(table.names))
    )
    adjacency = _adjacency.find_adjacency(content, stated) if unchosen and not listed else None
    values: Floats | None
    if adjacency is not None:
        nodes, edges, values = _adjacency.split(content, adjacency)
        table = None
    elif table is not None:
        settle_header(table, [source, target])
        errors = None if std is None else table.find(std, "std")
        columns, column = choose_columns(table, source, target, weight, errors, resistance)
        if table.aside is None:  # otherwise its rows are already sorted into repeats
            drop_units(table, columns)
        edges, codes = read_ends(table, columns, stated=source is not None)
        values = None if column is None else table.numbers([column])[:, 0]
    elif not unchosen:
        raise file.error(
            "source, target and weight choose columns of a text table, and this is none"
        )
    else:
        edges, values = _from_arrays(content, std)
    if values is None or weight is False:
        if resistance:
            raise file.error(advice("{resistance} is set, but there is no column of values"))
        values = np.ones(len(edges))
    bad = values < (1e-300 if resistance else 0)
    if bad.any() and (resistance or not file.signed):
        row = int(np.argmax(bad))
        rule = "a resistance must be positive" if resistance else "a weight must not be negative"
        message = f"edge {edges[row, 0]}, {edges[row, 1]} has the value {values[row]:g}; {rule}"
        raise file.error(message) if table is None else table.error(row, message)
    weights = 1 / values if resistance else values
    stds = None if std is None else _errors(content, std, len(edges))
    if adjacency is not None:
        loops = np.count_nonzero(adjacency.matrix.diagonal())
        return Graph(edges, weights, nodes, note(int(loops), "self loop", "{} dropped"))
    codes = edges if codes is None else codes
    kept, twice = listed_once(file, edges, codes, weights, mirrored)
    fate = "summed" if kept.all() else "counted once"
    notes = (
        *note(int((codes[:, 0] == codes[:, 1]).sum()), "self loop", "{} dropped"),
        *note(twice, "edge", "listed in both directions {} " + fate),
        *note(table.switched_off if table else 0, "row", "behind a comment mark {} skipped"),
    )
    if not kept.all():
        edges, weights, stds = edges[kept], weights[kept], None if stds is None else stds[kept]
    return Graph(edges, weights, nodes, notes, stds)
