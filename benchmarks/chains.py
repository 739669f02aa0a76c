"""Prints the tables of docs/markov.md. Needs OPSHIFT_DATA."""

import csv
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import calibration
import cases
import numpy as np
import opshift
import scipy.sparse as sp
import truths
from opshift import MarkovModel
from opshift._cli.chains import ring, torus
from opshift._output.tables import to_markdown
from opshift.quantities import Value


def double_well(steps: float, states: int = 21) -> np.ndarray:
    """Metropolis steps over a barrier of three times the temperature."""
    energy = 3 * (np.linspace(-1.3, 1.3, states) ** 2 - 1) ** 2
    up, down = (np.minimum(1, np.exp(sign * np.diff(energy))) / 2 for sign in (-1, 1))
    moves = np.diag(up, 1) + np.diag(down, -1)
    return steps * (moves + np.diag((1 - moves.sum(axis=1)).clip(0)))


def scattered(states: int, steps: float, ways: int = 6) -> sp.csr_array:
    """Each state leads to a few others, anywhere, with unrelated chances."""
    rng = np.random.default_rng(0)
    columns = rng.integers(states, size=(states, ways))
    columns[:, 0] = (np.arange(states) + 1) % states
    counts = steps * rng.dirichlet(np.full(ways, 2), states)
    return sp.csr_array((counts.ravel(), (np.repeat(np.arange(states), ways), columns.ravel())))


def bike_weeks() -> Iterator[tuple[MarkovModel, MarkovModel]]:
    """(truth, observation) in San Francisco: the nine weeks on either side, and the week."""
    with open(truths.DATA / "bike-share" / "stations.csv", encoding="utf-8") as file:
        city = [
            int(r["station_id"]) for r in csv.DictReader(file) if r["landmark"] == "San Francisco"
        ]
    table = np.loadtxt(truths.DATA / "bike-share" / "trips_by_week.csv", delimiter=",", skiprows=1)
    table = table[np.isin(table[:, :2], city).all(axis=1)]
    start, end = np.searchsorted(sorted(city), table[:, :2]).T
    counts = np.zeros((52, len(city), len(city)))
    counts[:, start, end] = table[:, 2:].T
    for week in range(12, 43):
        others = counts[week - 9 : week + 10].sum(axis=0) - counts[week]
        yield MarkovModel(others, discount=0.9), MarkovModel(counts[week], discount=0.9)


def bike_residuals() -> tuple[float, float]:
    """Of `estimate` and of the plain solve, for random rewards."""
    sums, rng = np.zeros(3), np.random.default_rng(0)
    for truth, observed in bike_weeks():
        for b in rng.standard_normal((4, truth.size)):
            found = opshift.estimate(observed, b, rng=rng)
            sums += [
                *(np.sum((truth.matrix() @ x - b) ** 2) for x in (found.x, found.plain)),
                b @ b,
            ]
    return sums[0] / sums[2], sums[1] / sums[2]


REWARDS: dict[str, Callable[[int], np.ndarray]] = {
    "smooth": lambda n: np.sin(2 * np.pi * np.arange(n) / n),
    "rough": lambda n: np.random.default_rng(1).standard_normal(n),
    "at one state": lambda n: np.eye(n)[n // 2],
}
CHAINS = {
    "ring of 32, 16 steps a row": ring(0.25, 0.25, 16),
    "one-way ring, 12 steps": ring(0, 0.5, 12),
    "8 × 8 torus, 12 steps": torus(8, 12),
    "60 scattered states, 20 steps": scattered(60, 20),
    "double well of 21 states, 100 steps": double_well(100),
}


def l2_ratio(truth: MarkovModel, b: np.ndarray, trials: int = 200, method: str = "auto") -> float:
    """The squared error, over the plain solve's."""
    exact, sums = opshift.solve(truth, b, "naive"), np.zeros(2)
    for seed in range(trials):
        observed = truth.draw(seed)
        for k, name in enumerate([method, "naive"]):
            sums[k] += np.sum((opshift.solve(observed, b, name, rng=seed, threads=1) - exact) ** 2)
    return sums[0] / sums[1]


def question(counts: Any, state: int, b: Any, **model: Any) -> cases.Question:
    """Without `b`, the committor."""
    truth = MarkovModel(counts, **model)
    load = {"b": b(truth.size)} if b else {"boundary": [0, 1]}
    return cases.Question(cases.drawn(truth), load, lambda _: {"value": Value(state)})


ROUGH = REWARDS["rough"]
QUESTIONS = {
    "values on the ring, γ = 0.9, 30 steps a row": question(
        ring(0.25, 0.25, 30), 5, ROUGH, discount=0.9
    ),
    "values on scattered states, γ = 0.99, 20 steps": question(
        scattered(60, 20), 5, REWARDS["at one state"], discount=0.99
    ),
    "passage time on the torus, 30 steps": question(torus(8, 30), 36, np.ones, ground=0),
    "passage time over a barrier, 100 steps": question(double_well(100), 2, np.ones, ground=18),
    "committor over a barrier, 100 steps": question(double_well(100), 10, None, ground=[2, 18]),
    "committor on the ring, 40 steps": question(ring(0.3, 0.3, 40), 8, None, ground=[0, 16]),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", opshift.OpshiftWarning)
    print("bike share: residual {:.2%}, plain {:.2%}\n".format(*bike_residuals()), flush=True)
    rows = [["Chain", "γ", *REWARDS]]
    for name, counts in CHAINS.items():
        for discount in 0.9, 0.99:
            truth = MarkovModel(counts, discount=discount)
            ratios = [
                [l2_ratio(truth, b(truth.size), method=m) for m in ("auto", "posterior")]
                for b in REWARDS.values()
            ]
            rows.append([name, str(discount), *("{:.2f}, {:.2f}".format(*pair) for pair in ratios)])
    print(to_markdown(rows), flush=True)
    rows = [["Question", "One state", "All states", "RMS error", "Plain"]]
    for name, asked in QUESTIONS.items():
        found = calibration.measure(asked, 400)
        shares = [
            f"{100 * share:.0f}" + " (a miss)" * (not 0.85 <= share <= 0.95)
            for share in found.coverage.values()
        ]
        errors = [f"{error['value']:.1%}" for error in (found.error, found.plain_error)]
        rows.append([name, *shares, *errors])
    print(to_markdown(rows))
