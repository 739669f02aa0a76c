"""Solve a noisy system from a file."""

import argparse
import json

from .._atomic import replacing
from .._inverse import as_right_hand_side
from .._shift import shift
from .arguments import add_run_arguments, run_options
from .inputs import add_model_arguments, load_model, load_right_hand_side


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--rhs", default="ones", metavar="FILE|ones", help="default: ones")
    parser.add_argument("--method", default="es", metavar="M", help="default: es")
    parser.add_argument("-o", "--output", metavar="x.csv", help="where to write the solution")
    parser.add_argument("--json", action="store_true", help="print the report alone, as JSON")
    add_run_arguments(parser)


def run(args: argparse.Namespace) -> None:
    model = load_model(args)
    b = load_right_hand_side(args, model)
    as_right_hand_side(model, b)
    inverse = shift(model, args.method, **run_options(args))
    if args.output:
        rows = zip(model.nodes, inverse.solve(b).tolist(), strict=True)
        with replacing(args.output) as file:
            file.write(("node,x\n" + "".join(f"{node},{x!r}\n" for node, x in rows)).encode())
    print(json.dumps(inverse.report.to_dict()) if args.json else inverse.report)
