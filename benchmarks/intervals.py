"""Prints the table of docs/estimate.md: how often intervals hold the truth. Needs OPSHIFT_DATA."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import fields
import numpy as np
import opshift
import truths
from opshift import _core, noise
from opshift.quantities import Flow, Resistance


class Question(NamedTuple):
    truth: opshift.Model
    load: dict[str, Any]
    quantities: dict[str, Any]


def asking(where: Any, pairs: Any) -> dict[str, Any]:
    resistances = {f"resistance {k}": Resistance(*pair) for k, pair in enumerate(pairs)}
    return {"flow": Flow(where)} | resistances


def pressure_drop(field: np.ndarray, law: noise.Noise) -> Question:
    eighths = [[(2, 2), (6, 6)], [(1, 5), (7, 3)], [(4, 1), (3, 7)]]
    return Question(
        opshift.GridModel.from_cells(field, noise=law, no_flow=[1]),
        {"boundary": {(0, "low"): 1.0}},
        asking((0, "high"), (np.multiply(eighths, field.shape) // 8).tolist()),
    )


def pores(law: noise.Noise) -> Question:
    truth = truths.berea(law)
    pairs = truth.nodes[1000:6000:900].reshape(3, 2)
    return Question(truth, {"boundary": {-1: 1.0}}, asking(0, pairs))


def power(law: noise.Noise) -> Question:
    """The loads are drawn from two buses, and the flow is what one of them supplies."""
    grid = truths.polish(law)
    truth = opshift.GraphModel(grid.edges, grid.parameters, noise=law, ground=[18, 1000])
    buses = np.loadtxt(truths.DATA / "graphs" / "case2383wp_buses.csv", delimiter=",", skiprows=1)
    b = buses[np.isin(buses[:, 0], truth.nodes), 2]
    return Question(truth, {"b": b}, asking(1000, [(100, 2000), (500, 1500), (800, 2300)]))


SHAPE = (40, 40)
QUESTIONS: dict[str, Callable[[noise.Noise], Question]] = {
    "smooth field": lambda law: pressure_drop(truths.smooth_field(SHAPE, 5), law),
    "two materials, 1 : 1000": lambda law: pressure_drop(fields.blobs(SHAPE, 1e3), law),
    "independent cells": lambda law: pressure_drop(fields.independent(SHAPE), law),
    **{
        f"SPE10 layer {layer}": lambda law, layer=layer: pressure_drop(
            truths.spe10(layer)[:60], law
        )
        for layer in (1, 59, 85)
    },
    "Berea pores": pores,
    "Polish grid": power,
}
LAWS = {"gamma 0.4": fields.GAMMA, "log-normal 0.8": fields.WIDE}


class Outcome(NamedTuple):
    """Means over the observations. Widths are relative to the truth, or for x to its range."""

    coverage: dict[str, float]
    width: dict[str, float]
    error: dict[str, float]  # relative RMS
    plain_error: dict[str, float]


def measure(question: Question, observations: int, **options: Any) -> Outcome:
    truth, load, quantities = question
    exact = opshift.estimate(truth, **load, quantities=quantities, method="naive", samples=0)

    def trial(seed: int) -> list[list[float]]:
        s = opshift.estimate(
            truth.draw(seed), **load, quantities=quantities, rng=seed, threads=1, **options
        )
        found = [
            (q.value, q.low, q.high, q.plain, exact[n].value, abs(exact[n].value))
            for n, q in s.quantities.items()
        ]
        found.append((s.x, s.low, s.high, s.plain, exact.x, np.ptp(exact.x)))
        slack = 1e-12  # for dead ends, where x has no error but rounding
        return [
            [
                np.mean((low - slack * unit <= true) & (true <= high + slack * unit)),
                np.mean(high - low) / unit,
                np.mean((value - true) ** 2) / unit**2,
                np.mean((plain - true) ** 2) / unit**2,
            ]
            for value, low, high, plain, true, unit in found
        ]

    with ThreadPoolExecutor(_core.default_threads()) as pool:
        means = np.mean(list(pool.map(trial, range(observations))), axis=0)
    kinds = np.array([name.split()[0] for name in [*quantities, "x"]])
    pooled = {
        kind: means[kinds == kind].mean(axis=0) ** [1, 1, 0.5, 0.5] for kind in kinds.tolist()
    }
    return Outcome(*({kind: row[k] for kind, row in pooled.items()} for k in range(4)))


if __name__ == "__main__":
    print("| Truth | Noise | Flow | Resistance | `x` | Flow's RMS error | Plain |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name, build in QUESTIONS.items():
        for law_name, law in LAWS.items():
            found = measure(build(law), int(sys.argv[1]) if len(sys.argv) > 1 else 200)
            cells = [
                f"{100 * share:.0f} ({found.width[key]:.1%})"
                + " **miss**" * (not 0.85 <= share <= 0.95)
                for key, share in found.coverage.items()
            ]
            errors = f"{found.error['flow']:.1%} | {found.plain_error['flow']:.1%}"
            print(f"| {name} | {law_name} | {' | '.join(cells)} | {errors} |", flush=True)
