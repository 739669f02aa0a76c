"""Markov chains, and other systems without symmetry."""

import copy
import itertools
import json
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import chains
import networkx as nx
import numpy as np
import opshift
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from opshift import MarkovModel, estimate, methods, noise
from opshift._cli.chains import ring, torus
from opshift.quantities import Flow, Value
from scipy import stats

COUNTS = np.array([[3.0, 1, 0, 2], [2, 0, 5, 1], [0, 4, 4, 1], [1, 0, 2, 6]])
P = COUNTS / COUNTS.sum(axis=1, keepdims=True)
RING = MarkovModel(ring(0.25, 0.25, 12), discount=0.9)


def drift(speeds):
    return np.diag(speeds + 2) - np.diag(speeds[1:] + 1, -1) - np.eye(len(speeds), k=1)


CUSTOM = opshift.CustomModel(np.ones(12), drift, noise=noise.Gamma(0.4), symmetric=False)


def test_every_source_gives_the_same_matrix():
    names, (start, end) = np.array(list("abcd")), np.nonzero(COUNTS)
    pairs = np.c_[names[start], names[end]]
    graph = nx.from_pandas_adjacency(frame := pd.DataFrame(COUNTS, names, names), nx.DiGraph)
    steps = np.repeat(pairs, COUNTS[start, end].astype(int), axis=0)
    options = {"discount": 0.7, "ground": "b"}
    for model in (
        MarkovModel(frame, **options),
        MarkovModel(sp.csr_array(COUNTS / 3), nodes=names, **options),
        MarkovModel.from_edges(pairs, COUNTS[start, end], **options),
        MarkovModel.from_edges(steps, **options),
        MarkovModel.from_networkx(graph, **options),
        MarkovModel.from_trajectories(steps.tolist(), **options),
    ):
        assert model.nodes.tolist() == ["a", "c", "d"]
        expected = (np.eye(4) - 0.7 * P)[np.ix_([0, 2, 3], [0, 2, 3])]
        np.testing.assert_allclose(model.matrix().toarray(), expected)


def test_trajectories_by_name_tuples_as_states_and_cross_tables():
    named = MarkovModel.from_trajectories({"x": [0, 1, 0, 0], "y": [1, 0, 0]}, ground=1)
    assert named.matrix().toarray().item() == pytest.approx(1 / 3)
    walk = [(0, 0), (0, 1), (1, 1), (0, 1), (0, 0)]
    assert MarkovModel.from_trajectories([walk], ground=(0, 0)).nodes.tolist() == [(0, 1), (1, 1)]
    with pytest.raises(opshift.InputError, match="may be states or trajectories"):
        MarkovModel.from_trajectories(walk, discount=0.5)
    table = pd.crosstab(np.array(list("aabb")), np.array(list("bbbc")))
    assert opshift.solve(MarkovModel(table, ground="c"), [1, 1], "naive").tolist() == [3, 2]


def test_a_tiny_committor_and_the_signs_of_intervals():
    uphill = MarkovModel(np.diag([700.0] * 59, 1) + np.diag([300.0] * 59, -1), ground=[0, 59])
    found = estimate(uphill, boundary={0: 1}, samples=0).plain[-1]
    assert found / (4 / 3 / ((7 / 3) ** 59 - 1)) == pytest.approx(1)
    counts = [
        [30, 10, 0, 0, 0],
        [12, 0, 8, 0, 0],
        [0, 9, 0, 11, 0],
        [0, 0, 3, 4, 0],
        [0, 0, 0, 5, 0],
    ]
    found = estimate(MarkovModel(counts, ground=3), [1, 1, 1, 0], boundary=1e-9, rng=0)
    assert (found.low[:3] > 1).all() and found.low[3] == found.high[3] == 1e-9


def test_overlapping_windows_count_for_less():
    model = MarkovModel.from_trajectories([0, 1, 1, 0, 0, 1], lag=2, discount=0.5)
    assert dict(zip(map(tuple, model.edges.tolist()), model.parameters, strict=True)) == {
        (0, 1): 1,
        (1, 0): 1,
    }


@pytest.mark.parametrize("counts", [chains.scattered(700, 9), torus(24, 12), ring(0, 0.5, 5)])
def test_the_factorisation_matches_dense_algebra(counts, instruction_set):
    model = MarkovModel(counts, ground=3)
    inverse, b = opshift.shift(model, "naive"), np.random.default_rng(0).random((model.size, 9))
    matrix = model.matrix().toarray()
    np.testing.assert_allclose(inverse @ b, np.linalg.solve(matrix, b), rtol=1e-9)
    np.testing.assert_allclose(inverse.T @ b, np.linalg.solve(matrix.T, b), rtol=1e-9)


def test_a_passage_time_beyond_the_precision_of_the_matrix():
    model = MarkovModel([[1, 1, 0], [1, 1, 2e-20], [0, 0, 1]], ground=2)
    assert opshift.solve(model, [1, 1], "naive") == pytest.approx([2e20, 2e20])


def test_passage_times_and_committors_match_deeptime():
    msm = pytest.importorskip("deeptime.markov.msm")
    counts = chains.scattered(40, 30).toarray()
    theirs = msm.MarkovStateModel(counts / counts.sum(axis=1, keepdims=True))
    passage = MarkovModel(counts, ground=[0, 1])
    found = estimate(passage, np.ones(38), samples=0).plain
    np.testing.assert_allclose(found, [theirs.mfpt([state], [0, 1]) for state in range(2, 40)])
    found = estimate(passage, boundary={1: 1}, samples=0).plain
    np.testing.assert_allclose(found, theirs.committor_forward([0], [1])[2:])


@pytest.mark.parametrize("ground", [None, 2])
def test_the_residual_shift_matches_enumeration(ground):
    counts = np.array([[2, 1, 1], [1, 1, 2], [3, 0, 1]])
    model = MarkovModel(counts, discount=0.8, ground=ground)
    matrix, n = model.matrix().toarray(), model.size
    rows = [row for row in itertools.product(range(5), repeat=3) if sum(row) == 4]
    chances = [stats.multinomial.pmf(rows, 4, given / 4) for given in counts]
    top = bottom = 0
    for picks in itertools.product(range(len(rows)), repeat=3):
        chance = np.prod([chances[state][pick] for state, pick in enumerate(picks)])
        sample = (np.eye(3) - 0.8 * np.array([rows[pick] for pick in picks]) / 4)[:n, :n]
        k = matrix @ np.linalg.inv(sample)
        top, bottom = top + chance * np.trace(k), bottom + chance * np.sum(k * k)
    report = opshift.shift(model, samples=20_000, rng=0).report
    assert report.method == "rs" and abs(report.beta - (1 - top / bottom)) < 4 * report.stderr


def test_fractional_counts_keep_the_variance():
    model = MarkovModel([[1.25, 1.25], [1, 1]], discount=0.5)
    shares = np.array([model.draw(seed).parameters[0] / 2.5 for seed in range(8000)])
    squares = (shares - 0.5) ** 2
    assert abs(squares.mean() - 0.25 / 2.5) < 4 * stats.sem(squares)


@pytest.mark.parametrize("name", ["M1", "M2", "M3"])
def test_reproduce_meets_the_reference(name, cli):
    assert cli("reproduce", name, "--trials", 150)[1].split()[-1] == "yes"


@pytest.mark.parametrize("method", ["auto", "rs", "gs", "posterior"])
def test_a_constant_reward_comes_back_exactly(method):
    observed, b, exact = RING.draw(0), np.full(32, 0.3), 0.3 / (1 - 0.9)
    assert (opshift.solve(observed, b, method, rng=0) == exact).all()
    assert (opshift.shift(observed, method, rng=0) @ b == exact).all()
    found = estimate(observed, b, method=method, rng=0)
    np.testing.assert_allclose([found.x, found.low, found.high], exact, rtol=1e-12)


@pytest.mark.parametrize("discount", [0.9, 0.99])
@pytest.mark.parametrize("reward", ["smooth", "rough"])
def test_the_default_does_not_lose_on_a_given_reward(discount, reward):
    truth = MarkovModel(ring(0.25, 0.25, 16), discount=discount)
    assert chains.l2_ratio(truth, chains.REWARDS[reward](32), 60) <= 1.05


def test_samples_that_lose_the_ground_are_reported():
    model = MarkovModel([[5, 5, 0], [5, 5, 1], [0, 0, 0]], ground=2)
    with pytest.warns(opshift.NearlySingularWarning, match="could not reach the ground"):
        found = estimate(model, [1, 1], quantities={"t": Value(0)}, samples=200, rng=0)
    assert "of 200 samples" in str(found) and 0 < found["t"].low < found["t"].high < np.inf
    with pytest.warns(opshift.NearlySingularWarning):
        assert np.isfinite(opshift.solve(model, [1, 1], samples=200, rng=0)).all()


@pytest.mark.parametrize("model", [RING, MarkovModel(COUNTS, discount=0.9, ground=1), CUSTOM])
@pytest.mark.parametrize("method", ["naive", "rs", "gs", "with matrices"])
def test_the_adjoint(model, method):
    same = np.eye(model.size)
    if method == "with matrices":
        scales = np.linspace(1, 2, model.size)
        method = methods.GeneralShift(B=scales, C=scales, D=scales**2)
    inverse = opshift.shift(model.draw(0), method, samples=32, rng=0)
    forward = inverse @ same
    for adjoint in inverse.T, pickle.loads(pickle.dumps(inverse.H)), copy.deepcopy(inverse).T:
        np.testing.assert_allclose(adjoint @ same, forward.T, atol=1e-12)
    np.testing.assert_allclose(inverse.T.T @ same, forward, atol=1e-12)


def test_a_custom_model_pivots_and_gains():
    swap = opshift.CustomModel(
        [1.0, 2], lambda t: [[0, t[0]], [t[1], 0]], noise=noise.Gamma(0.3), symmetric=False
    )
    assert opshift.solve(swap, [3, 4], "naive").tolist() == [2, 3]
    rows = np.logspace(-9, 9, 12)
    scaled = opshift.CustomModel(
        np.ones(12), lambda t: rows[:, np.newaxis] * drift(t), noise=CUSTOM.noise, symmetric=False
    )
    inverse, exact = opshift.shift(scaled, "naive"), np.linalg.inv(drift(np.ones(12))) / rows
    np.testing.assert_allclose([inverse @ np.eye(12), (inverse.T @ np.eye(12)).T], [exact, exact])
    table = opshift.evaluate(CUSTOM, trials=40, rng=0)
    assert table["rs"].energy_error < table["naive"].energy_error and "residual" in repr(table)
    found = estimate(CUSTOM.draw(0), np.ones(12), rng=0)
    assert found.report.method == "naive" and (found.low < found.high).all()
    lanes, each = (
        opshift.shift(CUSTOM, methods.GeneralShift(factorise=f), samples=16, rng=0).report
        for f in (False, True)
    )
    assert lanes.factorised_samples == 0 and lanes.beta == pytest.approx(each.beta, rel=1e-3)


def test_threads_and_executors_change_nothing():
    observed, b = RING.draw(0), chains.REWARDS["rough"](32)
    with ProcessPoolExecutor(2) as pool:
        runs = [
            estimate(observed, b, rng=0, **o).low
            for o in ({"threads": 1}, {"threads": 3}, {"executor": pool})
        ]
    assert (runs[0] == runs[1]).all() and (runs[0] == runs[2]).all()


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: MarkovModel([[1, -1], [1, 1]], discount=0.5), "from 0 to 1 is -1"),
        (
            lambda: MarkovModel.from_edges([("a", "b")], discount=0.5).matrix(),
            r"\(b\) have an empty row",
        ),
        (
            lambda: MarkovModel.from_edges([("a", "b"), ("c", "c")], ground="b"),
            r"\(c\) cannot reach",
        ),
        (lambda: opshift.shift(MarkovModel(COUNTS)), "ground a state, or give a discount"),
        (lambda: MarkovModel(COUNTS, discount=1.5), "discount is 1.5"),
        (lambda: MarkovModel(COUNTS[:3], discount=0.5), "must be square"),
        (lambda: MarkovModel.from_networkx(nx.path_graph(3), ground=0), "directed"),
        (lambda: MarkovModel.from_trajectories([[1], [2]], discount=0.5), "no step"),
        (lambda: opshift.shift(RING, "es"), "es needs a symmetric matrix"),
        (lambda: opshift.shift(CUSTOM, "blend"), "blend needs a symmetric matrix"),
        (lambda: opshift.shift(RING, solver="amg"), "needs a symmetric matrix"),
        (lambda: estimate(MarkovModel(COUNTS, ground=0), quantities=Flow(0)), "symmetric"),
        (
            lambda: opshift.shift(
                opshift.CustomModel(
                    [1.0],
                    lambda t: [[0.1, 0.3], [0.7, 2.1]],
                    noise=noise.Gamma(0.1),
                    symmetric=False,
                )
            ),
            "singular",
        ),
    ],
)
def test_mistakes(make, words):
    with pytest.raises(opshift.InputError, match=words):
        make()


def test_the_command_line_reads_lists_and_matrices(cli):
    start, end = np.nonzero(COUNTS)
    pd.DataFrame({"from": start, "to": end, "count": COUNTS[start, end]}).to_csv(
        "list.csv", index=False
    )
    pd.DataFrame(COUNTS).to_csv("labelled.csv")
    np.savetxt("bare.txt", COUNTS, "%d")
    np.save("counts.npy", COUNTS)
    scipy.io.mmwrite("counts.mtx", sp.coo_array(COUNTS))
    exact = np.linalg.solve(np.eye(3) - P[:3, :3], np.ones(3))[0]
    for name in "list.csv", "labelled.csv", "bare.txt", "counts.npy", "counts.mtx":
        first = int(name.endswith("mtx"))
        asked = ["--ground", 3 + first, "--rhs", "ones", "--value", first, "--samples", 0]
        out = cli("estimate", name, "--kind", "markov", *asked, "--json")[1]
        assert json.loads(out)["quantities"][f"value {first}"]["plain"] == pytest.approx(exact)
    chain = ["list.csv", "--kind", "markov", "--discount", 0.5]
    assert cli("solve", *chain, "-o", "x.csv")[0] == 0
    assert Path("x.csv").read_text().split()[1] == "0,2.0"
    assert "residual error" in cli("evaluate", *chain, "--trials", 4)[1]
    assert "does not apply to a chain" in cli("solve", *chain, "--noise", "poisson:1")[2]
    Path("small.csv").write_text("1,2,3\n2,1,3\n1,1,1\n")
    assert "may be a matrix" in cli("solve", "small.csv", *chain[1:])[2]
    with pytest.raises(SystemExit, match="2"):
        cli("solve", "list.csv")
