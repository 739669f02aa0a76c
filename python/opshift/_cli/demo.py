"""Solve a generated problem, and compare with its known truth."""

import argparse

import numpy as np

from .. import noise
from .._models import GridModel
from .._shift import shift


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")


def run(args: argparse.Namespace) -> None:
    truth = GridModel((128, 128), noise=noise.TwoPoint(0.6))
    observed = truth.draw(args.seed)
    b = np.random.default_rng(args.seed).standard_normal((truth.size, 32))
    exact = shift(truth, "naive").solve(b)
    print("Diffusion on a 128 x 128 grid, every coefficient measured 60% too high or too low.")
    for method in ("naive", "es"):
        error = shift(observed, method, rng=args.seed).solve(b) - exact
        energy = (error * (truth.matrix() @ error)).sum() / (exact * b).sum()
        print(f"{method:<6} energy error {energy:6.1%}")
