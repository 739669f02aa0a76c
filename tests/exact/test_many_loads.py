"""Several loads in one `estimate`, and quantities without intervals for x."""

import numpy as np
import pandas as pd
import pytest
from opshift import GraphModel, GridModel, InputError, MarkovModel, estimate, noise, stationary
from opshift.quantities import Flow, Linear, Of, Resistance, Value
from opshift.transfer import Ramp

RNG = np.random.default_rng(0)
FIELD = RNG.gamma(9, 1 / 9, (8, 7))
RING = np.c_[np.arange(30), (np.arange(30) + 1) % 30]
SIDE = {"boundary": {(0, "low"): 2.0}}
MODELS = {
    "cells": (GridModel.from_cells(FIELD, noise=noise.Gamma(0.3), no_flow=[1]), (0, "high"), SIDE),
    "scan": (
        GridModel.from_cells(FIELD, noise=noise.Additive(0.1), transfer=Ramp([0, 2], [0.1, 3])),
        (0, "high"),
        SIDE,
    ),
    "counts": (GraphModel(RING, RNG.poisson(20, 30), noise=noise.Poisson(1), ground=[0]), 0, {}),
    "no posterior": (GraphModel(RING, 3.0, noise=noise.Additive(0.3), ground=[0]), 0, {}),
    "chain": (MarkovModel(RNG.poisson(9, (12, 12)), discount=0.9), None, {}),
}


def asked_of(model, outlet):
    asked = {"value": Value(3), "sum": Linear(np.ones(model.size)), "largest": np.max}
    return asked | ({} if outlet is None else {"flow": Flow(outlet), "R": Resistance(2, 5)})


@pytest.mark.parametrize("kind", MODELS)
def test_a_column_of_many_loads_is_that_load_alone(kind):
    model, outlet, load = MODELS[kind]
    loads = np.random.default_rng(1).normal(1, 1, (model.size, 10))
    loads[:, 2], loads[:, 9] = 0, abs(loads[:, 9])
    run = load | {"quantities": asked_of(model, outlet), "samples": 12, "rng": 0}
    together = estimate(model, loads, **run)
    for column in 0, 2, 9:
        alone = estimate(model, loads[:, column], **run)
        for name in "x", "low", "high", "std", "plain", "currents":
            # With no load at all, the currents are those of the resistances.
            if getattr(alone, name) is not None and (name, column) != ("currents", 2):
                own = getattr(together, name)[:, column]
                assert own == pytest.approx(getattr(alone, name), rel=1e-6, abs=1e-8)
        for name, q in alone.quantities.items():
            own = together[name] if name == "R" else together[name][column]
            assert (own.value, own.low, own.plain) == pytest.approx((q.value, q.low, q.plain))
    assert "value[9]" in together.to_pandas().index
    assert len(together.unknowns_to_pandas()) == loads.size and "x runs" in str(together)


@pytest.mark.parametrize("kind", MODELS)
def test_of_sees_all_columns_from_the_same_sample(kind):
    model, _, load = MODELS[kind]
    b = np.random.default_rng(1).exponential(size=model.size)
    gap = Of(lambda x, c: np.sum(x[..., 0] + x[..., 2] - 2 * x[..., 1]))
    run = load | {"quantities": {"gap": gap, "sum": Linear(np.ones(model.size))}, "rng": 0}
    found = estimate(model, np.outer(b, [1, 2, 3]), quantities_only=True, **run)
    assert abs(found["gap"].value) + found["gap"].std < 0.1 * found["sum"].std[0]


@pytest.mark.parametrize("kind", MODELS)
def test_quantities_only_changes_no_quantity(kind):
    model, outlet, load = MODELS[kind]
    run = load | {"b": np.ones(model.size), "quantities": asked_of(model, outlet), "rng": 0}
    whole, only = estimate(model, **run), estimate(model, quantities_only=True, **run)
    assert only.low is only.high is only.std is None and np.array_equal(only.plain, whole.plain)
    assert only.x == pytest.approx(estimate(model, samples=0, **run).x, rel=0.1)
    for name, q in whole.quantities.items():
        assert (only[name].value, only[name].std) == pytest.approx((q.value, q.std), rel=1e-5)


def test_labelled_loads_keep_their_labels_and_may_list_the_ground():
    model = MODELS["counts"][0]
    loads = pd.DataFrame(RNG.random((30, 2)), np.arange(30)[::-1], ["day", "night"])
    run = {"boundary": {0: 1.0}, "quantities": {"first": lambda x: x[0]}, "samples": 8, "rng": 0}
    together, night = estimate(model, loads, **run), estimate(model, loads["night"], **run)
    for name in "x", "std", "currents":
        pd.testing.assert_series_equal(
            getattr(together, name)["night"], getattr(night, name), check_names=False
        )
    assert together["first"].value[1] == pytest.approx(night["first"].value)


def test_what_cannot_take_several_loads_says_so():
    chain = MODELS["chain"][0]
    with pytest.raises(InputError, match="restart has several columns"):
        stationary(chain, restart=np.ones((12, 2)))
    with pytest.raises(InputError, match="quantities is empty"):
        estimate(chain, np.ones(12), quantities_only=True)
    plot = pytest.importorskip("opshift.plot")
    with pytest.raises(InputError, match="2 loads"):
        plot.solution(estimate(chain, np.ones((12, 2))))
