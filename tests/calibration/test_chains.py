"""Chains in the calibration benchmark, and how much their counts scatter."""

import calibration
import cases
import chain_cases
import chains
import numpy as np
import pytest
from opshift import MarkovModel, noise
from promises import assert_calibrated


@pytest.mark.parametrize(
    "name, gain",
    [
        ("ring, γ = 0.9", 0.6),
        ("torus, γ = 0.9", 0.6),
        ("ring with drift, passage", 1.1),
        ("ruin, γ = 0.99", 1.1),
        ("barrier, committor", 1.1),
        ("barrier, at a lag", 1.1),
        ("queue, stationary", 1.1),
    ],
)
def test_cases_of_the_benchmark(name, gain):
    error = assert_calibrated(chain_cases.of(cases.TUNING)[f"chain: {name}"].build(), 60)["x"].error
    assert error.value < gain + 2 * error.stderr


def test_real_steps(data):
    coverage = calibration.measure(chain_cases.wind(), 108)["passage"].coverage
    assert coverage.value > 0.8 - 2 * coverage.stderr
    ours, plain = chains.bike_residuals()
    assert ours < plain


def test_blocks_show_how_steps_scatter():
    """A walk that is listed three times over holds a third of the information."""
    found = []
    for seed in range(20):
        runs = np.split(chains.walk(chains.queue(1, 6), 4800, seed), 96)
        for copies in 1, 3:
            chain = MarkovModel.from_trajectories([run for run in runs for _ in range(copies)])
            found.append(chain.noise.fit["dispersion"])
    once, thrice = np.reshape(found, (20, 2)).mean(axis=0)
    error = np.sqrt(2 / 23)  # of one estimate; taking the larger of two adds 0.4 of it
    for ratio in once, thrice / 3:
        assert abs(ratio - 1 - 0.4 * error) < 4 * error / np.sqrt(20)
    assert "too few steps" in str(MarkovModel.from_trajectories([0, 1, 0, 0]).noise)


def test_periods_of_counts():
    truth = MarkovModel(chains.torus(6, 40), possible="listed")
    periods = [4 * truth.draw(seed).parameters for seed in range(5)]
    mean, law = noise.learn(periods)
    chain = MarkovModel.from_edges(truth.edges, mean, noise=law)
    assert chain.noise.fit["unit"] == pytest.approx(4, rel=4 * np.sqrt(2 / (4 * 3 * 36)))
    squares = [np.sum((chain.draw(seed).parameters - mean) ** 2) for seed in range(50)]
    expected = chain.noise.fit["dispersion"] / 5 * np.sum(mean * (1 - mean / 160))
    assert np.mean(squares) == pytest.approx(expected, rel=4 * np.sqrt(2 / (50 * 3 * 36)))
    matrices = [np.zeros((36, 36)) for _ in periods]
    for matrix, counts in zip(matrices, periods, strict=True):
        matrix[tuple(truth.edges.T)] = counts
    mean, law = noise.learn(matrices)
    assert MarkovModel(mean, noise=law).noise.fit == chain.noise.fit
