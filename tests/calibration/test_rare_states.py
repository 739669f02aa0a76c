"""Entries of a chain's solution that lie many powers of ten below the largest."""

import chains
import numpy as np
import opshift
import pytest
from opshift import MarkovModel
from scipy import stats

STEPS, UP, DOWN, TRIALS = 100, 0.9, 0.1, 16


def birth_death(states, **model):
    return MarkovModel(chains.queue(STEPS, states, UP, DOWN).round(), possible="listed", **model)


def assert_calibrated_in_logarithms(ends, exact, rows):
    """Each of the rows adds the error of its log odds, whose variance is 1 / (n p q)."""
    low, high = np.log(np.array(ends) / exact).T
    deviation = np.sqrt(rows / (STEPS * UP * DOWN))
    assert np.sum((low < 0) & (high > 0)) >= stats.binom.ppf(0.01, TRIALS, 0.9)
    assert abs(np.mean(low + high) / 2) < 3 * deviation / np.sqrt(TRIALS)
    # Each width is known to 15%.
    width = np.mean(high - low) / (2 * stats.t.ppf(0.95, 31))
    assert width == pytest.approx(deviation, rel=4 * 0.15 / np.sqrt(TRIALS))


def test_the_rarest_state():
    truth, shares = birth_death(250), (UP / DOWN) ** np.arange(-249.0, 1)  # by detailed balance
    asked = {"quantities": {"first": [0]}, "threads": 1}
    found = [opshift.stationary(truth.draw(seed), **asked, rng=seed) for seed in range(TRIALS)]
    ends = [(s.low[0], s.high[0]) for s in found]
    assert_calibrated_in_logarithms(ends, shares[0] / shares.sum(), 250)
    np.testing.assert_allclose([(s["first"].low, s["first"].high) for s in found], ends, rtol=1e-6)


def test_an_unlikely_ruin():
    """From the last state but one, the gambler reaches 0 first with the chance 8 / (9^249 - 1)."""
    truth = birth_death(250, ground=[0, 249])
    asked = {"boundary": [1, 0], "threads": 1}
    found = [opshift.estimate(truth.draw(seed), **asked, rng=seed) for seed in range(TRIALS)]
    assert_calibrated_in_logarithms([(s.low[-1], s.high[-1]) for s in found], 8 / 9.0**249, 248)
