"""A Markov chain, from files of counts or of trajectories."""

import argparse
from typing import Any

from .._errors import InputError
from .._messages import option
from .._models import MarkovModel
from ..io._counts import read_count_repeats, read_counts, read_steps
from ..io._formats.content import Content
from ..io._trajectories import read_trajectories
from .arguments import add_list
from .models import edge_columns, node_arguments
from .noise import NoiseSpec
from .system import System
from .wording import rewording

KINDS = ("markov", "trajectory")


def add_chain_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("chains (--kind markov or trajectory)")
    add = group.add_argument
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--discount", type=float, metavar="G", help="default: 1")
    add("--reversible", help="take the likeliest chain with detailed balance", **switch)
    add("--largest-set", help="keep only the most states that reach each other", **switch)
    add("--lag", type=int, metavar="N", help="a trajectory's frames in one step; default: 1")
    add("--state", metavar="COLUMN", help="a table's column of states")
    add("--run", dest="runs", metavar="COLUMN|none", help="that which tells trajectories apart")
    add_list(group, "--gaps", "-1,NA", "the labels of frames without a state; '' for none")


def _options(args: argparse.Namespace, labels: Any, nodes: Any) -> dict[str, Any]:
    return node_arguments(args, labels, nodes, read_steps) | {
        "discount": 1.0 if args.discount is None else args.discount,
        "reversible": bool(args.reversible),
        "largest_set": bool(args.largest_set),
    }


def _from_trajectories(args: argparse.Namespace, contents: list[Content]) -> System:
    runs, labels, notes = read_trajectories(contents, args.state, args.runs, args.gaps or [])
    lag = 1 if args.lag is None else args.lag
    options = _options(args, labels, None)
    model = MarkovModel.from_trajectories(runs, lag=lag, gaps=args.gaps, **options)
    return System(model, (notes[0] + f"; one step is {lag} frames" * (lag > 1), *notes[1:]))


def _from_counts(args: argparse.Namespace, contents: list[Content]) -> System:
    law = None
    if args.noise is None:
        steps = read_counts(contents[0], *edge_columns(args))
        counts = steps.weights
    else:
        steps = read_count_repeats(contents, args.repeats, *edge_columns(args))
        counts, law = NoiseSpec(args).learn(steps.weights)
    options = _options(args, steps.edges.ravel(), steps.nodes)
    model = MarkovModel.from_edges(steps.edges, counts, noise=law, **options)
    totals = [f"{label} holds totals, and was left out" for label in model._totals]
    return System(model, (*steps._notes, *totals))


def chain_system(args: argparse.Namespace, contents: list[Content]) -> System:
    if args.decay or args.floating:
        raise InputError("--decay and --floating do not apply to a chain; see --discount")
    named = "lag", "discount", "ground", "possible"
    with rewording({("argument", name): option(name) for name in named}):
        return (_from_counts if args.kind == "markov" else _from_trajectories)(args, contents)
