"""Solve a generated problem, and compare with its known truth."""

import argparse

import numpy as np

from .. import noise
from .._convert.arrays import Floats, as_seed
from .._models import GridModel
from .._output import tables
from .._verbs.shift import shift
from .outputs import add_plot_argument, check_outputs, save_plot

_SIZE = 128


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    add_plot_argument(parser, "the true, naive and blended solution for a uniform load")


def _field(rows: int, columns: int) -> Floats:
    """Smooth, and varying by a factor of about 20."""
    y, x = np.meshgrid(np.linspace(0, 1, rows), np.linspace(0, 1, columns), indexing="ij")
    field: Floats = np.exp(np.sin(7 * x + 2 * y) * np.cos(5 * y) + 0.5 * np.sin(11 * x * y))
    return field


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    rng = np.random.default_rng(as_seed(args.seed))
    weights = [_field(_SIZE + 1, _SIZE), _field(_SIZE, _SIZE + 1)]
    truth = GridModel((_SIZE, _SIZE), weights, noise=noise.TwoPoint(0.6))
    observed = truth.draw(rng)
    inverses = {"truth": shift(truth, "naive")}
    inverses |= {name: shift(observed, name, rng=rng) for name in ("naive", "es", "blend")}

    b = rng.standard_normal((truth.size, 64))
    exact = inverses["truth"].solve(b)
    rows = [["method", "energy error", "L2 error"]]
    for name in "naive", "es", "blend":
        error = inverses[name].solve(b) - exact
        energy = (error * (truth.matrix() @ error)).sum() / (exact * b).sum()
        rows.append([name, f"{energy:.1%}", f"{(error**2).sum() / (exact**2).sum():.2%}"])
    print(f"Diffusion through a smooth field on a {_SIZE} x {_SIZE} grid.")
    print("Every coefficient was measured once, 60% too high or too low.")
    print("Relative mean squared errors against the truth, over 64 random loads:\n")
    print(tables.to_text(rows))
    shown, load = ("truth", "naive", "blend"), np.ones(truth.size)
    save_plot(
        args, lambda plot: plot.solutions(truth, {name: inverses[name] @ load for name in shown})
    )
