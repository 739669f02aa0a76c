"""Chains, and how `solve` does on them for docs/markov.md. Needs OPSHIFT_DATA."""

import bisect
import csv
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import opshift
import scipy.sparse as sp
import truths
from opshift import MarkovModel
from opshift._cli.chains import ring, torus
from opshift._output.tables import to_markdown


def double_well(steps: float, states: int = 21) -> np.ndarray:
    """Metropolis steps over a barrier of three times the temperature."""
    energy = 3 * (np.linspace(-1.3, 1.3, states) ** 2 - 1) ** 2
    up, down = (np.minimum(1, np.exp(sign * np.diff(energy))) / 2 for sign in (-1, 1))
    moves = np.diag(up, 1) + np.diag(down, -1)
    return steps * (moves + np.diag((1 - moves.sum(axis=1)).clip(0)))


def queue(
    steps: float, states: int = 20, arrivals: float = 0.3, services: float = 0.4
) -> np.ndarray:
    moves = arrivals * np.eye(states, k=1) + services * np.eye(states, k=-1)
    return steps * (moves + np.diag(1 - moves.sum(axis=1)))


def ruin(steps: float, states: int = 5) -> np.ndarray:
    """A fair game, which ends at either end."""
    moves = (np.eye(states, k=1) + np.eye(states, k=-1)) / 2
    moves[[0, -1]] = np.eye(states)[[0, -1]]
    return steps * moves


def walk(counts: np.ndarray, frames: int, seed: int) -> np.ndarray:
    """A trajectory that visits every state."""
    rng, sums = np.random.default_rng(seed), np.cumsum(counts, axis=1)
    rows = (sums / sums[:, -1:]).tolist()
    while True:
        states = [len(counts) // 4]
        for chance in rng.random(frames - 1).tolist():
            states.append(bisect.bisect(rows[states[-1]], chance))
        if len(set(states[:-100])) == len(counts):
            return np.array(states)


def wind_years(station: int = 0, classes: int = 10) -> list[np.ndarray]:
    """Each year's daily wind, in classes that are equally common."""
    table = np.loadtxt(truths.DATA / "wind" / "daily_speed.csv", delimiter=",", skiprows=1)
    speeds = table[:, 3 + station]
    states = np.digitize(speeds, np.quantile(speeds, np.arange(1, classes) / classes))
    return [states[table[:, 0] == year] for year in np.unique(table[:, 0])]


def scattered(states: int, steps: float, ways: int = 6, seed: int = 0) -> sp.csr_array:
    """Each state leads to a few others, anywhere, with unrelated chances."""
    rng = np.random.default_rng(seed)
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


def l2_ratio(truth: MarkovModel, b: np.ndarray, trials: int = 200) -> float:
    """The squared error, over the plain solve's."""
    exact, sums = opshift.solve(truth, b, "naive"), np.zeros(2)
    for seed in range(trials):
        observed = truth.draw(seed)
        for k, name in enumerate(["auto", "naive"]):
            sums[k] += np.sum((opshift.solve(observed, b, name, rng=seed, threads=1) - exact) ** 2)
    return sums[0] / sums[1]


if __name__ == "__main__":
    warnings.simplefilter("ignore", opshift.OpshiftWarning)
    print("bike share: residual {:.2%}, plain {:.2%}\n".format(*bike_residuals()), flush=True)
    rows = [["Chain", "γ", *REWARDS]]
    for name, counts in CHAINS.items():
        for discount in 0.9, 0.99:
            truth = MarkovModel(counts, discount=discount)
            ratios = [l2_ratio(truth, b(truth.size)) for b in REWARDS.values()]
            rows.append([name, str(discount), *(f"{ratio:.2f}" for ratio in ratios)])
    print(to_markdown(rows))
