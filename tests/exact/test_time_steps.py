"""A scalar shift is right for one solve, and compounds over time steps, as the manual says."""

import numpy as np
import opshift
import pytest
from scipy.sparse.linalg import splu

STORAGE, STEPS = 6.0, 40
TRUTH = opshift.GridModel((24, 24), noise=opshift.noise.Gamma(0.4), decay=STORAGE)
OBSERVED = TRUTH.draw(0)


def heat_left(solve):
    x = np.ones(TRUTH.size)
    for _ in range(STEPS):
        x = solve(STORAGE * x)
    return x.mean()


def plainly(weights):
    return heat_left(splu(TRUTH.with_parameters(weights).matrix().tocsc()).solve)


def error(value):
    return value / plainly(TRUTH.parameters) - 1


def test_a_scalar_shift_compounds():
    inverse, plain = opshift.shift(OBSERVED, rng=0), plainly(OBSERVED.parameters)
    shifted = heat_left(inverse.matvec)
    assert shifted == pytest.approx((1 - inverse.report.beta) ** STEPS * plain)
    assert -0.6 < error(shifted) < -0.4 and 0 < error(plain) < 0.05


def test_propagate_and_the_posterior_beat_the_plain_steps():
    left = opshift.propagate(OBSERVED, plainly, rng=0)
    denoised = heat_left(opshift.shift(OBSERVED, "posterior").matvec)
    assert max(abs(error(left.value)), abs(error(denoised))) < error(left.plain) / 3
