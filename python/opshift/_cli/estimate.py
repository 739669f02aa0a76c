"""Estimate a solution, flows and resistances from a file, with intervals."""

import argparse
import itertools
from typing import Any

import numpy as np

from .._errors import InputError
from .._verbs.estimate import estimate
from ..io._places import read_pairs, read_sites
from ..quantities import Flow, Resistance, Value
from . import outputs
from .arguments import add_run_arguments, listed, run_options
from .inputs import add_model_arguments, load_right_hand_sides, load_system
from .places import add_boundary_argument, parse_boundary, parse_node, parse_place
from .system import System


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", default="auto", metavar="M", help="auto (default), posterior, blend, es, ...")
    add("--level", type=float, default=0.9, metavar="P", help="of the intervals; default: 0.9")
    add_boundary_argument(parser)
    outputs.add_table_arguments(parser)
    add("--json", action="store_true", help="print the quantities and the report alone, as JSON")
    outputs.add_plot_argument(parser, "the solution and its uncertainty")
    add = parser.add_argument_group(
        "quantities (a node is a label, a site, or a cell such as 3:12)"
    ).add_argument
    each: dict[str, Any] = {"type": listed, "action": "append", "default": []}
    add("--flow", metavar="PLACE", help="what leaves through sides or grounded nodes", **each)
    add("--between", metavar="A,B", help="the effective resistance between two nodes", **each)
    add("--pairs", metavar="FILE", help="that for each row of a table of pairs")
    add("--sites", metavar="FILE", help="a table of id, x, y; alone, it asks for all pairs")
    add("--value", metavar="NODE", help="the solution at nodes", **each)
    add_model_arguments(parser, "one right-hand side; default: no sources")
    add_run_arguments(parser, intervals=True)


def _quantities(args: argparse.Namespace, system: System) -> dict[str, Any]:
    model, field = system.model, system.field
    sites = read_sites(args.sites, field) if args.sites and field else {}
    found: dict[str, Any] = {}
    for places in args.flow:
        found[f"flow {','.join(places)}"] = Flow([parse_place(p, model, "--flow") for p in places])
    pairs = [("--between", pair) for pair in args.between]
    if args.pairs:
        axes = field.values.ndim if field else 1
        pairs += [(args.pairs, pair) for pair in read_pairs(args.pairs, axes, bool(sites))]
    if sites and not pairs and not args.value:
        if len(sites) < 2:
            raise InputError(
                f"--sites {args.sites} holds one site, so no pair; ask for its --value"
            )
        pairs = [("--sites", list(pair)) for pair in itertools.combinations(sites, 2)]
    for source, pair in pairs:
        if len(pair) != 2:
            raise InputError(f"{source} holds {','.join(pair)!r}; it must be two nodes, as A,B")
        found[f"resistance {','.join(pair)}"] = Resistance(
            *(parse_node(n, system, sites, source) for n in pair)
        )
    for node in (node for nodes in args.value for node in nodes):
        found[f"value {node}"] = Value(parse_node(node, system, sites, "--value"))
    return found


def run(args: argparse.Namespace) -> None:
    outputs.check_outputs(args)
    outputs.check_tables(args)
    system = load_system(args)
    model = system.model
    outputs.check_rasters(args, system, ["x", "low", "high"])
    b = load_right_hand_sides(args, system)[0] if args.rhs else None
    boundary, quantities = parse_boundary(args, model), _quantities(args, system)
    if b is None and boundary is None and not quantities and not args.denoised:
        raise InputError(
            "there is nothing to estimate; give --rhs, --boundary, --between, --pairs or --sites"
        )
    solution = estimate(
        model,
        b,
        boundary=boundary,
        quantities=quantities,
        method=args.method,
        level=args.level,
        **run_options(args),
    )
    names: list[str] = [name for name in ("x", "low", "high") if name in solution._flat]
    columns = np.column_stack([solution._flat[name] for name in names])
    outputs.save_tables(args, system, names, columns, solution.report.denoised)
    outputs.save_plot(args, lambda plot: plot.solution(solution))
    system.show(solution.to_json() if args.json else solution._text(len(quantities)), args.json)
