"""Estimate the flow through a generated rock, and compare with its known truth."""

import argparse

import numpy as np

from .. import noise
from .._convert.arrays import as_seed
from .._models import GridModel
from .._verbs.estimate import estimate
from ..quantities import Flow
from .outputs import add_plot_argument, add_save_argument, check_outputs, save_plot, save_solution


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    add_plot_argument(parser, "the pressure, its uncertainty and the denoised permeability")
    add_save_argument(parser)


def run(args: argparse.Namespace) -> None:
    check_outputs(args)
    rng = np.random.default_rng(as_seed(args.seed))
    y, x = np.mgrid[0:1:96j, 0:1:96j]
    permeability = np.exp(1.5 * np.sin(7 * x + 2 * y) * np.cos(5 * y))
    truth = GridModel.from_cells(permeability, noise=noise.LogNormal(0.8), no_flow=[1])
    drop, flow = {(0, "low"): 1.0}, {"flow": Flow((0, "high"))}
    mean, law = noise.learn([truth.draw(rng).parameters.reshape(96, 96) for _ in range(2)])
    rock = GridModel.from_cells(mean, noise=law, no_flow=[1])
    solution = estimate(rock, boundary=drop, quantities=flow, rng=rng)
    save_solution(args, solution)
    exact = estimate(truth, boundary=drop, quantities=flow, method="naive", samples=0)
    print("A pressure drop across 96 x 96 cells of rock, each measured twice.\n")
    print(solution)
    print(f"\nThe true flow is {exact['flow'].value:.4g}.")
    save_plot(args, lambda plot: plot.solution(solution))
