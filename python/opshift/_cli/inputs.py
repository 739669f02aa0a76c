"""From a file and its flags to a model and its right-hand sides."""

import argparse

import numpy as np

from .. import io
from .._arrays import Floats
from .._errors import InputError
from .._models import GraphModel
from .arguments import parse_noise


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="an edge list")
    parser.add_argument(
        "--noise",
        required=True,
        metavar="SPEC",
        help="two-point:STD, gamma:STD, log-normal:STD, uniform:STD or bernoulli:KEEP",
    )
    parser.add_argument("--ground", default="", metavar="1,60", help="the nodes held at zero")
    parser.add_argument("--decay", type=float, default=0.0, metavar="G", help="adds G I")


def load_model(args: argparse.Namespace) -> GraphModel:
    law = parse_noise(args.noise)
    graph = io.read_graph(args.input)
    try:
        ground = [int(label) for label in args.ground.split(",") if label]
    except ValueError:
        raise InputError(f"--ground is {args.ground!r}; it must list node ids") from None
    return GraphModel(graph.edges, graph.weights, noise=law, ground=ground, decay=args.decay)


def load_right_hand_side(args: argparse.Namespace, model: GraphModel) -> Floats:
    return np.ones(model.size) if args.rhs == "ones" else io.read_array(args.rhs)
