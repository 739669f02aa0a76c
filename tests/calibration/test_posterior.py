import pickle
import warnings
from pathlib import Path

import fields
import limits
import numpy as np
import opshift
import pytest
import truths
from opshift import GraphModel, GridModel, noise
from scipy import stats

GAMMA = fields.GAMMA
FIELD = truths.smooth_field((30, 30), 4)
SMOOTH = fields.cells(FIELD)


def errors(truth, trials, methods=("es", "posterior")):
    return [s.energy_error for s in opshift.evaluate(truth, methods, trials=trials, rng=0).values()]


def denoised(model):
    return opshift.shift(model, "posterior").report.denoised


@pytest.mark.parametrize("name", fields.DEVELOPMENT)
def test_the_error_reaches_its_target(name, request):
    row = fields.DEVELOPMENT[name]
    if row.needs_data:
        request.getfixturevalue("data")
    if name.startswith("SPE10"):
        # Its true detail is so fine that about 2 observations in 100 seem noisier than stated.
        warnings.simplefilter("ignore", opshift.UnderstatedNoiseWarning)
    es, ours = errors(row.build(), row.trials)
    assert 100 * ours <= 1.1 * row.target and ours <= 1.05 * es


@pytest.mark.parametrize("name", fields.OTHER_MODELS)
def test_other_models_gain_as_much(name):
    es, ours = errors(fields.OTHER_MODELS[name].build(), 2)
    assert ours < 0.3 * es


def test_real_counts(data):
    assert truths.bike_errors("posterior", "all")[0] <= 0.21
    assert truths.bike_errors("posterior", "listed")[1] <= 1.1 * truths.bike_errors("naive")[1]


@pytest.mark.parametrize("case", [limits.gaussian_field, limits.independent_values])
def test_the_error_is_near_the_limit_where_the_prior_is_known(case):
    assert limits.ratio_to_limit(case) < 1.25


@pytest.mark.parametrize(
    "law",
    [
        noise.LogNormal(0.8),
        noise.Uniform(0.4),
        noise.TwoPoint(0.5),
        noise.Gamma(np.random.default_rng(0).uniform(0.05, 0.6, (30, 30))),
        noise.Distribution(stats.weibull_min(3)),  # its mean is 0.89
        noise.Poisson(0.1),
    ],
    ids=lambda law: type(law).__name__,
)
def test_every_law_is_denoised(law):
    truth = fields.cells(FIELD + 1, law)
    naive, ours = errors(truth, 4, ("naive", "posterior"))
    assert ours < 0.3 * naive


def test_a_distribution_gives_what_the_same_built_in_law_does():
    weights = SMOOTH.draw(0).parameters.reshape(30, 30)
    general = fields.cells(weights, noise.Distribution(stats.gamma(6.25, scale=0.16)))
    np.testing.assert_allclose(denoised(general), denoised(fields.cells(weights)), rtol=2e-3)


def test_it_is_the_plain_solve_with_the_denoised_weights(instruction_set):
    observed = truths.on_faces(FIELD, GAMMA).draw(0)
    inverse, b, sides = opshift.shift(observed, "posterior"), np.ones(900), {(0, "low"): 2.0}
    plain = opshift.solve(
        observed.with_parameters(inverse.report.denoised), b, "naive", boundary=sides
    )
    for same in inverse, inverse.T, pickle.loads(pickle.dumps(inverse)):
        np.testing.assert_allclose(same.solve(b, boundary=sides), plain, rtol=1e-12)
    assert inverse.report.samples == 0 and "of it was removed" in str(inverse.report)
    assert 0.1 < inverse.report.noise_share < 0.2 and 0.8 < inverse.report.noise_removed < 1


MODELS = {
    "cells": lambda unit: fields.cells(unit * SMOOTH.draw(0).parameters.reshape(30, 30)),
    "ties": lambda unit: GridModel((20, 20), unit, noise=noise.TwoPoint(0.5)).draw(0),
    "graph": lambda unit: truths.tree(unit * truths.lognormal(500, 1), GAMMA).draw(0),
    "mesh": lambda unit: fields.mesh(unit * FIELD).draw(0),
    "counts": lambda unit: truths.tree(unit * 3, noise.Poisson(unit)).draw(0),
    "gram": lambda unit: opshift.GramModel(np.tri(60, 10), unit, noise=GAMMA).draw(0),
    "custom": lambda unit: opshift.CustomModel(
        np.full(50, unit), np.diag, noise=GAMMA, linear=True
    ).draw(0),
}


@pytest.mark.parametrize("name", MODELS)
def test_units_and_threads_change_nothing(name):
    model, tiny = MODELS[name](1), MODELS[name](1e-15)
    b = np.ones(model.size)
    x = opshift.solve(model, b, "posterior", threads=1)
    np.testing.assert_allclose(
        1e-15 * opshift.solve(tiny, b, "posterior"), x, rtol=1e-9, atol=1e-12
    )
    np.testing.assert_array_equal(opshift.solve(model, b, "posterior", threads=5), x)
    np.testing.assert_array_equal(opshift.shift_batch([model] * 2, "posterior")[1] @ b, x)


def test_with_nothing_to_learn_it_gives_the_estimate_of_es():
    tree_factor = 6.25 / 4.25  # E[1 / z²] / E[1 / z]
    one = GraphModel([(0, 1)], 3.0, noise=GAMMA, ground=0)
    assert denoised(one) == pytest.approx(3 * tree_factor, rel=0.02)
    far_apart = np.array([1e-6, 1, 1e6, 1e-3])
    path = GridModel(3, far_apart, noise=GAMMA)
    np.testing.assert_allclose(denoised(path), tree_factor * far_apart, rtol=0.02)


def test_a_lone_weak_edge_is_believed():
    weights = GridModel((30, 30), noise=GAMMA).draw(0).parameters.copy()
    weights[500] = 1e-4
    assert denoised(GridModel((30, 30), weights, noise=GAMMA))[500] == pytest.approx(1.47e-4, 0.01)


def test_exact_and_zero_weights_stay():
    weights = truths.on_faces(FIELD, GAMMA).draw(0).parameters.copy()
    weights[7] = 0
    found = denoised(GridModel((30, 30), weights, noise=noise.Gamma(np.tile([0, 0.4], 930))))
    assert (found[::2] == weights[::2]).all() and found[7] == 0
    exact = GridModel((30, 30), weights, noise=noise.Gamma(0))
    assert (denoised(exact) == weights).all()
    b = np.ones(900)
    assert (opshift.solve(exact, b, "posterior") == opshift.solve(exact, b, "naive")).all()


def test_a_count_graph_needs_no_decay():
    model = GraphModel([("g", "a"), ("a", "b")], [4, 0], noise=noise.Poisson(), ground="g")
    assert denoised(model).min() > 0
    with pytest.raises(opshift.NotPositiveDefiniteError, match=r"node \(b\).*posterior"):
        opshift.shift(model, "naive")


@pytest.mark.parametrize("law", [noise.Gamma(0.4), noise.Poisson(1)])
def test_overstated_noise_is_noticed(law):
    truth = fields.cells(5 * FIELD, noise.Gamma(0.1))
    with pytest.warns(opshift.OverstatedNoiseWarning, match="roughness"):
        denoised(fields.cells(truth.draw(0).parameters.reshape(30, 30), law))


@pytest.mark.parametrize(
    "model",
    [
        GridModel(5, noise=noise.Bernoulli(0.9), decay=1),
        GridModel(5, noise=noise.Custom(lambda p, rng: p, positive=True)),
        opshift.CustomModel([1.0], lambda t: np.diag(t**2), noise=GAMMA),
    ],
)
def test_what_it_cannot_do_names_the_method_to_use(model):
    with pytest.raises(opshift.InputError, match="use the method blend"):
        opshift.shift(model, "posterior")


def test_the_command_line_writes_the_weights(cli):
    Path("g.csv").write_text("from,to,weight\ng,a,4\na,b,0\ng,b,3\n")
    flags = ["solve", "g.csv", "--noise", "poisson:1", "--ground", "g", "--denoised", "w.csv"]
    assert "naive denoises nothing" in cli(*flags, "--method", "naive", "-o", "x.csv")[2]
    assert not Path("x.csv").exists() and cli(*flags, "--method", "posterior")[0] == 0
    written = opshift.io.read_graph("w.csv")
    model = GraphModel(written.edges, [4, 0, 3], noise=noise.Poisson(), ground="g")
    assert (written.weights == denoised(model)).all()
