import numpy as np
import opshift
import pytest
from opshift import noise

MODEL = opshift.GridModel(6, noise=noise.Gamma(0.3))


@pytest.mark.parametrize(
    "make",
    [
        np.random.SeedSequence,
        np.random.PCG64,
        np.random.MT19937,
        np.random.RandomState,
        lambda k: 2**127 + k,
        lambda k: [k, 2],
        lambda k: np.array([k, 2]),
        np.uint8,
    ],
)
def test_rng_takes_what_numpy_takes(make):
    first, again, other = (opshift.shift(MODEL, samples=8, rng=make(k)).report for k in (1, 1, 2))
    assert first.beta == again.beta != other.beta
    assert opshift.shift(MODEL, samples=8, rng=first.seed).report.beta == first.beta


def test_integers_and_generators_keep_their_seeds():
    for rng, seed in (
        (2**64 - 1, 2**64 - 1),
        (np.random.default_rng(3), np.random.default_rng(3).integers(2**53)),
    ):
        assert opshift.shift(MODEL, samples=8, rng=rng).report.seed == seed


@pytest.mark.parametrize("rng", [-1, 1.5, "one", [1, -1]])
def test_bad_seeds(rng):
    with pytest.raises(opshift.InputError, match="rng is"):
        opshift.shift(MODEL, rng=rng)
