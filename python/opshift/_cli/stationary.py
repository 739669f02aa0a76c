"""Estimate a chain's stationary distribution or PageRank from a file, with intervals."""

import argparse
from typing import Any

from .._errors import InputError
from .._verbs.estimate import stationary
from .arguments import add_run_arguments, named_lists
from .estimate import (
    EACH,
    add_interval_arguments,
    interval_options,
    present,
    require_quantities,
    start,
    values,
)
from .inputs import add_chain_model_arguments
from .loads import load_right_hand_sides
from .outputs import check_rasters, save_plot, save_solution
from .places import parse_node
from .wording import rewording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_interval_arguments(parser, "auto (default), posterior or naive")
    add = parser.add_argument_group("quantities").add_argument
    add("--value", metavar="STATE", help="the share of each of these states", **EACH)
    add("--set", metavar="A,B,...", help="the share of these states together", **EACH)
    add_chain_model_arguments(parser)
    add_run_arguments(parser, intervals=True)


def run(args: argparse.Namespace) -> None:
    if args.rhs and args.discount in (None, 1):
        raise InputError("--restart needs a --discount below 1")
    with rewording({("remedy", "read_array"): "states, give --kind trajectory"}):
        system = start(args)
        check_rasters(args, system, ["x"])
        restart = load_right_hand_sides(args, system)[0] if args.rhs else None
    chain: Any = system.model
    quantities = values(args, system, {})
    for name, states in named_lists("set", args.set).items():
        quantities[name] = [parse_node(state, system, {}, "--set") for state in states]
    require_quantities(args, quantities)
    found = stationary(chain, restart=restart, quantities=quantities, **interval_options(args))
    save_solution(args, found)
    save_plot(args, lambda plot: plot.solution(found))
    present(args, system, found, {})
