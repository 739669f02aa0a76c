"""Passage times beside deeptime's Bayesian chain: error, coverage and time to an interval."""

import time
import warnings

import chains
import numpy as np
import opshift
from deeptime.markov.tools.analysis import mfpt
from deeptime.markov.tools.estimation import sample_tmatrix
from opshift import MarkovModel
from opshift._output.tables import to_markdown

SAMPLES = 100  # deeptime's default


def ours(counts: np.ndarray, start: int, end: int) -> tuple[float, float, float]:
    chain = MarkovModel(counts, ground=end)
    asked = {"time": opshift.quantities.Value(start)}
    found = opshift.estimate(chain, np.ones(chain.size), quantities=asked, rng=0)["time"]
    return found.value, found.low, found.high


def theirs(counts: np.ndarray, start: int, end: int) -> tuple[float, float, float]:
    """Its sampler and its solver, without the classes around them. The median is the value."""
    samples = sample_tmatrix(counts, nsample=SAMPLES, reversible=False)
    return tuple(np.quantile([mfpt(steps, end)[start] for steps in samples], [0.5, 0.05, 0.95]))


CHAINS = {  # the counts, from, to, and observations
    "ring of 30 with drift, 100 steps a row": (chains.ring(0.2, 0.3, 100, 30), 0, 15, 100),
    "double well of 21 states, 100 steps": (chains.double_well(100), 2, 18, 100),
    "8 × 8 torus, 30 steps": (chains.torus(8, 30), 36, 0, 100),
    "32 × 32 torus, 40 steps": (chains.torus(32, 40), 528, 0, 6),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", opshift.OpshiftWarning)
    rows = [["Chain", "RMS error", "deeptime's", "Coverage", "deeptime's", "Times faster"]]
    for name, (counts, start, end, observations) in CHAINS.items():
        truth = MarkovModel(counts, possible="listed")
        exact = mfpt(counts / counts.sum(axis=1, keepdims=True), end)[start]
        seen, scores = np.zeros((observations, *counts.shape)), []
        for seed, matrix in enumerate(seen):
            matrix[tuple(truth.edges.T)] = truth.draw(seed).parameters
        for method in ours, theirs:
            before = time.perf_counter()
            value, low, high = np.transpose([method(matrix, start, end) for matrix in seen]) / exact
            seconds = time.perf_counter() - before
            scores.append(
                (np.sqrt(np.mean((value - 1) ** 2)), np.mean((low < 1) & (high > 1)), seconds)
            )
        errors, coverages, times = zip(*scores, strict=True)
        shares = (f"{share:.0%}" for share in (*errors, *coverages))
        rows.append([name, *shares, f"{times[1] / times[0]:.2g}"])
    print(to_markdown(rows))
