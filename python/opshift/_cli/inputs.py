"""From a file and its flags to a model and its right-hand sides."""

import argparse
from typing import Any

import numpy as np

from .._convert.arrays import Floats
from .._errors import InputError
from .._models import GridModel
from ..io._formats.content import Content
from ..io._loads import read_columns, read_loads
from ..io._text.source import option
from .arguments import add_list, listed
from .models import field_system, graph_system, markov_system, matrix_system
from .noise import NoiseSpec, add_noise_arguments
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
    "markov": (*_CELLS, "noise", "noise_power", "noise_error", "repeats", "resistance", "mirrored"),
}
_SYSTEMS = {"field": field_system, "matrix": matrix_system, "graph": graph_system}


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
        "input",
        metavar="INPUT",
        nargs="+",
        help="an edge list, a matrix, a field or a raster; with --noise learn, one for each repeat",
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
    add("--repeats", metavar="COLUMN", help="its period or scan, for --noise learn")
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


def _shared_kind(args: argparse.Namespace, contents: list[Content]) -> str:
    kind: str = args.kind or _kind(contents[0])
    for content in contents:
        if content.raster is not None and kind != "field":
            raise content.source.error(f"it is a raster, which holds a field and not a {kind}")
        if not args.kind and (own := _kind(content)) != kind:
            raise content.source.error(
                f"it reads as a {own}, but {args.input[0]} as a {kind}; repeats must be of one kind"
            )
    return kind


def _check_repeats(args: argparse.Namespace, spec: NoiseSpec | None) -> None:
    several, keyed = len(args.input) > 1, args.repeats is not None
    if several and spec is None:
        raise InputError("a chain takes one INPUT; add the counts up")
    if (several or keyed) and spec is not None and not spec.learns:
        given = "several INPUT files need" if several else "--repeats needs"
        raise InputError(
            f"{given} --noise learn; the stated law {args.noise} describes one observation"
        )
    if several and keyed:
        raise InputError("--repeats takes one long table; for a file per repeat, leave it out")


def load_system(args: argparse.Namespace) -> System:
    if args.noise is None and args.kind != "markov":
        args.refuse("the following arguments are required: --noise")
    spec = None if args.kind == "markov" else NoiseSpec(args)
    for name, value in vars(args).items():
        if name.startswith("rhs_") and value is not None and args.rhs in (None, "ones"):
            raise InputError(f"--{name.replace('_', '-')} needs --rhs FILE")
    _check_repeats(args, spec)
    contents = [_content(args, path) for path in args.input]
    kind = _shared_kind(args, contents)
    noun = "chain" if kind == "markov" else kind
    for name in _FOREIGN[kind]:
        if getattr(args, name, None) is not None:
            raise InputError(f"--{name.replace('_', '-')} does not apply to a {noun}; see --kind")
    if spec is None:
        return markov_system(args, contents[0])
    try:
        return _SYSTEMS[kind](args, contents, spec)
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
