"""Estimate a solution, flows, resistances and moduli from a file, with intervals."""

import argparse
import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError, UnjoinedWarning, UsageWarning, warn
from .._output.tables import first_few
from .._results.solution import Solution
from .._verbs.estimate import estimate
from ..io._mesh import is_mesh
from ..quantities import Conductivity, Flow, Modulus, Tortuosity, Value
from . import outputs
from .arguments import add_list, add_run_arguments, listed, named_lists, run_options
from .inputs import add_model_arguments, load_system
from .loads import load_right_hand_sides
from .pairs import Pairs
from .places import Site, add_boundary_argument, load_sites, parse_boundary, parse_node, parse_place
from .solids import add_solid_arguments, check_solid_flags
from .system import System

EACH: dict[str, Any] = {"type": listed, "action": "append", "default": []}


def add_interval_arguments(parser: argparse.ArgumentParser, methods: str) -> None:
    add = parser.add_argument
    add("--method", default="auto", metavar="M", help=methods)
    add("--level", type=float, default=0.9, metavar="P", help="of the intervals; default: 0.9")
    outputs.add_table_arguments(parser)
    add("--table", metavar="FILE", help="where to write the quantities, as CSV")
    outputs.add_save_argument(parser)
    add("--json", action="store_true", help="print the quantities and the report alone, as JSON")
    outputs.add_plot_argument(parser, "the solution and its uncertainty, or the pairs' currents")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_interval_arguments(parser, "auto (default), posterior, blend, es, ...")
    text = "where to write the currents: the load's, or else their sum over the pairs"
    parser.add_argument("--currents", metavar="FILE", help=text)
    add_boundary_argument(parser)
    group = parser.add_argument_group(
        "quantities (a node is a label, a site, or a cell such as 3:12)"
    )
    add = group.add_argument
    add("--flow", metavar="PLACE", help="what leaves through sides or grounded nodes", **EACH)
    add("--between", metavar="A,B", help="the effective resistance between two nodes", **EACH)
    add("--pairs", metavar="FILE", help="that for each row of a table of pairs")
    add("--sites", metavar="FILE", help="rows of id, x, y, or a raster of ids; alone: all pairs")
    add("--value", metavar="NODE", help="the solution at nodes", **EACH)
    add_list(group, "--conductivity", "AXIS", "a field's effective coefficient, under its own load")
    add_list(group, "--tortuosity", "AXIS", "its mean coefficient over that")
    add_model_arguments(parser, "a load in each column; default: no sources")
    add_solid_arguments(parser)
    add_run_arguments(parser, intervals=True)


def _flows(args: argparse.Namespace, system: System) -> dict[str, Any]:
    return {
        name: Flow([parse_place(p, system, "--flow") for p in places])
        for name, places in named_lists("flow", args.flow).items()
    }


def _along_axes(args: argparse.Namespace) -> dict[str, Any]:
    asked: dict[str, Any] = {}
    for name, quantity in (
        ("conductivity", Conductivity),
        ("tortuosity", Tortuosity),
        ("modulus", Modulus),
    ):
        axes = getattr(args, name) or []
        if not set(axes) <= set("012"):
            raise InputError(f"--{name} is {','.join(axes)}; an axis is 0, 1 or 2")
        asked |= {f"{name} {axis}": quantity(int(axis)) for axis in axes}
    return asked


def values(args: argparse.Namespace, system: System, sites: Mapping[str, Site]) -> dict[str, Any]:
    nodes = itertools.chain.from_iterable(args.value)
    return {f"value {node}": Value(parse_node(node, system, sites, "--value")) for node in nodes}


def start(args: argparse.Namespace) -> System:
    """The model, once it is clear that the outputs can be written."""
    outputs.check_outputs(args)
    outputs.check_tables(args)
    return load_system(args)


def interval_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"method": args.method, "level": args.level, "progress": True} | run_options(args)


def require_quantities(args: argparse.Namespace, quantities: Mapping[str, Any]) -> None:
    if args.table and not quantities:
        raise InputError("--table has nothing to write; ask for a quantity, such as a --value")


def present(
    args: argparse.Namespace,
    system: System,
    solution: Solution,
    pairs: Mapping[str, Any],
    loads: Sequence[str] = (),
) -> None:
    """`loads` are their names, if there are several."""
    outputs.save_arrays(args, system, solution, loads)
    if args.currents:
        outputs.save_currents(args.currents, system, solution, loads)
    if args.table:
        outputs.save_quantities(args.table, solution, pairs)
    count = sum(np.size(quantity.value) for quantity in solution.quantities.values())
    shown = solution.to_json() if args.json else solution._text(count)
    system.show(shown, args.json, solution._notes.held_fixed)


def _doubt_border(args: argparse.Namespace, system: System, boundary: Any) -> None:
    places = boundary if isinstance(boundary, dict) else {}
    regions_only = system.regions is not None and places and tuple not in map(type, places)
    if args.no_flow is None and not args.closed and (boundary is None or regions_only):
        message = (
            "the field's border is held fixed, so current leaves through it; for a landscape, "
            "give --closed. If that is meant, give --boundary 0"
        )
        warn([UsageWarning(message)])


def _currents_note(args: argparse.Namespace, solution: Solution) -> list[str]:
    if not args.currents:
        return []
    if count := solution._summed:
        return [
            f"--currents has the sum over {count} pair{'s' * (count > 1)}, each of unit current"
        ]
    if not np.concatenate(solution._currents).any():
        message = f"--currents {args.currents} gets only zeros, since there is no load and no pair"
        warn([UsageWarning(message)])
    whose = "first conductivity's" if solution._own_load else "load's"
    return [f"--currents has the {whose} currents"]


def _loads_note(solution: Solution, loads: Sequence[str]) -> list[str]:
    if not any(np.ndim(quantity.value) for quantity in solution.quantities.values()):
        return []
    entries = [f"[{k}] is load {name}" for k, name in enumerate(loads)]
    return [f"in the quantities, {first_few(entries, 10)}"]


def _draw(
    plot: Any,
    args: argparse.Namespace,
    system: System,
    solution: Solution,
    sites: Mapping[str, Site],
) -> Any:
    if args.transfer and system.field and system.field.values.ndim > 1:
        return plot.scan(solution)
    if not solution._summed:
        return plot.solution(solution)
    cells = {name: site.cells for name, site in sites.items()}
    return plot.currents(solution, cells, system.field and system.field.on_a_map())


def run(args: argparse.Namespace) -> None:
    check_solid_flags(args)
    system = start(args)
    sites = load_sites(args, system)
    load: dict[str, Any] = {}
    loads: list[str] = []
    if args.rhs or args.source_at:
        load["b"], loads = load_right_hand_sides(args, system, sites=sites)
    if loads and args.plot:
        raise InputError(
            f"--plot draws one load, and --rhs {args.rhs} has {len(loads)}; pick one with "
            "--rhs-columns"
        )
    outputs.check_rasters(args, system, outputs.output_parts(system), loads)
    if (boundary := parse_boundary(args, system)) is not None:
        load["boundary"] = boundary
    pairs = Pairs(args, system, sites)
    asked = (
        _flows(args, system) | pairs.quantities | values(args, system, sites) | _along_axes(args)
    )
    if not (load or asked or args.denoised):
        raise InputError(
            "there is nothing to estimate; give --rhs, --source-at, --boundary, --between, "
            "--pairs, --sites, --conductivity, --tortuosity or --modulus"
        )
    require_quantities(args, asked)
    if system.field and (sites or pairs.names):
        _doubt_border(args, system, boundary)
    pairs.announce()
    # A solid's x has intervals only in these two files.
    only = bool(args.modulus) and not (args.save or is_mesh(args.output or ""))
    with warnings.catch_warnings():
        if sites:  # `pairs.notes` names the sites that no path joins
            warnings.simplefilter("ignore", UnjoinedWarning)
        solution = estimate(
            system.model, **load, quantities=asked, quantities_only=only, **interval_options(args)
        )
    outputs.save_solution(args, solution)
    remarks = pairs.notes(solution) + _currents_note(args, solution) + _loads_note(solution, loads)
    if (args.conductivity or args.tortuosity) and (solution._summed or not solution._own_load):
        remarks.append("a conductivity has its own load, with only its axis's two sides held fixed")
    if args.output and len(asked) > 1 and args.modulus:
        remarks.append(f"--output has the fields under the load of {next(iter(asked))}")
    outputs.save_plot(args, lambda plot: _draw(plot, args, system, solution, sites))
    present(args, replace(system, remarks=tuple(remarks)), solution, pairs.names, loads)
