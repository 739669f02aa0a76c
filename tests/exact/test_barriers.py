"""Scans in which a layer lets little or nothing through."""

import numpy as np
import opshift
import pytest
from opshift.quantities import Conductivity, Tortuosity
from opshift.transfer import Steps

# The first is solved by a factor, and the second by iteration.
SHAPES = [(20, 20), (18, 18, 18)]


def across(shape, barrier):
    """The noise is too small to change a cell's phase, so each sample has the same answer."""
    grey = np.random.default_rng(1).normal(1, 0.05, shape)
    grey[8:12] -= 2
    model = opshift.GridModel.from_cells(
        grey, noise=opshift.noise.Additive(0.05), transfer=Steps([0], [barrier, 1])
    )
    asked = {"k": Conductivity(0), "tau": Tortuosity(0)}
    return opshift.estimate(model, quantities=asked, quantities_only=True, samples=4, rng=0)


@pytest.mark.parametrize("shape", SHAPES)
def test_nothing_crosses_a_closed_layer(shape):
    found = across(shape, 0)
    assert found["k"].value == found["k"].high == found["k"].coarse == 0
    assert found["tau"].value == found["tau"].low == np.inf


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("barrier", [1e-6, 1e-14])
def test_a_tight_layer_conducts_in_series(shape, barrier):
    found = across(shape, barrier)["k"]
    exact = shape[0] / (4 / barrier + shape[0] - 4)
    np.testing.assert_allclose([found.low, found.high, found.coarse], exact, rtol=1e-3)
