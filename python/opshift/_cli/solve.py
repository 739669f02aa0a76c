"""Solve a noisy system from a file."""

import argparse
import json
import sys

from .._atomic import replacing
from .._inverse import as_right_hand_side
from .._report import Report
from .._shift import shift
from .arguments import add_run_arguments, run_options
from .inputs import add_model_arguments, load_model, load_right_hand_side
from .outputs import add_plot_argument, check_outputs, save_plot


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--rhs", default="ones", metavar="FILE|ones", help="default: ones")
    parser.add_argument("--method", default="es", metavar="M", help="default: es")
    parser.add_argument("-o", "--output", metavar="x.csv", help="where to write the solution")
    parser.add_argument("--json", action="store_true", help="print the report alone, as JSON")
    add_plot_argument(parser, "beta against the samples, or against the order of a series")
    add_run_arguments(parser)


def run(args: argparse.Namespace) -> None:
    check_outputs(args, args.input, args.rhs)
    model = load_model(args)
    b = load_right_hand_side(args, model)
    as_right_hand_side(model, b)
    inverse = shift(model, args.method, **run_options(args))
    if args.output:
        rows = zip(model.nodes, inverse.solve(b).tolist(), strict=True)
        with replacing(args.output) as file:
            file.write(("node,x\n" + "".join(f"{node},{x!r}\n" for node, x in rows)).encode())
    report = inverse.report
    save_plot(args, lambda plot: plot.orders(report) if report.orders else plot.samples(report))
    print(json.dumps(report.to_dict()) if args.json else report)
    _note_worse_norms(report)


def _note_worse_norms(report: Report) -> None:
    norms = ("L2", report.l2_reduction, "gs"), ("energy", report.energy_reduction, "es")
    for norm, reduction, better in norms:
        if reduction and reduction.value < 0:
            print(
                f"opshift: note: the {norm} error is predicted to get worse, by "
                f"{-reduction.value:.0%} ± {reduction.stderr:.0%}; "
                f"if that norm matters, use --method {better}",
                file=sys.stderr,
            )
