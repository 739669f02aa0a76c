"""`influence` against finite differences, and the variances that its shares rest on."""

import numpy as np
import opshift
import pytest
from opshift import GraphModel, GridModel, InputError, influence, noise
from opshift._running.plan import Plan
from opshift._verbs.influence import shares_and_derivatives
from opshift.quantities import Conductivity, Flow, Linear, Of, Resistance, Tortuosity, Value

# The posterior does not apply to this law, so the derivatives are taken at the observation.
JITTER = noise.Custom(lambda values, rng: values * rng.uniform(0.9, 1.1, values.shape))
EDGES = np.array([(0, 1), (1, 2), (2, 0), (3, 2), (3, 4), (5, 4), (1, 4), (0, 5), (2, 2)])
DRIVE = {(0, "low"): 3.0, (0, "high"): 1.0}


def values(*shape):
    return np.random.default_rng(0).uniform(0.5, 2, shape)


def derivatives(model, quantity, b=None, boundary=None):
    return shares_and_derivatives(model, quantity, b, boundary, Plan(model, "naive"), 0, 1)[1]


def differences(function, at):
    steps = 1e-5 * np.eye(len(at))
    return np.array([function(at + step) - function(at - step) for step in steps]) / 2e-5


def plain(model, quantity, b=None, boundary=None):
    asked = {"quantities": {"q": quantity}, "method": "naive", "samples": 0, "threads": 1}
    return opshift.estimate(model, b, boundary=boundary, **asked)["q"].plain


def agree(found, expected, tolerance=1e-6):
    np.testing.assert_allclose(found, expected, atol=tolerance * np.abs(expected).max())


@pytest.mark.parametrize("name", ["flow", "value", "linear", "resistance"])
def test_a_graph_against_dense_algebra(name):
    incidence = np.eye(6)[EDGES[:, 0]] - np.eye(6)[EDGES[:, 1]]
    b, c, pair = values(4), np.array([1, -2, 0, 3.0]), np.array([1, 0, -1, 0.0])

    def dense(weights):
        whole = incidence.T * weights @ incidence
        inverse = np.linalg.inv(whole[1:5, 1:5] + 0.1 * np.eye(4))
        x = np.r_[2, inverse @ (b - whole[1:5, [0, 5]] @ [2, -1]), -1]
        numbers = -whole[5] @ x, x[3], c @ x[1:5], pair @ inverse @ pair
        return dict(zip(asked, numbers, strict=True))[name]

    asked = {
        "flow": Flow(5),
        "value": Value(3),
        "linear": Linear(c),
        "resistance": Resistance(1, 3),
    }
    model = GraphModel(EDGES, values(9), noise=JITTER, ground=[0, 5], decay=0.1, nodes=range(6))
    agree(derivatives(model, asked[name], b, {0: 2, 5: -1}), differences(dense, values(9)))


@pytest.mark.parametrize("sparse", [False, True])
def test_a_gram_model_against_dense_algebra(sparse):
    from scipy.sparse import csr_array

    rows, group, b = values(8, 3) - 1, np.arange(8) // 2, values(3)
    given = csr_array(rows) if sparse else rows
    model = opshift.GramModel(given, values(4), noise=JITTER, group=group, known=np.eye(3))
    expected = differences(
        lambda w: np.linalg.solve(rows.T * w[group] @ rows + np.eye(3), b)[1], values(4)
    )
    agree(derivatives(model, Value(1), b), expected)


@pytest.mark.parametrize("discount", [1, 0.8])
def test_a_chain_against_dense_algebra(discount):
    counts, b = np.round(20 * values(5, 5)), values(3)
    model = opshift.MarkovModel(counts, ground=[0, 4], discount=discount)
    boundary = {0: 1.0, 4: 3.0}
    denoised = opshift.estimate(model, b, boundary=boundary, samples=0).parameters

    def dense(listed):
        table = np.ones((5, 5))
        table[tuple(model.edges.T)] = listed
        steps = discount * table[1:4] / table[1:4].sum(axis=1, keepdims=True)
        return np.linalg.solve(np.eye(3) - steps[:, 1:4], b + steps[:, [0, 4]] @ [1, 3])[1]

    agree(derivatives(model, Value(2), b, boundary), differences(dense, np.ravel(denoised)))


def cells(**options):
    return GridModel.from_cells(values(4, 3), noise=JITTER, **options)


def bars():
    matrices = values(9)[:8, None, None] * np.array([[1.2, -1], [-1, 1.1]])
    return opshift.ElementModel(matrices, EDGES[:8], values(8), noise=JITTER, ground=[0, 5])


REGIONS = np.array([[1, 1, 0], [0, 0, 0], [0, 2, 2], [0, 0, 0]])
GRADED = {"spacing": [[1, 2, 0.5, 3], 0.7], "anisotropy": (1, 3)}
ACTIVE = np.arange(12).reshape(4, 3) != 4
CASES = {
    "faces": lambda: (
        GridModel((3, 2), values(17), noise=JITTER, spacing=(0.5, 3), no_flow=[(1, "low")]),
        Flow((0, "low")),
        values(3, 2),
        DRIVE,
    ),
    "faces' conductivity": lambda: (GridModel((3, 2), values(17), noise=JITTER), Conductivity(1)),
    "graded": lambda: (cells(**GRADED, decay=0.2), Flow((0, "high")), values(4, 3), DRIVE),
    "diagonals": lambda: (cells(**GRADED, neighbours=8), Value((1, 1)), values(4, 3), DRIVE),
    "regions": lambda: (cells(regions=REGIONS, ground=[1]), Flow(1), values(4, 3), {1: 2.0}),
    "conductivity": lambda: (cells(**GRADED), Conductivity(0)),
    "tortuosity": lambda: (cells(**GRADED), Tortuosity(1)),
    "inactive": lambda: (cells(active=ACTIVE), Tortuosity(0)),
    "resistance": lambda: (cells(**GRADED), Resistance((0, 0), (3, 1))),
    "sites": lambda: (
        cells(no_flow=[0, 1], floating=True, spacing=2),
        Resistance([(0, 0), (0, 1)], [(3, 1), (3, 2)]),
    ),
    "elements' flow": lambda: (bars(), Flow(5), values(4), {0: 2, 5: -1}),
    "elements' value": lambda: (bars(), Value(3), values(4), {0: 2, 5: -1}),
}


@pytest.mark.parametrize("name", CASES)
def test_derivatives_are_those_of_the_plain_solve(name):
    model, *question = CASES[name]()
    expected = differences(
        lambda at: plain(model.with_parameters(np.abs(at)), *question), model.parameters
    )
    agree(derivatives(model, *question), expected)


@pytest.mark.parametrize("seed", range(4))
def test_a_zero_has_the_derivative_of_opening_it_alone(seed):
    """The field has dead ends and closed pockets, and for some seeds nothing crosses it."""
    field = values(6, 5) * (np.random.default_rng(seed).random((6, 5)) < 0.6)
    law = noise.Custom(lambda grey, rng: grey + rng.uniform(0, 0.1, grey.shape))
    model = GridModel.from_cells(field, noise=law, transfer=np.abs)
    base = plain(model, Conductivity(0))
    raised = (model.with_parameters(field.ravel() + 1e-6 * unit) for unit in np.eye(30))
    expected = np.array([plain(one, Conductivity(0)) - base for one in raised]) / 1e-6
    assert expected[field.ravel() == 0].max() > 1e-3
    agree(derivatives(model, Conductivity(0)), expected, 1e-4)


def test_without_a_posterior_the_variance_is_the_noises():
    """In series, the derivative of the resistance by a weight w is -1 / w^2."""
    weights, stds = values(5), np.array([0.01, 0.02, 0, 0.04, 0.03])
    law = noise.Custom(lambda w, rng: w + stds * rng.normal(size=5))
    model = GraphModel([(k, k + 1) for k in range(5)], weights, noise=law, ground=[0])
    expected = (stds / weights**2) ** 2
    found = influence(model, Resistance(0, 5), rng=0)
    # A variance from 1024 draws has a relative standard error of sqrt(2 / 1024).
    np.testing.assert_allclose(found, expected / expected.sum(), rtol=4 * np.sqrt(2 / 1024))
    assert (found == influence(model, Resistance(0, 5), rng=0, threads=2)).all()


def test_slight_noise_is_left_whole_by_the_posterior():
    stds = 1e-3 * values(4, 3)[::-1]
    model = GridModel.from_cells(values(4, 3), noise=noise.LogNormal(stds))
    expected = (derivatives(cells(), Conductivity(0)).reshape(4, 3) * values(4, 3) * stds) ** 2
    np.testing.assert_allclose(
        influence(model, Conductivity(0)), expected / expected.sum(), rtol=0.05
    )


def test_a_gap_is_the_first_thing_to_measure():
    field = values(12, 12)
    gap = np.arange(144).reshape(12, 12) == 77
    model = GridModel.from_cells(field, noise=noise.LogNormal(0.01), missing=gap)
    assert influence(model, Conductivity(0))[gap] > 0.5


def test_a_transfers_slope_scales_the_posteriors_variance():
    """Under slight noise, squaring doubles every relative error, which leaves the shares alone."""
    law, field = noise.LogNormal(1e-3), values(4, 3)
    expected = influence(GridModel.from_cells(field, noise=law), Conductivity(0))
    roots = GridModel.from_cells(np.sqrt(field), noise=law, transfer=np.square)
    found = influence(roots, Conductivity(0), rng=0)
    np.testing.assert_allclose(found, expected, rtol=4 * np.sqrt(2 / 1024))


def test_shares_keep_the_labels_and_any_solver_gives_them():
    xarray = pytest.importorskip("xarray")
    field = xarray.DataArray(values(4, 3), dims=("y", "x"), coords={"x": [5, 6, 7]})
    model = GridModel.from_cells(field, noise=noise.Gamma(0.2), active=ACTIVE)
    found = influence(model, Flow((0, "high")), boundary=DRIVE)
    assert found.dims == ("y", "x") and list(found.x) == [5, 6, 7]
    assert found[1, 1] == 0 and float(found.sum()) == pytest.approx(1)
    agree(influence(model, Flow((0, "high")), boundary=DRIVE, solver="iterative"), found.values)


def test_what_has_no_influence_is_refused():
    one_ground = GraphModel(EDGES, values(9), noise=JITTER, ground=[0])
    apart = GraphModel([(0, 1), (2, 3)], noise=JITTER, floating=True)
    wall = GridModel.from_cells(np.outer([1, 0, 1], [1, 1]), noise=JITTER, transfer=np.abs)
    custom = opshift.CustomModel([1.0, 2.0], np.diag, noise=JITTER)
    chain = opshift.MarkovModel(np.round(20 * values(3, 3)), ground=[0], reversible=True)
    silent = GridModel.from_cells(values(4, 3), noise=noise.Gamma(0))
    for words, *arguments in [
        ("quantity is .* must be one Flow", cells(), Of(lambda x, c: 0)),
        ("quantity is .* must be one Flow", cells(), np.sum),
        ("model is", None, Value(0)),
        ("one right-hand side", one_ground, Value(1), np.ones((5, 2))),
        ("needs a load", cells(), Value((0, 0))),
        ("no variance", cells(), Value((0, 0)), np.zeros(cells().shape)),
        ("no variance", silent, Conductivity(0)),
        ("no variance", one_ground, Flow(0), values(5)),  # all the sources leave there
        ("no path joins", apart, Resistance(0, 3)),
        ("tortuosity is infinite", wall, Tortuosity(0)),
        ("your own function", custom, Value(0), np.ones(2)),
        ("reversible", chain, Value(1), np.ones(2)),
    ]:
        with pytest.raises(InputError, match=words):
            influence(*arguments)
