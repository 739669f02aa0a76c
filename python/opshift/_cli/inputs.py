"""From a file and its flags to a model and its right-hand sides."""

import argparse
from typing import Any

import numpy as np

from .._convert.arrays import Floats
from .._errors import InputError
from .._models import GraphModel, GridModel, MarkovModel
from ..io._counts import read_counts
from ..io._field import Field, read_field
from ..io._formats.content import Content
from ..io._graph import Graph, to_graph
from ..io._loads import read_columns, read_loads
from ..io._places import read_pairs
from ..io._text.numbers import as_label
from ..io._text.source import option
from .arguments import add_list, listed
from .noise import NoiseSpec, add_noise_arguments
from .places import parse_side
from .system import System

_FORMAT = ("delimiter", "decimal", "header", "encoding", "array")
_LIMITS = ("max_bytes", "max_line", "max_entries")
_EDGES = ("source", "target", "mirrored")
_CELLS = ("spacing", "no_flow", "neighbours", "sites")
# The flags that mean nothing for each kind of input.
_FOREIGN = {
    "graph": (*_CELLS, "discount"),
    "matrix": (*_CELLS, *_EDGES, "weight", "resistance", "discount", "possible"),
    "field": ("ground", *_EDGES, "discount", "possible"),
    "markov": (*_CELLS, "noise", "noise_power", "resistance", "mirrored"),
}


def _delimiter(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def _add_format_arguments(group: Any, prefix: str = "") -> None:
    add = group.add_argument
    add(f"--{prefix}delimiter", type=_delimiter, metavar="D", help=", ; | tab or space")
    add(f"--{prefix}decimal", metavar="MARK", help=". or ,")
    add(f"--{prefix}header", action=argparse.BooleanOptionalAction, help="the first row has names")
    add(f"--{prefix}encoding", metavar="NAME", help="such as cp1252")
    add(f"--{prefix}array", metavar="NAME", help="which array of a .npz file, or band of a GeoTIFF")


def add_model_arguments(parser: argparse.ArgumentParser, rhs_help: str) -> None:
    parser.add_argument(
        "input", metavar="INPUT", help="an edge list, a matrix, a field or a raster"
    )
    group = parser.add_argument_group("model")
    add_noise_arguments(group)
    add = group.add_argument
    add(
        "--kind",
        choices=list(_FOREIGN),
        help="what INPUT holds; a text table is a graph by default",
    )
    add_list(group, "--ground", "1,60", "the nodes that are held fixed")
    add("--decay", type=float, default=0.0, metavar="G", help="adds G to the diagonal")
    add("--discount", type=float, metavar="G", help="of a Markov chain; default: 1")
    add(
        "--possible",
        metavar="all|listed|FILE",
        help="for counts: the pairs that could have been seen, and count 0 where they were not",
    )
    add("--floating", action="store_true", help="use the pseudo-inverse on parts with no ground")
    add("--spacing", type=listed, metavar="H,H", help="a field's cell size, along each axis")
    add_list(group, "--no-flow", "0,1:low", "a field's closed axes or sides")
    add("--neighbours", type=int, choices=[4, 8], help="8 joins a 2D field's cells diagonally too")

    group = parser.add_argument_group("reading INPUT (columns go by name, or by number from 1)")
    add = group.add_argument
    add("--source", metavar="COLUMN", help="each edge's first node")
    add("--target", metavar="COLUMN", help="its second node")
    add("--weight", metavar="COLUMN|none", help="its weight, or a cell's value")
    add("--resistance", action="store_true", default=None, help="the weight is 1 / value")
    add("--mirrored", action=argparse.BooleanOptionalAction, help="edges are listed both ways")
    _add_format_arguments(group)
    for name in _LIMITS:
        add(f"--{name.replace('_', '-')}", type=float, metavar="N", help="raises this limit")

    group = parser.add_argument_group("right-hand sides")
    add = group.add_argument
    add("--rhs", metavar="FILE|ones", help=rhs_help)
    add("--rhs-key", metavar="COLUMN|none", help="the column of node ids")
    add_list(group, "--rhs-columns", "A,B", "default: all the others")
    add("--rhs-default", type=float, metavar="V", help="the value of nodes or cells that have none")
    _add_format_arguments(group, "rhs-")


def _content(args: argparse.Namespace, path: str, prefix: str = "") -> Content:
    options = {name: getattr(args, prefix + name) for name in _FORMAT}
    options |= {name: getattr(args, name) for name in _LIMITS}
    return Content(path, {name: value for name, value in options.items() if value is not None})


def _kind(content: Content) -> str:
    if content.raster is not None:
        return "field"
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


def _coefficients(content: Content, field: Field, resistance: bool) -> Floats:
    """Inactive cells get 1."""
    if not field.values.count():
        raise content.source.error("no cell has a value")
    values = np.asarray(field.values.filled(1.0))
    bad = values < (1e-300 if resistance else 0)
    if bad.any() and values.ndim:
        cell = np.argwhere(bad)[0]
        rule = "a resistance must be positive" if resistance else "it must not be negative"
        raise content.source.error(
            f"the cell {':'.join(map(str, cell + field.first))} has the value "
            f"{values[tuple(cell)]:g}; {rule}"
        )
    return 1 / values if resistance else values


def _field(args: argparse.Namespace, content: Content, spec: NoiseSpec) -> System:
    field = read_field(content, args.weight, spec.column)
    try:
        spacing = [float(step) for step in args.spacing or field.spacing or [1]]
    except ValueError as error:
        raise InputError(f"--spacing takes numbers: {error}") from None
    values = _coefficients(content, field, bool(args.resistance))
    active, stds = field.active, field.stds
    model = GridModel.from_cells(
        values,
        noise=spec.law(None if stds is None else np.where(active, stds, stds[active][0])),
        spacing=spacing if len(spacing) > 1 else spacing[0],
        no_flow=[parse_side(side, "--no-flow") for side in args.no_flow or []],
        active=None if active.all() else active,
        decay=args.decay,
        floating=args.floating,
        neighbours=args.neighbours,
    )
    note = f"{' × '.join(map(str, values.shape))} cells"
    if field.spacing:
        note += f" of size {' × '.join(f'{step:g}' for step in spacing)}"
    if not active.all():
        note += f"; {np.count_nonzero(~active)} without a value, and so inactive"
    return System(model, (note,), field)


def _matrix(args: argparse.Namespace, content: Content, spec: NoiseSpec) -> System:
    if spec.column is not None:
        raise InputError(f"--noise names the column {spec.column!r}, but a matrix has no columns")
    matrix = content.sparse()
    nodes = np.arange(matrix.shape[0]) + content.first_id
    model = GraphModel.from_matrix(
        matrix,
        noise=spec.law(),
        nodes=nodes,
        ground=[as_label(text, nodes) for text in args.ground or []],
        decay=args.decay,
        floating=args.floating,
    )
    return System(model)


def _edge_columns(args: argparse.Namespace) -> tuple[Any, Any, Any]:
    return args.source, args.target, False if args.weight == "none" else args.weight


def _nodes(args: argparse.Namespace, graph: Graph) -> dict[str, Any]:
    """The model's arguments that name nodes. A file of possible pairs may bring new ones."""
    nodes: Any = graph.nodes
    possible = args.possible
    labels = graph.edges.ravel() if nodes is None else nodes
    if possible not in (None, "all", "listed"):
        possible = [[as_label(text, labels) for text in pair] for pair in read_pairs(possible, 1)]
        known = (np.unique(labels) if nodes is None else nodes).tolist()
        nodes = list(dict.fromkeys([*known, *(end for pair in possible for end in pair)]))
    ground = [as_label(text, labels) for text in args.ground or []]
    return {"nodes": nodes, "ground": ground, "possible": possible}


def _graph(args: argparse.Namespace, content: Content, spec: NoiseSpec) -> System:
    columns, stated = _edge_columns(args), args.kind == "graph"
    graph = to_graph(content, *columns, bool(args.resistance), args.mirrored, spec.column, stated)
    model = GraphModel(
        graph.edges,
        graph.weights,
        noise=spec.law(graph._stds),
        **_nodes(args, graph),
        decay=args.decay,
        floating=args.floating,
    )
    return System(model, graph._notes)


def _markov(args: argparse.Namespace, content: Content) -> System:
    if args.decay or args.floating:
        raise InputError("--decay and --floating do not apply to a chain; see --discount")
    steps = read_counts(content, *_edge_columns(args))
    labels = steps.edges.ravel() if steps.nodes is None else steps.nodes
    model = MarkovModel.from_edges(
        steps.edges,
        steps.weights,
        discount=1.0 if args.discount is None else args.discount,
        ground=[as_label(text, labels) for text in args.ground or []],
        nodes=steps.nodes,
    )
    return System(model)


def load_system(args: argparse.Namespace) -> System:
    if args.noise is None and args.kind != "markov":
        args.refuse("the following arguments are required: --noise")
    spec = None if args.kind == "markov" else NoiseSpec(args)
    for name, value in vars(args).items():
        if name.startswith("rhs_") and value is not None and args.rhs in (None, "ones"):
            raise InputError(f"--{name.replace('_', '-')} needs --rhs FILE")
    content = _content(args, args.input)
    kind = args.kind or _kind(content)
    if content.raster is not None and kind != "field":
        raise content.source.error(f"it is a raster, which holds a field and not a {kind}")
    noun = "chain" if kind == "markov" else kind
    for name in _FOREIGN[kind]:
        if getattr(args, name, None) is not None:
            raise InputError(f"--{name.replace('_', '-')} does not apply to a {noun}; see --kind")
    if spec is None:
        return _markov(args, content)
    try:
        return {"field": _field, "matrix": _matrix, "graph": _graph}[kind](args, content, spec)
    except InputError as error:
        raise type(error)(str(error).replace(option("std"), "the column of --noise")) from None


def load_right_hand_sides(
    args: argparse.Namespace, system: System
) -> tuple[Floats, list[str] | None]:
    """An (n, k) array, and the names of its columns if the file has any."""
    model = system.model
    if args.rhs in (None, "ones"):
        return np.ones((model.size, 1)), None
    graph = None if isinstance(model, GridModel) else model
    try:
        content = _content(args, args.rhs, "rhs_")
        choice = args.rhs_key, args.rhs_columns or [], args.rhs_default
        if graph is not None:
            b, names = read_columns(content, graph._labels, graph.nodes, *choice)
        else:
            assert system.field is not None
            b, names = read_loads(content, system.field, *choice)
    except InputError as error:
        message = str(error)
        for name in _FORMAT:  # this file has flags of its own
            message = message.replace(f"(--{name})", f"(--rhs-{name})")
        raise InputError(message) from None
    if b.ndim not in (1, 2) or len(b) != model.size or b.size == 0:
        raise content.source.error(
            f"it has shape {b.shape}, but the model has {model.size} unknowns; give one row for "
            f"each{', without the grounded nodes, or key the rows by node' if graph else ''}"
        )
    return b.reshape(model.size, -1), names
