import copy
from fractions import Fraction

import numpy as np
import opshift
import pandas as pd
import pytest
import scipy.sparse as sp
from opshift import GraphModel, noise
from reference import EDGES, GROUNDED, WEIGHTS

LAW = noise.Gamma(0.3)
ADJACENCY = np.array([[0, 2, 1], [2, 0, 0], [1, 0, 0]])
EXPECTED = [[4, -2, -1], [-2, 3, 0], [-1, 0, 2]]


def from_adjacency(adjacency):
    return GraphModel.from_adjacency(adjacency, noise=LAW, decay=1).matrix().toarray().tolist()


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float32])
def test_every_sparse_format(kind, dtype):
    for flavour in "array", "matrix":
        assert from_adjacency(getattr(sp, f"{kind}_{flavour}")(ADJACENCY.astype(dtype))) == EXPECTED


def test_duplicates_are_summed_after_conversion_and_the_input_is_untouched():
    data, indices = (
        np.array([1, 255, 1, 255, 1, 1], np.uint8),
        np.array([2, 1, 1, 0, 0, 0], np.int64),
    )
    matrix = sp.csr_array(
        (data.copy(), indices.copy(), np.array([0, 3, 5, 6], np.int64)), shape=(3, 3)
    )
    assert from_adjacency(matrix)[0] == [258, -256, -1]
    assert (matrix.data == data).all() and (matrix.indices == indices).all()
    assert from_adjacency(sp.coo_array(ADJACENCY > 0))[0] == [3, -1, -1]
    parallel = GraphModel([(0, 1), (0, 1)], np.array([255, 1], np.uint8), noise=LAW, ground=0)
    assert parallel.matrix()[0, 0] == 256


def test_pandas():
    frame = pd.DataFrame(
        {"a": [f"n{a}" for a, _ in EDGES], "b": [f"n{b}" for _, b in EDGES], "w": WEIGHTS}
    )
    model = GraphModel(
        frame[["a", "b"]], frame["w"].astype("Float64"), noise=LAW, ground=pd.Series(["n0"])
    )
    x = opshift.solve(model, pd.DataFrame(np.eye(5)), "naive")
    np.testing.assert_allclose(x, np.linalg.inv(GROUNDED.observed))
    assert from_adjacency(pd.DataFrame(ADJACENCY)) == EXPECTED
    with pytest.raises(opshift.InputError, match="b"):
        opshift.solve(model, pd.Series([1, None, 1, 1, 1], dtype="Int64"))
    for missing in None, np.nan, pd.NA:
        with pytest.raises(opshift.InputError, match=r"edges\[0, 1\]"):
            GraphModel(pd.DataFrame([["a", missing], ["a", "b"]], dtype=object), noise=LAW, decay=1)


def test_any_layout_of_right_hand_side_keeps_its_shape():
    inverse, wide = opshift.shift(GROUNDED.model, "naive"), np.arange(100.0).reshape(10, 10)
    wide.flags.writeable = False
    for b in (
        wide[::2, 3],
        wide[::-2, ::3],
        wide.T[:5],
        wide[:5, :1],
        wide[:5, :0],
        wide[:5].astype(np.float32),
        wide[:5] > 9,
    ):
        x = inverse @ b
        assert x.shape == b.shape and x.dtype == np.float64
        np.testing.assert_allclose(GROUNDED.observed @ x, b, atol=1e-11)


def test_later_changes_to_the_arrays_do_not_reach_a_model():
    edges, weights, decay, std, nodes = (
        np.array(EDGES),
        WEIGHTS.copy(),
        np.ones(6),
        np.full(7, 0.3),
        np.arange(6),
    )
    rows = np.random.default_rng(0).standard_normal((7, 6))
    law = noise.Gamma(std)
    models = (
        GraphModel(edges, weights, noise=law, decay=decay, nodes=nodes),
        opshift.GramModel(rows, weights, noise=law, known=decay),
    )
    before = [opshift.solve(model, np.ones(6), rng=0) for model in models]
    for array in edges, weights, decay, std, rows, nodes:
        array[...] = 0
    for model, x in zip(models, before, strict=True):
        for same in model, copy.deepcopy(model):
            np.testing.assert_array_equal(opshift.solve(same, np.ones(6), rng=0), x)


@pytest.mark.parametrize(
    "matrix, words",
    [
        (sp.csr_array(ADJACENCY * (1 + 1j)), r"adjacency\[0, 1\] is \(2\+2j\)"),
        (ADJACENCY * (1 + 1j), r"adjacency\[0, 1\].*complex"),
        (np.triu(ADJACENCY), r"\[0, 1\] is 2.0 but \[1, 0\] is 0.0; it holds one triangle"),
        (ADJACENCY + np.eye(3, k=1) / 100, "not symmetric"),
        (np.array(EXPECTED), r"adjacency\[0, 1\] is -2.*Laplacian"),
    ],
)
def test_refused_matrices(matrix, words):
    with pytest.raises(opshift.InputError, match=words):
        from_adjacency(matrix)


def test_round_off_asymmetry_is_fine():
    np.testing.assert_allclose(from_adjacency(ADJACENCY * (1 + 1e-15 * np.tri(3))), EXPECTED)


@pytest.mark.parametrize("method", ["es", "gs", "es-tra:20", "blend"])
@pytest.mark.parametrize("weights", [[1e-12], [1e12], [1e-12, 1e12], [1e12, 1e-12, 1, 1e12, 1e-12]])
def test_size_one_and_extreme_weights(method, weights):
    size = len(weights)
    chain = GraphModel(
        [(i, i + 1) for i in range(size)], weights, noise=noise.TwoPoint(0.5), ground=0
    )
    exact = np.cumsum([(size - i) / Fraction(w) for i, w in enumerate(weights)]).astype(float)
    np.testing.assert_allclose(opshift.solve(chain, np.ones(size), "naive"), exact, rtol=1e-14)
    inverse = opshift.shift(chain, method, samples=4000, rng=0)
    assert 0.4 < (inverse @ np.ones(size))[-1] / exact[-1] < 0.8
    assert method != "es" or abs(inverse.report.beta - 0.4) < 4 * inverse.report.stderr < 0.03
