import random
import subprocess
import sys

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


@pytest.mark.fresh_seeds
def test_no_seed_gives_a_new_one_that_repeats_the_run():
    first, second = (opshift.shift(MODEL, samples=8).report for _ in range(2))
    assert first.seed != second.seed and first.seed < 2**53
    assert opshift.shift(MODEL, samples=8, rng=first.seed).report.beta == first.beta


def test_other_tests_get_the_same_seeds_on_every_run():
    assert opshift.shift(MODEL, samples=8).report.seed == random.Random(0).getrandbits(53)
    assert np.random.SeedSequence().entropy == random.Random(0).getrandbits(128)
    script = "import opshift._convert.arrays as arrays; print(arrays.as_seed(None))"
    first, again = (subprocess.check_output([sys.executable, "-c", script]) for _ in range(2))
    assert int(first) == int(again)
