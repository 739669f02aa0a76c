"""From a file and its flags to a model."""

import argparse
from typing import Any

from .._errors import InputError
from .._messages import flag
from ..io._formats.content import Content
from ..io._text.slices import TIFF_NAME
from .arguments import add_list
from .fields import add_field_arguments, field_system
from .formats import LIMITS, add_format_arguments, open_file
from .loads import add_load_arguments, add_source_arguments, load_flag
from .markov import KINDS, add_chain_arguments, chain_system
from .models import graph_system, matrix_system
from .noise import NoiseSpec, add_noise_arguments
from .scans import AS_SLICES, add_scan_arguments, may_be_slices
from .solids import solid_system
from .system import System
from .wording import rewording

_EDGES = ("source", "target", "mirrored")
_CELLS = (
    *("spacing", "anisotropy", "no_flow", "closed", "neighbours", "regions"),
    *("missing", "missing_in", "rhs_per", "sites", "conductivity", "tortuosity", "values"),
)
_FRAMES = ("lag", "state", "runs", "gaps")
_CHAINS = ("discount", "reversible", "largest_set", *_FRAMES)
_TRANSFER = ("transfer", "transfer_error")
_NO_CHAINS = (
    *(*_CELLS, *_TRANSFER, "noise_power", "noise_error"),
    *("resistance", "mirrored", "currents"),
)
# The flags that mean nothing for each kind of input.
_FOREIGN = {
    "graph": (*_CELLS, *_CHAINS),
    "matrix": (*_CELLS, *_EDGES, *_CHAINS, *_TRANSFER, "weight", "resistance", "possible"),
    "field": (*_EDGES, *_CHAINS, "possible"),
    "markov": (*_NO_CHAINS, *_FRAMES),
    "trajectory": (*_NO_CHAINS, *_EDGES, "weight", "noise", "repeats"),
}
_SYSTEMS = {"field": field_system, "matrix": matrix_system, "graph": graph_system}


def _add_possible_argument(group: Any) -> None:
    group.add_argument(
        "--possible",
        metavar="all|listed|FILE",
        help="for counts: the pairs that could have been seen, and count 0 where they were not",
    )


def _add_reading_arguments(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("reading INPUT (columns go by name, or by number from 1)")
    add = group.add_argument
    add("--source", metavar="COLUMN", help="each edge's first node")
    add("--target", metavar="COLUMN", help="its second node")
    add("--weight", metavar="COLUMN|none", help="its weight, or a cell's value")
    add("--repeats", metavar="COLUMN", help="its period or scan, for --noise learn")
    add_format_arguments(group)
    for name in LIMITS:
        add(flag(name), type=float, metavar="N", help="raises this limit")
    return group


def add_model_arguments(parser: argparse.ArgumentParser, rhs_help: str) -> None:
    parser.add_argument(
        "input",
        metavar="INPUT",
        nargs="+",
        help="an edge list, a matrix, a field, a raster, a scan or a folder of its slices, or "
        "trajectories; with --noise learn, one for each repeat",
    )
    group = parser.add_argument_group("model")
    add_noise_arguments(group)
    add = group.add_argument
    add(
        "--kind",
        choices=list(_FOREIGN),
        help="what INPUT holds; a text table is a graph by default",
    )
    add_list(group, "--ground", "1,60", "the nodes, or labels of --regions, that are held fixed")
    add("--decay", type=float, default=0.0, metavar="G", help="adds G to the diagonal")
    _add_possible_argument(group)
    add("--floating", action="store_true", help="use the pseudo-inverse on parts with no ground")
    add_field_arguments(parser)
    add_scan_arguments(parser)
    add_chain_arguments(parser)
    add = _add_reading_arguments(parser).add_argument
    add("--resistance", action="store_true", default=None, help="the weight is 1 / value")
    add("--mirrored", action=argparse.BooleanOptionalAction, help="edges are listed both ways")
    group = parser.add_argument_group("right-hand sides")
    add_load_arguments(group, "rhs", rhs_help)
    add_source_arguments(group)


def add_chain_model_arguments(parser: argparse.ArgumentParser) -> None:
    """For a chain without ground, whose load is where it restarts."""
    parser.add_argument("input", metavar="INPUT", nargs="+", help="counts, or trajectories")
    group = parser.add_argument_group("model")
    group.add_argument("--kind", choices=KINDS, default="markov", help="default: markov, counts")
    group.add_argument("--noise", metavar="learn", help="from several periods of counts")
    _add_possible_argument(group)
    add_chain_arguments(parser)
    _add_reading_arguments(parser)
    text = "under --discount, each state's weight as a place to start again; default: ones"
    add_load_arguments(parser.add_argument_group("restarts"), "restart", text)
    parser.set_defaults(ground=None, decay=0, floating=False, noise_power=None, noise_error=None)
    parser.set_defaults(source_at=None, currents=None, transfer=None, transfer_error=None)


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
    stated = "field" if getattr(args, "modulus", None) else args.kind
    kind: str = stated or _kind(contents[0])
    for content in contents:
        if content.raster is not None and kind != "field":
            raise content.source.error(f"it is a raster, which holds a field and not a {kind}")
        if not stated and (own := _kind(content)) != kind:
            raise content.source.error(
                f"it reads as a {own}, but {args.input[0]} as a {kind}; repeats must be of one kind"
            )
    return kind


def _lists_slices(args: argparse.Namespace) -> bool:
    names = args.input
    return all(map(TIFF_NAME.search, names)) and may_be_slices([open_file(args, names[0])])


def _check_repeats(args: argparse.Namespace, spec: NoiseSpec | None) -> None:
    several, keyed = len(args.input) > 1, args.repeats is not None
    if args.kind == "markov" and args.noise not in (None, "learn"):
        raise InputError(f"--noise {args.noise} does not apply to a chain; only --noise learn does")
    if args.kind == "markov" and (several or keyed) and args.noise is None:
        raise InputError("several periods of counts need --noise learn; or add the counts up")
    if (several or keyed) and spec is not None and not spec.learns:
        if several and _lists_slices(args):
            raise InputError(
                f"INPUT lists {len(args.input)} images; {AS_SLICES}. If they are repeated "
                "measurements of one slice, give --noise learn, which averages them"
            )
        given = "several INPUT files need" if several else "--repeats needs"
        raise InputError(
            f"{given} --noise learn; the stated law {args.noise} describes one observation"
        )
    if several and keyed and args.kind != "trajectory":
        raise InputError("--repeats takes one long table; for a file per repeat, leave it out")


def load_system(args: argparse.Namespace) -> System:
    if args.noise is None and args.kind not in KINDS:
        args.refuse("the following arguments are required: --noise")
    spec = None if args.kind in KINDS else NoiseSpec(args)
    for name, value in vars(args).items():
        lacking = args.rhs is None or (args.rhs == "ones" and name != "rhs_per")
        if name.startswith("rhs_") and value is not None and lacking:
            raise InputError(f"{load_flag(args, name)} needs {load_flag(args, 'rhs')} FILE")
    _check_repeats(args, spec)
    contents = [open_file(args, path, signed=bool(spec and spec.signed)) for path in args.input]
    kind = _shared_kind(args, contents)
    noun = "chain of counts" if kind == "markov" else kind
    for name in _FOREIGN[kind]:
        if getattr(args, name, None) is not None:
            given = "--run" if name == "runs" else flag(name)
            raise InputError(f"{given} does not apply to a {noun}; see --kind")
    if spec is None:
        return chain_system(args, contents)
    with rewording({("option", "std"): "the column of --noise"}):
        system = solid_system if getattr(args, "modulus", None) else _SYSTEMS[kind]
        return system(args, contents, spec)
