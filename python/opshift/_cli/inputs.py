"""From a file and its flags to a model and its right-hand sides."""

import argparse
from typing import Any

import numpy as np

from .._convert.arrays import Floats
from .._errors import InputError
from .._models import GraphModel, GridModel
from ..io._content import Content
from ..io._graph import to_graph
from ..io._keyed import as_label, read_columns
from .arguments import listed, parse_noise
from .places import parse_side

_FORMAT = ("delimiter", "decimal", "header", "encoding", "array")
_LIMITS = ("max_bytes", "max_line", "max_entries")
_COLUMNS = ("source", "target", "weight", "resistance", "mirrored")
# The flags that mean nothing for each kind of input.
_FOREIGN = {
    "graph": ("spacing", "no_flow"),
    "matrix": ("spacing", "no_flow", *_COLUMNS),
    "field": ("ground", *_COLUMNS),
}


def _delimiter(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def _add_format_arguments(group: Any, prefix: str = "") -> None:
    add = group.add_argument
    add(f"--{prefix}delimiter", type=_delimiter, metavar="D", help=", ; | tab or space")
    add(f"--{prefix}decimal", metavar="MARK", help=". or ,")
    add(f"--{prefix}header", action=argparse.BooleanOptionalAction, help="the first row has names")
    add(f"--{prefix}encoding", metavar="NAME", help="such as cp1252")
    add(f"--{prefix}array", metavar="NAME", help="which array of a .npz file")


def add_model_arguments(parser: argparse.ArgumentParser, rhs_help: str) -> None:
    parser.add_argument("input", metavar="INPUT", help="an edge list, a matrix or a field of cells")
    add = parser.add_argument_group("model").add_argument
    add(
        "--noise",
        required=True,
        metavar="SPEC",
        help="LAW:STD for two-point, gamma, log-normal, uniform; bernoulli:KEEP; poisson:UNIT",
    )
    add(
        "--kind",
        choices=list(_FOREIGN),
        help="what INPUT holds; a text table is a graph by default",
    )
    add(
        "--ground",
        type=listed,
        action="extend",
        metavar="1,60",
        help="the nodes that are held fixed",
    )
    add("--decay", type=float, default=0.0, metavar="G", help="adds G to the diagonal")
    add("--floating", action="store_true", help="use the pseudo-inverse on parts with no ground")
    add("--spacing", type=listed, metavar="H,H", help="a field's cell size, along each axis")
    add(
        "--no-flow",
        type=listed,
        action="extend",
        metavar="0,1:low",
        help="a field's closed axes or sides",
    )

    group = parser.add_argument_group("reading INPUT (columns go by name, or by number from 1)")
    add = group.add_argument
    add("--source", metavar="COLUMN", help="each edge's first node")
    add("--target", metavar="COLUMN", help="its second node")
    add("--weight", metavar="COLUMN|none", help="its weight")
    add("--resistance", action="store_true", default=None, help="the weight is 1 / value")
    add("--mirrored", action=argparse.BooleanOptionalAction, help="edges are listed both ways")
    _add_format_arguments(group)
    for name in _LIMITS:
        add(f"--{name.replace('_', '-')}", type=float, metavar="N", help="raises this limit")

    group = parser.add_argument_group("right-hand sides")
    add = group.add_argument
    add("--rhs", metavar="FILE|ones", help=rhs_help)
    add("--rhs-key", metavar="COLUMN|none", help="the column of node ids")
    add(
        "--rhs-columns",
        type=listed,
        action="extend",
        metavar="A,B",
        help="default: all the others",
    )
    add("--rhs-default", type=float, metavar="V", help="the value of nodes without a row")
    _add_format_arguments(group, "rhs-")


def _content(args: argparse.Namespace, path: str, prefix: str = "") -> Content:
    options = {name: getattr(args, prefix + name) for name in _FORMAT}
    options |= {name: getattr(args, name) for name in _LIMITS}
    return Content(path, {name: value for name, value in options.items() if value is not None})


def _kind(content: Content) -> str:
    if content.table is not None or "edges" in content.arrays:
        return "graph"
    if content.matrix is not None:
        if (content.matrix.data < 0).any():
            return "matrix"
        if not content.matrix.diagonal().all():
            return "graph"
    raise content.source.error(
        "it could be read in several ways; give --kind graph, matrix or field"
    )


def _field(args: argparse.Namespace, content: Content, shared: dict[str, Any]) -> GridModel:
    try:
        spacing = [float(step) for step in args.spacing or [1]]
    except ValueError as error:
        raise InputError(f"--spacing takes numbers: {error}") from None
    return GridModel.from_cells(
        content.dense(),
        spacing=spacing if len(spacing) > 1 else spacing[0],
        no_flow=[parse_side(side, "--no-flow") for side in args.no_flow or []],
        **shared,
    )


def load_model(args: argparse.Namespace) -> GraphModel | GridModel:
    shared = {"noise": parse_noise(args.noise), "decay": args.decay, "floating": args.floating}
    for name, value in vars(args).items():
        if name.startswith("rhs_") and value is not None and args.rhs in (None, "ones"):
            raise InputError(f"--{name.replace('_', '-')} needs --rhs FILE")
    content = _content(args, args.input)
    kind = args.kind or _kind(content)
    for name in _FOREIGN[kind]:
        if getattr(args, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} does not apply to a {kind}; see --kind")
    if kind == "field":
        return _field(args, content, shared)
    if kind == "matrix":
        matrix = content.sparse()
        nodes = np.arange(matrix.shape[0]) + content.first_id
        ground = [as_label(text, nodes) for text in args.ground or []]
        return GraphModel.from_matrix(matrix, nodes=nodes, ground=ground, **shared)
    weight = False if args.weight == "none" else args.weight
    graph = to_graph(
        content, args.source, args.target, weight, bool(args.resistance), args.mirrored
    )
    labels = graph.edges.ravel() if graph.nodes is None else graph.nodes
    ground = [as_label(text, labels) for text in args.ground or []]
    return GraphModel(graph.edges, graph.weights, nodes=graph.nodes, ground=ground, **shared)


def load_right_hand_sides(
    args: argparse.Namespace, model: GraphModel | GridModel
) -> tuple[Floats, list[str] | None]:
    """An (n, k) array, and the names of its columns if the file has any."""
    if args.rhs in (None, "ones"):
        return np.ones((model.size, 1)), None
    graph = model if isinstance(model, GraphModel) else None
    try:
        content = _content(args, args.rhs, "rhs_")
        labels, unknowns = (graph._labels, graph.nodes) if graph else (None, np.arange(model.size))
        b, names = read_columns(
            content, labels, unknowns, args.rhs_key, args.rhs_columns or [], args.rhs_default
        )
    except InputError as error:
        message = str(error)
        for name in _FORMAT:  # this file has flags of its own
            message = message.replace(f"(--{name})", f"(--rhs-{name})")
        raise InputError(message) from None
    if b.shape == getattr(model, "shape", None):
        return b.reshape(-1, 1), None
    if b.ndim not in (1, 2) or len(b) != model.size or b.size == 0:
        raise content.source.error(
            f"it has shape {b.shape}, but the model has {model.size} unknowns; give one row for "
            f"each{', without the grounded nodes, or key the rows by node' if graph else ''}"
        )
    return b.reshape(model.size, -1), names
