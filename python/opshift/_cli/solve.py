"""Solve a noisy system from a file."""

import argparse
import json
import sys

from .._models.load import Load
from .._results.report import Report
from .._results.solution import held_fixed
from .._verbs.shift import fit
from . import outputs
from .arguments import add_run_arguments, run_options
from .inputs import add_model_arguments, load_system
from .loads import load_right_hand_sides
from .places import add_boundary_argument, parse_boundary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--method",
        default="auto",
        metavar="M",
        help="default: es, or gs for a chain; or posterior, ...",
    )
    add(
        "--second-moment",
        choices=["white", "rhs"],
        default="rhs",
        help="the loads to fit for",
    )
    add_boundary_argument(parser)
    outputs.add_table_arguments(parser)
    add("--json", action="store_true", help="print the report alone, as JSON")
    outputs.add_plot_argument(parser, "beta against the samples, or against the order of a series")
    add_model_arguments(
        parser, "one in each column; default: ones, or none with --boundary or --source-at"
    )
    add_run_arguments(parser)


def run(args: argparse.Namespace) -> None:
    outputs.check_outputs(args)
    outputs.check_tables(args)
    system = load_system(args)
    model = system.model
    b, loads = load_right_hand_sides(args, system, 0 if args.boundary or args.source_at else 1)
    names = outputs.column_names(["x"], loads)
    outputs.check_rasters(args, system, ["x"], loads)
    load = Load(model, b, parse_boundary(args, system))
    moment = "white" if args.second_moment == "white" else None
    inverse = fit(
        model, args.method, load, second_moment=moment, progress=True, **run_options(args)
    )
    report = inverse.report
    outputs.save_plot(
        args, lambda plot: plot.orders(report) if report.orders else plot.samples(report)
    )
    if args.output or args.denoised:
        x = inverse._solve(load).reshape(model.size, len(names))
        outputs.save_tables(args, system, names, x, load.held, report.denoised)
    read = f"{'model':<14}{model.size} unknowns, {len(model.parameters)} parameters"
    if held := held_fixed(model):
        read += f"\n{'boundary':<14}{held}"
    system.show(json.dumps(report.to_dict()) if args.json else f"{read}\n{report}", args.json)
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
