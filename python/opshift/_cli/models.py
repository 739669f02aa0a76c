"""A graph's model, from an edge list or a matrix."""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError
from .._models import GraphModel
from ..io._formats.content import Content
from ..io._graph import to_graph
from ..io._pair_repeats import read_pair_repeats
from ..io._places import read_pairs
from ..io._text.numbers import label_reader
from .formats import read_side_file
from .noise import NoiseSpec
from .system import System


def matrix_system(args: argparse.Namespace, contents: list[Content], spec: NoiseSpec) -> System:
    content = contents[0]
    if spec.learns:
        raise content.source.error(
            "--noise learn takes no assembled matrix; give each repeat's edge list or adjacency "
            "matrix, or state a law"
        )
    if spec.column is not None:
        raise InputError(f"--noise names the column {spec.column!r}, but a matrix has no columns")
    matrix = content.sparse()
    nodes = np.arange(matrix.shape[0]) + content.first_id
    model = GraphModel.from_matrix(
        matrix,
        noise=spec.law(),
        nodes=nodes,
        ground=list(map(label_reader(nodes), args.ground or [])),
        decay=args.decay,
        floating=args.floating,
    )
    return System(model)


def edge_columns(args: argparse.Namespace) -> tuple[Any, Any, Any]:
    return args.source, args.target, False if args.weight == "none" else args.weight


def node_arguments(
    args: argparse.Namespace, ends: Any, nodes: Any, read: Callable[[Content], list[list[str]]]
) -> dict[str, Any]:
    """The model's arguments that name nodes. A file of possible pairs may bring new ones."""
    possible, as_label = args.possible, label_reader(ends if nodes is None else nodes)
    if possible not in (None, "all", "listed"):
        possible = [list(map(as_label, pair)) for pair in read_side_file(args, possible, read)]
        known = (np.unique(ends) if nodes is None else nodes).tolist()
        nodes = list(dict.fromkeys([*known, *(end for pair in possible for end in pair)]))
    ground = list(map(as_label, args.ground or []))
    return {"nodes": nodes, "ground": ground, "possible": possible}


def graph_system(args: argparse.Namespace, contents: list[Content], spec: NoiseSpec) -> System:
    columns, stated, resistance = edge_columns(args), args.kind == "graph", bool(args.resistance)
    if spec.learns:
        graph = read_pair_repeats(
            contents,
            args.repeats,
            lambda content: to_graph(content, *columns, resistance, False, stated=stated),
            mirrored=args.mirrored,
            countable=not resistance and spec.power == 1 and spec.transfer is None,
        )
        if len(graph.weights) < 2:
            raise contents[0].source.error(
                "one observation of a graph cannot show its noise; give a file for each repeat, "
                "or --repeats COLUMN with two or more periods, or state a law"
            )
        weights, law = spec.learn(graph.weights)
    else:
        graph = to_graph(contents[0], *columns, resistance, args.mirrored, spec.column, stated)
        weights, law = graph.weights, spec.law(graph._stds)
    model = GraphModel(
        graph.edges,
        weights,
        noise=law,
        transfer=spec.transfer,
        **node_arguments(args, graph.edges.ravel(), graph.nodes, read_pairs),
        decay=args.decay,
        floating=args.floating,
    )
    return System(model, graph._notes)
