"""Right-hand sides: a file of them, and totals at nodes."""

import argparse
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._convert.arrays import Floats
from .._errors import InputError, UsageWarning
from .._models import GridModel, SolidModel
from ..io._loads import read_columns, read_loads
from .arguments import add_list, listed
from .formats import FORMAT, add_format_arguments, open_file
from .places import Site, parse_node
from .system import System
from .wording import Words, rewording


def add_load_arguments(group: Any, flag: str, text: str) -> None:
    """Whatever the flag, they are stored as those of --rhs."""

    def add(name: str, **options: Any) -> None:
        group.add_argument(f"--{flag}-{name}", dest=f"rhs_{name}", **options)

    group.add_argument(f"--{flag}", dest="rhs", metavar="FILE|ones", help=text)
    add("key", metavar="COLUMN|none", help="the column of node ids")
    add("columns", type=listed, action="extend", metavar="A,B", help="default: all the others")
    add("default", type=float, metavar="V", help="the value of nodes or cells that have none")
    add_format_arguments(group, f"{flag}-")
    group.set_defaults(load_flag=flag)


def load_flag(args: argparse.Namespace, name: str) -> str:
    """This command's flag for what is stored as `name`, such as --restart-key for rhs_key."""
    return f"--{args.load_flag}{name.removeprefix('rhs').replace('_', '-')}"


def _own_flags(args: argparse.Namespace) -> Words:
    words = {("option", name): f"{name} ({load_flag(args, f'rhs_{name}')})" for name in FORMAT}
    for name in "rhs_key", "rhs_columns", "rhs_default":
        words["flag", name] = load_flag(args, name)
        words["option", name] = f"{name} ({load_flag(args, name)})"
    return words


def add_source_arguments(group: Any) -> None:
    group.add_argument(
        "--rhs-per",
        choices=["volume", "cell"],
        help="on a field, --rhs is per unit of volume (of area in 2D) by default, so 1 on a 30 m "
        "raster puts 900 into a cell; with cell, it is each cell's total",
    )
    text = "a total at a node, cell or region, such as a well's; it adds to --rhs"
    add_list(group, "--source-at", "NODE=TOTAL", text)


def _from_file(args: argparse.Namespace, system: System, rows: int) -> tuple[Floats, Any]:
    model = system.model
    assert not isinstance(model, SolidModel)
    graph = None if isinstance(model, GridModel) else model
    with rewording(_own_flags(args)):
        content = open_file(args, args.rhs, "rhs_")
        choice = args.rhs_key, args.rhs_columns or [], args.rhs_default
        if graph is not None:
            b, names = read_columns(content, system.labels, graph.nodes, *choice)
        else:
            assert system.field is not None
            b, names = read_loads(content, system.field, *choice, system.grounded)
    if b.ndim not in (1, 2) or len(b) != rows or b.size == 0:
        merged = system.regions is not None
        raise content.source.error(
            f"it has shape {b.shape}, but the model has {rows} "
            f"{'active cells' if merged else 'unknowns'}; give one row for "
            f"each{', without the grounded nodes, or key the rows by node' if graph else ''}"
        )
    return b.reshape(rows, -1), names


def _totals(args: argparse.Namespace, system: System, sites: Mapping[str, Site]) -> Floats:
    """By unknown; on a field by active cell, and per unit of volume."""
    model = system.model
    assert not isinstance(model, SolidModel)
    found = np.zeros(model.shape if isinstance(model, GridModel) else model.size)
    for given in args.source_at:
        text, _, number = given.rpartition("=")
        try:
            total = float(number)
        except ValueError:
            total = np.nan
        if not text or not np.isfinite(total):
            raise InputError(f"--source-at holds {given!r}; it must be NODE=TOTAL")
        node = parse_node(text.strip(), system, sites, "--source-at")
        at, held = model._node(node, "--source-at"), model._grounded_places()
        if (-at if isinstance(model, GridModel) else at) in held:
            raise InputError(f"--source-at names {text}, which is held fixed, and takes no source")
        if isinstance(model, GridModel):
            found += model.sources({node: total})
        else:
            found[model.nodes == model._labels[at]] += total
    return found[model.active] if isinstance(model, GridModel) else found


def _doubt_balance(model: GridModel, b: Floats) -> None:
    """For a closed field. `b` is by active cell."""
    volumes = model.volumes[model.active]
    net = volumes @ b
    if (off := np.abs(net) > 1e-6 * (volumes @ np.abs(b))).any() and not model._held():
        UsageWarning._give(
            f"the sources add up to {net[off][0]:.6g}, but nothing can leave a --closed field, so "
            "that is taken out evenly; balance them, --ground a region, or give --floating if this "
            "is meant"
        )


def load_right_hand_sides(
    args: argparse.Namespace,
    system: System,
    default: float = 0.0,
    sites: Mapping[str, Site] | None = None,
) -> tuple[Floats, list[str]]:
    """A column for each, by unknown, and if there are several, their names or their numbers."""
    model, field = system.model, system.field
    rows = model.size if field is None else int(field.values.count())
    b, names = np.full((rows, 1), 1.0 if args.rhs else default), None
    if args.rhs not in (None, "ones"):
        b, names = _from_file(args, system, rows)
    if isinstance(model, GridModel) and args.rhs_per == "cell":
        b = b / model.volumes[model.active][:, np.newaxis]
    if args.source_at:
        b = b + _totals(args, system, sites or {})[:, np.newaxis]
    if isinstance(model, GridModel) and args.closed and not (args.decay or args.floating):
        _doubt_balance(model, b)
    if isinstance(model, GridModel) and system.regions is not None:
        cells = np.zeros((b.shape[1], model.active.size))
        cells[:, model.active.ravel()] = b.T
        b = np.column_stack([model._node_means(column) for column in cells])
        if b.shape == model.shape and b.shape[1] == 1:  # it would pass for a field
            b = b[:, 0]
    if (count := b.size // model.size) == 1:
        return b, []
    if isinstance(model, GridModel) and b.shape == model.shape:
        raise InputError(
            f"--rhs {args.rhs} has {count} loads for {model.size} unknowns, which cannot be told "
            "from one field of that shape; pick fewer with --rhs-columns"
        )
    return b, list(map(str, names or range(1, count + 1)))
