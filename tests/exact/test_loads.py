"""`solve` fits for its own load, and must not lose to the plain solve."""

import json
import pickle
from pathlib import Path

import numpy as np
import opshift
import pytest
import truths
from opshift import GraphModel, GridModel, noise
from reference import EDGES, GROUNDED, WEIGHTS, laplacian, outcomes

GAMMA = noise.Gamma(0.4)
DROP = {(0, "low"): 1.0}


def error_ratio(pairs, b, method="es", **load):
    """The mean energy error over the plain solve's, for (truth, observation) pairs."""
    sums = np.zeros(2)
    for seed, (truth, observed) in enumerate(pairs):
        exact, matrix = opshift.solve(truth, b, "naive", **load), truth.matrix()
        for k, name in enumerate((method, "naive")):
            error = opshift.solve(observed, b, name, rng=seed, threads=1, **load) - exact
            sums[k] += error @ (matrix @ error)
    return sums[0] / sums[1]


def observations(truth, count):
    return [(truth, truth.draw(1000 + seed)) for seed in range(count)]


def dipole(size, plus, minus):
    b = np.zeros(size)
    b[[plus, minus]] = 1, -1
    return b


def test_a_dipole_between_hubs(data):
    truth = truths.food(GAMMA)
    hubs = np.argsort(np.diff(truth.matrix().indptr))[-2:]
    assert error_ratio(observations(truth, 150), dipole(truth.size, *hubs)) <= 1.02


def test_smoothing_a_signal_on_real_counts(data):
    assert error_ratio(map(truths.bike_week, truths.BIKE_WEEKS), truths.dock_counts()) <= 1.02
    pairs, counts = truths.bike_counts()
    observed = opshift.GraphModel(pairs, counts[12], noise=noise.Poisson(1), decay=10)
    np.testing.assert_allclose(opshift.solve(observed, np.full(70, 200), rng=0), 20, rtol=1e-12)


def test_a_load_of_ones_on_rock(data):
    truth = GridModel.from_cells(truths.spe10(), noise=GAMMA)
    assert error_ratio(observations(truth, 10), np.ones(truth.size)) <= 1.02


def family(name):
    rng = np.random.default_rng(7)
    ring = [(i, (i + 1) % 150) for i in range(150)]
    edges = ring + rng.integers(150, size=(300, 2)).tolist()
    weights = rng.lognormal(0, 1, len(edges))
    return {
        "graph": lambda: GraphModel(edges, weights, noise=GAMMA, ground=0),
        "decay": lambda: GraphModel(edges, weights, noise=noise.LogNormal(0.8), decay=0.5),
        "counts": lambda: GraphModel(
            edges, 3 * weights, noise=noise.Poisson(), decay=2, possible="listed"
        ),
        "tree": lambda: truths.tree(truths.lognormal(500, 1), GAMMA),
        "faces": lambda: truths.on_faces(truths.smooth_field((14, 14), 3), GAMMA),
        "cells": lambda: GridModel.from_cells(rng.lognormal(0, 1, (6, 6, 6)), noise=GAMMA),
    }[name]()


@pytest.mark.parametrize("load", ["point", "dipole", "constant", "smooth"])
@pytest.mark.parametrize("name", ["graph", "decay", "counts", "tree", "faces", "cells"])
def test_the_default_does_not_lose(name, load):
    truth = family(name)
    n = truth.size
    b = {
        "point": np.eye(n)[n // 2 + 3],
        "dipole": dipole(n, n // 3, 2 * n // 3),
        "constant": np.ones(n) + 1e-3 * np.eye(n)[0],  # with decay, ones alone have no error
        "smooth": np.sin(np.linspace(0, 2 * np.pi, n)),
    }[load]
    assert error_ratio(observations(truth, 150), b) <= 1.02


def test_white_gives_the_fit_of_shift():
    b = np.arange(5.0)
    for method in "es", "gs", "es-tra:4", "blend":
        white = opshift.solve(GROUNDED.model, b, method, second_moment="white", rng=0)
        np.testing.assert_array_equal(white, opshift.shift(GROUNDED.model, method, rng=0) @ b)
    with pytest.raises(opshift.InputError, match="second_moment is 'pink'"):
        opshift.solve(GROUNDED.model, b, second_moment="pink")


@pytest.fixture
def report(cli):
    """The report of `opshift solve` on the six nodes, with decay."""
    Path("g.csv").write_text(
        "\n".join(f"{a},{b},{w}" for (a, b), w in zip(EDGES, WEIGHTS, strict=True))
    )

    def run(b, *flags):
        np.save("b.npy", b)
        model = ["g.csv", "--noise", "two-point:0.5", "--ground", "0", "--decay", "0.5"]
        return json.loads(cli("solve", *model, "--rhs", "b.npy", "--seed", 0, "--json", *flags)[1])

    return run


def test_the_fit_and_prediction_for_sources_and_boundary_values_match_enumeration(report):
    b, value = np.array([[1.0, 0], [0, 2], [-1, 1], [0, 0], [1, 3]]), 3.0

    def parts(weights):
        matrix = laplacian(EDGES, weights, decay=0.5)
        return np.linalg.solve(matrix[1:, 1:], np.c_[b, -value * matrix[1:, 0]])

    exact, norm = parts(WEIGHTS), laplacian(EDGES, WEIGHTS, [0], 0.5)
    sums = np.zeros(3)
    for chance, sample in outcomes(parts, WEIGHTS, [0.5, 1.5], [0.5, 0.5]):
        k, error = sample[:, :2], (sample - exact)[:, :2] + (sample - exact)[:, 2:]
        sums += [chance * np.trace(u.T @ norm @ v) for u, v in ((error, error), (k, error), (k, k))]
    found = report(b, "--boundary", value, "--samples", 40_000)
    assert abs(found["beta"] - sums[1] / sums[2]) < 4 * found["stderr"] < 0.01
    gain = found["energy_reduction"]
    assert abs(gain["value"] - sums[1] ** 2 / sums[2] / sums[0]) < 4 * gain["stderr"] < 0.05
    assert found["fitted_for"] == "this load" and "boundary values" in found["note"]


@pytest.mark.parametrize("flags", [[], ["--second-moment", "white"], ["--method", "es-tra:2"]])
def test_the_report_says_when_no_correction_applied(report, flags):
    found = report(np.zeros(5), "--boundary", 1, *flags)
    assert found["note"].startswith("no correction applied")
    assert (found["beta"], found["samples"], found["energy_reduction"]) == (0, 0, None)


def test_the_blend_corrects_a_pressure_drop():
    truth = GridModel.from_cells(truths.smooth_field((40, 40), 5), noise=GAMMA, no_flow=[1])
    zero = np.zeros(truth.size)
    assert error_ratio(observations(truth, 5), zero, "blend", boundary=DROP) < 0.5
    inverse = opshift.shift(truth.draw(0), "blend", rng=0)
    for same in inverse, pickle.loads(pickle.dumps(inverse)):
        assert (same.solve(zero, boundary=2.5) == 2.5).all()
        np.testing.assert_allclose(
            same.solve(zero, boundary=DROP),
            opshift.solve(truth.draw(0), zero, "blend", boundary=DROP, rng=0),
        )


@pytest.mark.parametrize("method", ["es", "gs", "blend"])
def test_nearly_singular_samples_are_named(method):
    edges = [(0, 1), (1, 2), (0, 2)]
    model = GraphModel(edges, [4, 0, 3], noise=noise.Poisson(), ground=0, decay=1e-6)
    with pytest.warns(opshift.NearlySingularWarning, match="cut off.*Raise the decay"):
        x = opshift.solve(model, [1, 1], method, samples=200, rng=0)
    np.testing.assert_allclose(x, [1 / 4, 1 / 3], rtol=1e-5)
    with pytest.warns(opshift.NearlySingularWarning):
        opshift.shift(model, method, samples=200, rng=0)


def test_work_is_not_repeated():
    calls = []

    def assemble(parameters):
        calls.append(parameters.tolist())
        return np.diag(parameters)

    truth = opshift.CustomModel([1.0, 2.0], assemble, noise=GAMMA)
    calls.clear()
    opshift.evaluate(truth, ["naive", "gs"], trials=3, samples=8, rng=0)
    assert len(calls) == len(set(map(tuple, calls))) == 1 + 3 * (1 + 8)

    skew = opshift.methods.EnergyShift(C=np.array([[1.0, 0], [0, 2]]))
    inverse = opshift.shift(truth, skew, samples=8, rng=0)
    assert inverse.T is inverse.T
