import functools

import numpy as np
import opshift
import pytest
import scipy.sparse as sp
from opshift import noise
from reference import EDGES, GROUNDED, WEIGHTS, laplacian
from scipy.sparse.linalg import LinearOperator, spsolve

LAW = noise.Gamma(0.3)


def test_graph_matrix_with_loops_parallel_edges_and_gaps():
    edges = [(7, 1_000_000_000), (7, 7), (-3, 7), (1_000_000_000, 7), (-3, 20), (20, 7)]
    weights = [1, 50, 2, 3, 4, 5]
    model = opshift.GraphModel(edges, weights, noise=LAW, ground=[20], decay=0.5)
    assert model.nodes.tolist() == [-3, 7, 1_000_000_000]
    np.testing.assert_allclose(model.matrix().toarray(), laplacian(edges, weights, [20], 0.5))


@pytest.mark.parametrize("shape", [(1,), (9,), (4, 6), (1, 5), (3, 4, 5)])
def test_grid_matrix_is_a_sum_of_kronecker_products(shape):
    rng = np.random.default_rng(0)
    spacing = rng.uniform(0.5, 2, len(shape))
    weights, expected = [], 0
    for along, n in enumerate(shape):
        factors = [np.eye(m) for m in shape]
        factors[along] = (np.eye(n + 1, n) - np.eye(n + 1, n, -1)) / spacing[along]
        weights.append(rng.uniform(1, 2, [len(factor) for factor in factors]))
        difference = functools.reduce(np.kron, factors)
        expected = expected + difference.T @ np.diag(weights[-1].ravel()) @ difference
    model = opshift.GridModel(shape, weights, noise=LAW, spacing=spacing)
    np.testing.assert_allclose(model.matrix().toarray(), expected, atol=1e-13)


@pytest.mark.parametrize("shape", [(3000,), (90, 70), (14, 15, 16)])
def test_solves_match_scipy(shape, instruction_set):
    model = opshift.GridModel(shape, noise=LAW).draw(0)
    b = np.random.default_rng(0).standard_normal((model.size, 11))
    inverse = opshift.shift(model, rng=0)
    expected = (1 - inverse.report.beta) * spsolve(sp.csc_array(model.matrix()), b)
    assert np.linalg.norm(inverse.solve(b) - expected) < 1e-9 * np.linalg.norm(expected)


def test_the_inverse_is_a_linear_operator():
    inverse = opshift.shift(GROUNDED.model, rng=0)
    expected = (1 - inverse.report.beta) * np.linalg.inv(GROUNDED.observed)
    b = np.arange(5.0)
    assert isinstance(inverse, LinearOperator)
    np.testing.assert_allclose(inverse @ np.eye(5), expected)
    white = opshift.solve(GROUNDED.model, b, second_moment="white", rng=0)
    for x in inverse @ b, inverse.T @ b, b @ inverse, white:
        np.testing.assert_allclose(x, expected @ b)


def test_models_are_immutable():
    observed = GROUNDED.model.draw(0)
    assert set(observed.parameters / WEIGHTS) == {0.5, 1.5}
    np.testing.assert_array_equal(GROUNDED.model.parameters, WEIGHTS)
    np.testing.assert_allclose(
        observed.with_parameters(WEIGHTS).matrix().toarray(), GROUNDED.observed
    )
    with pytest.raises(ValueError, match="read-only"):
        observed.parameters[0] = 1
    with pytest.raises(AttributeError):
        observed.noise = LAW


@pytest.mark.parametrize(
    "change, words",
    [
        ({"weights": [1, 1, np.nan, 1, 1, 1, 1]}, r"weights\[2\] is nan"),
        ({"weights": [1, np.inf, 1, 1, 1, 1, 1]}, r"weights\[1\] is inf"),
        ({"weights": [-1, 1, 1, 1, 1, 1, 1]}, r"weights\[0\] is -1.*negative"),
        ({"weights": [1, 1]}, r"weights has shape \(2,\)"),
        ({"weights": [1, 1, 1, 1, 1, 1, 0]}, r"hold 1 node \(5\); ground a node"),
        ({"edges": [[0, 1, 2]]}, r"edges has shape \(1, 3\)"),
        ({"edges": [[0, 1.5]]}, r"edges\[0, 1\] is 1.5"),
        ({"edges": []}, "edges is empty"),
        ({"ground": [9]}, "ground names node 9"),
        ({"ground": np.arange(6) == 3}, "not a mask"),
        ({"ground": range(6)}, "no unknown"),
        ({"ground": []}, r"neither ground nor decay hold 6 nodes \(0, 1, 2, 3, 4, ...\)"),
        ({"decay": -1}, "decay is -1"),
        ({"decay": [1, 2]}, "decay has shape"),
        ({"noise": 0.3}, "noise is 0.3"),
        ({"noise": noise.Gamma([0.1, 0.2])}, "noise has 2 values"),
    ],
)
def test_bad_graphs(change, words):
    arguments = {"edges": EDGES, "weights": WEIGHTS, "noise": LAW, "ground": [0]} | change
    with pytest.raises(opshift.OpshiftError, match=words) as caught:
        opshift.GraphModel(**arguments)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    "change, words",
    [
        ({"shape": ()}, "0 axes"),
        ({"shape": (2, 2, 2, 2)}, "4 axes"),
        ({"shape": (3, 0)}, "shape is 0"),
        ({"shape": (10**6, 10**6)}, "the limit is"),
        ({"weights": np.ones((3, 4))}, r"weights has shape \(3, 4\)"),
        ({"weights": 0}, r"\(0, 0\), \(0, 1\)"),
        ({"spacing": 0}, "spacing holds 0"),
    ],
)
def test_bad_grids(change, words):
    with pytest.raises(opshift.InputError, match=words):
        opshift.GridModel(**{"shape": (3, 4), "noise": LAW} | change)


@pytest.mark.parametrize(
    "b, words", [(np.ones(4), "b has shape"), ([1, 1, np.nan, 1, 1], r"b\[2\]")]
)
def test_bad_right_hand_sides(b, words):
    with pytest.raises(opshift.InputError, match=words):
        opshift.solve(GROUNDED.model, b)
    with pytest.raises(opshift.InputError, match=words):
        opshift.shift(GROUNDED.model, rng=0) @ b
