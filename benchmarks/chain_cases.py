"""The calibration benchmark's Markov chains."""

from collections.abc import Callable
from typing import Any

import chains
import numpy as np
import opshift
from cases import Case, Question, Split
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


def wind(stations: range = range(6)) -> Question:
    """From the lowest class to the highest, in one year against the other 17."""
    records = [chains.wind_years(station) for station in stations]

    def observe(seed: int) -> tuple[MarkovModel, MarkovModel]:
        years = list(records[seed // 18 % len(records)])
        own = years.pop(seed % 18)
        return tuple(
            MarkovModel.from_trajectories(y, ground=9, nodes=range(10)) for y in (years, own)
        )

    asked = passage(observe, 0)
    return Question(observe, asked.load, asked.ask, False, lambda *_: np.sqrt(1 + 1 / 17))


def _rings(split: Split) -> dict[str, Callable[[], Question]]:
    states, even, drift = split.pick((30, 0.25, (0.2, 0.3)), (26, 0.3, (0.3, 0.22)))
    drifting, side = ring(*drift, 100, states), split.pick(8, 7)
    return {
        "ring, γ = 0.9": lambda: values(counted(ring(even, even, 16), discount=0.9), "rough"),
        "ring with drift, γ = 0.99": lambda: values(counted(drifting, discount=0.99), "smooth"),
        "ring, passage": lambda: passage(counted(ring(even, even, 30, states), ground=15), 0),
        "ring with drift, passage": lambda: passage(counted(drifting, ground=15), 0),
        "ring, committor": lambda: committor(
            counted(ring(0.3, 0.3, 40, states + 2), ground=[0, 16]), 8
        ),
        "torus, γ = 0.9": lambda: values(counted(torus(side, 12), discount=0.9), "rough"),
        "torus, passage": lambda: passage(counted(torus(side, 30), ground=0), 36),
    }


def _others(split: Split) -> dict[str, Callable[[], Question]]:
    links = scattered(split.pick(60, 70), 20, seed=split.seed)
    rates, stakes = split.pick((0.3, 0.4), (0.25, 0.32)), split.pick(5, 7)
    return {
        "scattered, γ = 0.99": lambda: values(counted(links, discount=0.99), "at one state"),
        "scattered, PageRank": lambda: shares(counted(links, discount=0.85)),
        "queue, passage": lambda: passage(counted(queue(100, 20, *rates), ground=0), 19),
        "queue, stationary": lambda: shares(counted(queue(100, 12, *rates))),
        "ruin, γ = 0.99": lambda: Question(
            counted(ruin(20, stakes), discount=0.99),
            {"b": np.eye(stakes)[-1]},
            lambda _: {"value": Value(2)},
        ),
    }


def _barriers(split: Split) -> dict[str, Callable[[], Question]]:
    states, lag = split.pick((21, 10), (25, 15))
    well, far = double_well(100, states), states - 3
    return {
        "barrier, passage": lambda: passage(counted(well, ground=far), 2),
        "barrier, committor": lambda: committor(counted(well, ground=[2, far]), states // 2),
        "barrier, γ = 0.99": lambda: values(counted(well, discount=0.99), "at one state"),
        "barrier, a trajectory": lambda: passage(walked(well, 30_000, 1, ground=far), 2),
        "barrier, at a lag": lambda: passage(walked(well, 30_000, lag, ground=far), 2),
        "barrier, at a lag, reversible": lambda: shares(walked(well, 30_000, lag, reversible=True)),
    }


def of(split: Split) -> dict[str, Case]:
    builds = _rings(split) | _others(split) | _barriers(split)
    real = Case(lambda: wind(split.pick(range(3), range(3, 6))), 54, True)
    return {f"chain: {name}": Case(build, 150) for name, build in builds.items()} | {
        "chain: real wind, passage": real
    }
