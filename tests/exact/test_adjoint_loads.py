"""With many loads and few quantities, samples are solved for the quantities."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from opshift import GraphModel, GridModel, estimate, noise, propagate
from opshift.quantities import Flow, Linear, Resistance, Value
from scipy.sparse.linalg import spsolve

LAW, LOADS = noise.Gamma(0.3), 19
FIELD = np.random.default_rng(0).gamma(9, 1 / 9, (9, 8))
RING = np.c_[np.arange(30), (np.arange(30) + 1) % 30]
WEIGHTS = np.random.default_rng(1).gamma(9, 1 / 9, 30)
SIDE = {"boundary": {(0, "low"): 2.0, (0, "high"): 0.5}}
GRID = GridModel.from_cells(FIELD, noise=LAW, no_flow=[1])
CASES = {
    "cells": (GRID, (0, "high"), SIDE),
    "iterative": (GRID, (0, "high"), SIDE | {"solver": "iterative"}),
    "decay": (GridModel.from_cells(FIELD, noise=LAW, decay=0.1, spacing=(2, 3)), (0, "low"), SIDE),
    "floating": (GridModel.from_cells(FIELD, noise=LAW, no_flow=[0, 1], floating=True), None, {}),
    "no posterior": (GRID, (0, "low"), SIDE | {"method": "naive"}),
    "strong edge": (
        GraphModel(RING, np.r_[1e13, WEIGHTS[1:]], noise=LAW, ground=[0, 9]),
        0,
        {"boundary": {0: 1.0}},
    ),
}
OPTIONS = {"quantities_only": True, "samples": 16, "rng": 0}


def loads_of(model):
    """One has no sources, and one is so large that a flow takes its other form."""
    b = np.random.default_rng(2).normal(0.05, 0.1, (model.size, LOADS))
    b[:, 3], b[:, 11] = 0, 1e9 * b[:, 11]
    return b


@pytest.mark.parametrize("name", CASES)
def test_a_column_agrees_with_that_load_alone(name):
    """Both see the same samples, whose solves leave errors of 5% of how far they move."""
    model, outlet, options = CASES[name]
    asked = {"value": Value(3), "sum": Linear(np.arange(model.size) % 3.0), "R": Resistance(2, 5)}
    asked |= {} if outlet is None else {"flow": Flow(outlet)}
    b = loads_of(model)
    together = estimate(model, b, quantities=asked, **options, **OPTIONS)
    for k in 0, 3, 11, LOADS - 1:
        alone = estimate(model, b[:, k], quantities=asked, **options, **OPTIONS)
        assert_allclose(together.x[:, k], alone.x, rtol=1e-6, atol=1e-7 * abs(alone.x).max())
        for key in asked:
            for part in "value", "low", "high":
                found = np.broadcast_to(getattr(together[key], part), LOADS)[k]
                slack = 0.05 * alone[key].std + 1e-12
                assert found == pytest.approx(getattr(alone[key], part), abs=slack), (k, key)
    assert together.report.steps_per_sample < LOADS / 2 * alone.report.steps_per_sample


def test_deviations_agree_with_direct_solves_of_the_same_samples():
    model = GraphModel(RING, WEIGHTS, noise=noise.Gamma(0.05), ground=[0, 9])
    b = np.random.default_rng(3).normal(size=(model.size, LOADS))
    c = np.cos(np.arange(model.size))
    found = estimate(model, b, quantities={"c": Linear(c)}, **OPTIONS)["c"]
    direct = propagate(
        model, lambda w: c @ spsolve(model.with_parameters(w).matrix(), b), samples=16, rng=0
    )
    assert_allclose(found.plain, direct.plain)
    assert_allclose(found.std, direct.std, rtol=0.05)


def test_threads_do_not_change_the_result():
    asked = {"value": Value(3), "flow": Flow((0, "high"))}
    one, two = (
        estimate(GRID, loads_of(GRID), quantities=asked, threads=threads, **SIDE, **OPTIONS)
        for threads in (1, 2)
    )
    assert np.array_equal(one.x, two.x)
    assert all(np.array_equal(one[key].low, two[key].low) for key in asked)
