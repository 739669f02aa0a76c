"""Run the paper's problems, and print our errors beside the published ones."""

import argparse
import warnings
from pathlib import Path

from .._errors import InputError, SeriesRangeWarning
from .._models import MarkovModel
from .._output import tables
from .._results.evaluation import Evaluation, percent
from .._verbs.evaluate import evaluate
from . import chains, paper
from .outputs import add_plot_argument, check_outputs, save_plot

_LEGEND = """\
Errors are relative mean squared errors in percent, ± 2σ. A row agrees if in both norms the two
intervals overlap. The published es-tra rows come from a faulty power iteration, and the exact
set-up of P6 is unknown, so those are not compared. The blend is not in the paper."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problems",
        nargs="*",
        metavar="PROBLEM",
        help="P1 to P6, and the chains M1 to M3; default: all",
    )
    parser.add_argument("--data", metavar="FOLDER", help="holds the fb-pages files, for P4 to P6")
    parser.add_argument("--trials", type=int, metavar="N", help="default: set for each problem")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument("--threads", type=int, metavar="N", help="default: every CPU allowed")
    parser.add_argument("--markdown", action="store_true", help="print Markdown tables")
    add_plot_argument(parser, "each method's errors")


def _rows(name: str, table: Evaluation) -> tables.Rows:
    rows = [["method", "L2", "published", "energy", "published", "mean beta", "agrees"]]
    for method, score in table.items():
        ours = (score.l2_error, score.l2_stderr), (score.energy_error, score.energy_stderr)
        cells, agrees = [method], True
        published = paper.published(name).get(method)
        for index, (value, stderr) in enumerate(ours):
            cells += [percent(value, stderr), ""]
            if published:
                theirs, spread = published[2 * index : 2 * index + 2]
                cells[-1] = f"{theirs:g} ± {spread:.2g}"
                agrees &= abs(100 * value - theirs) <= 200 * stderr + spread
        compared = published and name != "P6" and not method.startswith("es-tra")
        rows.append([*cells, f"{score.beta:.3f}", ("yes" if agrees else "no") if compared else ""])
    return rows


def _show(args: argparse.Namespace, rows: tables.Rows, heading: str, *remarks: str) -> None:
    table = (tables.to_markdown if args.markdown else tables.to_text)(rows).rstrip()
    print("### " * args.markdown + heading, *remarks, table, sep="\n\n", end="\n\n", flush=True)


def _run_chains(names: list[str], args: argparse.Namespace) -> dict[str, Evaluation]:
    """A reference figure is taken to scatter as ours would over its 150 observations."""
    found = {}
    rows = [["chain", "naive", "reference", "rs", "reference", "mean beta", "agrees"]]
    for name in names:
        chain = chains.CHAINS[name]
        table = found[name] = evaluate(
            MarkovModel(chain.counts(), discount=chains.DISCOUNT),
            ["naive", "rs"],
            trials=chains.TRIALS if args.trials is None else args.trials,
            samples=chains.SAMPLES,
            rng=args.seed,
            threads=args.threads,
        )
        cells, agrees = [f"{name}: {chain.title}"], True
        for score, theirs in zip(table.values(), chain.reference, strict=True):
            cells += [percent(score.energy_error, score.energy_stderr), f"{theirs:g}"]
            reach = 200 * score.energy_stderr * (1 + (table.trials / 150) ** 0.5)
            agrees &= abs(100 * score.energy_error - theirs) <= reach
        rows.append([*cells, f"{table['rs'].beta:.3f}", "yes" if agrees else "no"])
    _show(args, rows, "Residual errors of chains: discount 0.9, 12 steps a row")
    return found


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    asked = [name.upper() for name in args.problems]
    names = [name for name in asked if name not in chains.CHAINS]
    for name in names:
        if name not in paper.PROBLEMS:
            raise InputError(f"there is no problem {name}; they are P1 to P6, and M1 to M3")
        if paper.PROBLEMS[name].file and not args.data:
            raise InputError(f"{name} needs --data, a folder with {paper.PROBLEMS[name].file}")
    if not asked:
        names = [name for name, p in paper.PROBLEMS.items() if args.data or not p.file]
    folder = Path(args.data or ".")
    folder = folder / "graphs" if (folder / "graphs").is_dir() else folder
    models = {name: paper.build(name, folder) for name in names}

    found = {}
    for name, model in models.items():
        problem = paper.PROBLEMS[name]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SeriesRangeWarning)  # P2 leaves the range by design
            table = found[name] = evaluate(
                model,
                [*paper.published(name), "blend"],
                trials=problem.trials if args.trials is None else args.trials,
                samples=problem.samples,
                rng=args.seed,
                threads=args.threads,
            )
        counts = f"{table.trials} trials of {problem.samples} samples."
        _show(args, _rows(name, table), f"{name}: {problem.title}", counts)
    if walks := [name for name in asked or chains.CHAINS if name in chains.CHAINS]:
        found |= _run_chains(walks, args)
    if models:
        print(_LEGEND)
    if not args.data and not args.problems:
        print("P4 to P6 were left out: name the folder of their graphs with --data.")
    save_plot(args, lambda plot: plot.errors(found))
