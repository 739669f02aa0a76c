"""The calibration benchmark's Markov chains."""

from collections.abc import Callable
from typing import Any

import chains
import numpy as np
import opshift
from cases import Case, Question
from chains import REWARDS, double_well, queue, ring, ruin, scattered, torus
from opshift import MarkovModel
from opshift.quantities import Value


def counted(counts: Any, **model: Any) -> Callable[[int], tuple[MarkovModel, MarkovModel]]:
    """The user lists only the transitions that were seen."""
    truth = MarkovModel(counts, **model, possible="listed")

    def observe(seed: int) -> tuple[MarkovModel, MarkovModel]:
        seen = truth.draw(seed).parameters
        nodes = range(counts.shape[0])
        return truth, MarkovModel.from_edges(
            truth.edges[seen > 0], seen[seen > 0], nodes=nodes, **model
        )

    return observe


def walked(counts: np.ndarray, frames: int, lag: int, **model: Any) -> Callable[[int], Any]:
    steps = np.linalg.matrix_power(counts / counts.sum(axis=1, keepdims=True), lag)
    truth = MarkovModel(steps * frames, **model, possible="listed")
    return lambda seed: (
        truth,
        MarkovModel.from_trajectories(chains.walk(counts, frames, seed), lag=lag, **model),
    )


def passage(observe: Callable[[int], Any], start: int) -> Question:
    b = np.ones(observe(0)[0].size)
    return Question(observe, {"b": b}, lambda _: {"passage": Value(start)}, signed=False)


def committor(observe: Callable[[int], Any], start: int) -> Question:
    return Question(observe, {"boundary": [0, 1]}, lambda _: {"value": Value(start)})


def values(observe: Callable[[int], Any], reward: str) -> Question:
    size = observe(0)[0].size
    return Question(
        observe, {"b": REWARDS[reward](size)}, lambda rng: {"value": Value(int(rng.integers(size)))}
    )


def shares(observe: Callable[[int], Any]) -> Question:
    half = range(observe(0)[0].size // 2)
    return Question(observe, {}, lambda _: {"share": half}, verb=opshift.stationary)


def wind() -> Question:
    """From the lowest class to the highest, in one year against the other 17, at six stations."""
    stations = [chains.wind_years(station) for station in range(6)]

    def observe(seed: int) -> tuple[MarkovModel, MarkovModel]:
        years = list(stations[seed // 18 % 6])
        own = years.pop(seed % 18)
        return tuple(
            MarkovModel.from_trajectories(y, ground=9, nodes=range(10)) for y in (years, own)
        )

    asked = passage(observe, 0)
    return Question(observe, asked.load, asked.ask, False, lambda *_: np.sqrt(1 + 1 / 17))


BUILDS = {
    "ring, γ = 0.9": lambda: values(counted(ring(0.25, 0.25, 16), discount=0.9), "rough"),
    "ring with drift, γ = 0.99": lambda: values(
        counted(ring(0.2, 0.3, 100, 30), discount=0.99), "smooth"
    ),
    "ring, passage": lambda: passage(counted(ring(0.25, 0.25, 30, 30), ground=15), 0),
    "ring with drift, passage": lambda: passage(counted(ring(0.2, 0.3, 100, 30), ground=15), 0),
    "ring, committor": lambda: committor(counted(ring(0.3, 0.3, 40), ground=[0, 16]), 8),
    "torus, γ = 0.9": lambda: values(counted(torus(8, 12), discount=0.9), "rough"),
    "torus, passage": lambda: passage(counted(torus(8, 30), ground=0), 36),
    "scattered, γ = 0.99": lambda: values(
        counted(scattered(60, 20), discount=0.99), "at one state"
    ),
    "scattered, PageRank": lambda: shares(counted(scattered(60, 20), discount=0.85)),
    "queue, passage": lambda: passage(counted(queue(100), ground=0), 19),
    "queue, stationary": lambda: shares(counted(queue(100, 12))),
    "ruin, γ = 0.99": lambda: Question(
        counted(ruin(20), discount=0.99), {"b": np.eye(5)[4]}, lambda _: {"value": Value(2)}
    ),
    "barrier, passage": lambda: passage(counted(double_well(100), ground=18), 2),
    "barrier, committor": lambda: committor(counted(double_well(100), ground=[2, 18]), 10),
    "barrier, γ = 0.99": lambda: values(counted(double_well(100), discount=0.99), "at one state"),
    "barrier, a trajectory": lambda: passage(walked(double_well(1), 30_000, 1, ground=18), 2),
    "barrier, at lag 10": lambda: passage(walked(double_well(1), 30_000, 10, ground=18), 2),
    "barrier, at lag 10, reversible": lambda: shares(
        walked(double_well(1), 30_000, 10, reversible=True)
    ),
}
CASES = {f"chain: {name}": Case(build, 150) for name, build in BUILDS.items()}
CASES["chain: real wind, passage"] = Case(wind, 108, True)
