"""Inputs that could be read in two ways get the right value, a warning, or a clear error."""

import json

import networkx as nx
import numpy as np
import opshift
import pandas as pd
import pytest
import scipy.sparse as sp
import xarray as xr
from numpy.testing import assert_allclose
from opshift import (
    GeometryWarning,
    GraphModel,
    GridModel,
    InputError,
    LabelWarning,
    MarkovModel,
    RepeatsWarning,
    estimate,
    noise,
    stationary,
)
from opshift.quantities import Conductivity, Eigenvalues, Flow, Linear, Of, Value

LAW = noise.Gamma(0.2)
PLAIN = {"method": "naive", "samples": 0}
PATH = [(0, 1), (1, 2), (2, 3)]


def gamma(*shape):
    return np.random.default_rng(0).gamma(25, 1 / 25, shape)


def test_learn_takes_the_axis_of_the_repeats():
    scans = gamma(20, 30, 30)
    named = xr.DataArray(scans, {"scan": range(20), "y": np.arange(30) * 2}, ("scan", "y", "x"))
    last = np.moveaxis(scans, 0, -1)
    for given, axis in (scans, 0), (last, -1), (last.tolist(), 2), (named, "scan"):
        assert_allclose(noise.learn(given, axis=axis)[0], scans.mean(axis=0))
    mean = noise.learn(named.transpose("y", "scan", "x"), axis="scan")[0]
    xr.testing.assert_allclose(mean, named.mean("scan"))
    table = pd.DataFrame(gamma(200, 3), np.arange(200) + 5).rename_axis(columns="week")
    for axis in 1, "week", "columns":
        mean, law = noise.learn(table, axis=axis)
        pd.testing.assert_series_equal(mean, table.mean(axis=1))
    GraphModel([(k, k + 1) for k in range(200)], mean, noise=law, ground=0)
    for given, words in (scans, "one field"), (named, "axis='scan'"), (scans[:3], "3 repeats"):
        with pytest.warns(RepeatsWarning, match=words):
            noise.learn(given)
    for given, axis in (scans, 3), (scans, "scan"), (named, "z"), (scans, True), (scans[0, 0], 0):
        with pytest.raises(InputError, match=r"^axis is"):
            noise.learn(given, axis=axis)


def test_trajectories_take_an_axis():
    runs = np.random.default_rng(0).integers(3, size=(1000, 2))
    expected = MarkovModel.from_trajectories(list(runs.T)).parameters
    named = xr.DataArray(runs, dims=("time", "run"))
    for given, axis in (runs, 1), (runs.T, 0), (named, "run"), (pd.DataFrame(runs), "columns"):
        assert_allclose(MarkovModel.from_trajectories(given, axis=axis).parameters, expected)
    for given in runs, named:
        with pytest.warns(LabelWarning, match="1000 trajectories of 2 frames"):
            assert MarkovModel.from_trajectories(given).parameters.sum() == 1000
    with pytest.raises(InputError, match=r"^axis is"):
        MarkovModel.from_trajectories(runs[:, 0], axis=0)


@pytest.mark.filterwarnings("ignore:.*identical")
def test_the_names_of_pandas_axes_and_levels_count():
    table = pd.DataFrame(gamma(3, 3), list("abc"), list("abc"))
    table = table.rename_axis(index="from", columns="to")
    for learn in noise.learn, noise.from_repeats:
        assert_allclose(learn([table, 2 * table.T])[0], 1.5 * table)
        pairs = table.stack()
        assert_allclose(learn([pairs, 2 * pairs.swaplevel().sort_index()])[0], 1.5 * pairs)
        with pytest.warns(LabelWarning, match="same names"):
            learn([table, 2 * table.rename_axis(index="target", columns="source")])
    with pytest.warns(LabelWarning, match="by position"):
        noise.from_repeats([pairs, 2 * pairs.reset_index(drop=True)])
    grid = GridModel.from_cells(table, noise=LAW, decay=table.T)
    same = GridModel.from_cells(table.to_numpy(), noise=LAW, decay=table.to_numpy())
    assert_allclose(grid.matrix().toarray(), same.matrix().toarray())
    b = estimate(same, gamma(3, 3), **PLAIN).unknowns_to_pandas()["x"]
    assert_allclose(estimate(same, b.swaplevel(), **PLAIN).x, estimate(same, b, **PLAIN).x)


def test_axes_go_by_name_between_a_data_frame_and_a_data_array():
    table = pd.DataFrame(gamma(3, 3)).rename_axis(index="from", columns="to")
    array = xr.DataArray(table)
    for first, second in (table, array.T), (array, table.T):
        assert_allclose(noise.learn([first, 2 * second])[0], 1.5 * table)
        grid = GridModel.from_cells(first, noise=LAW, decay=second)
        same = GridModel.from_cells(table.to_numpy(), noise=LAW, decay=table.to_numpy())
        assert_allclose(grid.matrix().toarray(), same.matrix().toarray())


@pytest.mark.parametrize("ground, first", [(0, 0), (2, 0), (4, 1)])
def test_a_default_index_that_may_hold_labels_is_announced(ground, first):
    graph = GraphModel(np.add(PATH, first), noise=LAW, ground=ground)
    with pytest.warns(LabelWarning, match="default index"):
        x = estimate(graph, pd.Series([0, 1, 0]), **PLAIN).x
    assert_allclose(graph.matrix() @ x.to_numpy(), [0, 1, 0], atol=1e-12)


def test_dicts_go_by_label():
    edges = [("c", "a"), ("a", "b"), ("b", "g")]
    graph = GraphModel(edges, noise=LAW, ground="g", decay={"c": 2})
    matrix = np.array([[2, -1, -1], [-1, 2, 0], [-1, 0, 3]])
    x = np.linalg.solve(matrix, [0, 3, 1])
    b = {"c": 1, "b": 3, "g": 7}
    found = estimate(graph, b, quantities={"q": Linear({"c": 1, "a": -2})}, **PLAIN)
    assert_allclose(found.x, x)
    assert found["q"].value == pytest.approx(x[2] - 2 * x[0])
    inverse = opshift.shift(graph, "naive")
    for result in inverse @ b, inverse.matvec(b), opshift.solve(graph, b, "naive"):
        assert_allclose(result, x)
    assert_allclose(opshift.estimate_batch([graph, graph], b, **PLAIN)[1].x, x)
    moments = {"c": 1, "a": 2, "b": 3}, [2, 3, 1]
    betas = [opshift.shift(graph, second_moment=m, samples=8, rng=0).report.beta for m in moments]
    assert betas[0] == betas[1]
    for bad, words in ({"z": 1}, "names node 'z'"), ({"a": [1, 2]}, r"b\['a'\] has shape"):
        with pytest.raises(InputError, match=words):
            estimate(graph, bad)
    with pytest.raises(InputError, match="boundary holds"):
        estimate(graph, boundary=1, quantities=[Linear({"g": 1})])
    with pytest.raises(InputError, match="weights is a dict"):
        GraphModel(edges, dict.fromkeys(edges, 1), noise=LAW)


def test_dicts_on_grids_and_solids_name_cells_regions_and_nodes():
    regions, field = np.zeros((3, 4), int), np.zeros((3, 4))
    regions[0, :2], field[0, :2], field[2, 1] = 5, 2, 3
    by_key = {5: 2, (2, 1): 3}
    one, other = (
        estimate(
            GridModel.from_cells(gamma(3, 4), noise=LAW, regions=regions, decay=given),
            given,
            quantities={"q": Linear({5: 1}), "v": Value(5)},
            **PLAIN,
        )
        for given in (by_key, field)
    )
    assert_allclose(one.x, other.x)
    assert one["q"].value == pytest.approx(one["v"].value)
    solid = opshift.SolidModel.from_cells(gamma(2, 2), noise=LAW, ground=(0, "low"))
    force = np.zeros((3, 3, 2))
    force[2, 1, 0] = 4
    assert_allclose(estimate(solid, {(2, 1, 0): 4}, **PLAIN).x, estimate(solid, force, **PLAIN).x)


@pytest.mark.parametrize("kind", [sp.coo_array, sp.dok_array])
def test_sparse_vectors(kind):
    dense = np.array([1.0, 0, 2])
    if sp.coo_array(dense).ndim != 1:
        pytest.skip("this SciPy has no sparse vectors")
    graph = GraphModel(PATH, noise=LAW, ground=0, decay=kind(dense))
    found = estimate(graph, kind(dense), quantities=[Eigenvalues(1, kind(dense + 1))], **PLAIN)
    assert_allclose(graph.matrix() @ found.x, dense, atol=1e-12)
    gram = opshift.GramModel(np.eye(3), noise=LAW, known=kind(dense))
    assert_allclose(gram.matrix().diagonal(), dense + 1)
    opshift.shift(graph, second_moment=kind(dense), samples=8)


@pytest.mark.skipif(np.__version__ < "2", reason="StringDType came with NumPy 2")
def test_string_dtype_labels():
    text = np.dtypes.StringDType(na_object=None)
    edges = np.array([["a", "b"], ["b", "c"]], text)
    assert GraphModel(edges, noise=LAW, ground=edges[0, :1]).nodes.tolist() == ["b", "c"]
    chain = MarkovModel.from_trajectories(np.array(["a", "b", None, "b", "a"], text))
    assert chain.nodes.tolist() == ["a", "b"] and chain.parameters.sum() == 2
    with pytest.raises(InputError, match="needs a label"):
        GraphModel(np.array([["a", None]], text), noise=LAW)


def test_an_index_that_is_not_from_pandas(tmp_path):
    class Own(xr.Index):
        @classmethod
        def from_variables(cls, variables, *, options):
            return cls()

    usual = xr.DataArray(gamma(3, 4), {"y": [0, 2, 4], "x": [0, 3, 6, 9]})
    own = usual.drop_indexes("y").set_xindex("y", Own)
    expected, found = (
        estimate(GridModel.from_cells(k, noise=LAW, spacing="coordinates"), b, **PLAIN)
        for k, b in ((usual, usual), (own, own))
    )
    found.save(tmp_path / "x.npz")
    xr.testing.assert_allclose(opshift.load(tmp_path / "x.npz").x, expected.x)


def test_coordinates_that_are_no_lengths_are_announced():
    def field(first, second, *units):
        k = xr.DataArray(np.ones((3, 3)), {first: [59.0, 60, 61], second: [0.0, 1, 2]})
        for name, unit in zip((first, second), units, strict=False):
            k[name].attrs["units"] = unit
        return k

    crs = xr.DataArray(0, attrs={"crs_wkt": 'GEOGCS["WGS 84"]'})
    for k, words in (
        (field("lat", "lon"), "degrees"),
        (field("nav_lat", "nav_lon"), "degrees"),
        (field("y", "x", "degrees_north", "degrees_east"), "degrees"),
        (field("y", "x").assign_coords(spatial_ref=crs), "degrees"),
        (field("y", "x", "km", "m"), "one unit"),
    ):
        for spacing in {"spacing": "coordinates"}, {}:
            with pytest.warns(GeometryWarning, match=words):
                GridModel.from_cells(k, noise=LAW, **spacing)
        GridModel.from_cells(k, noise=LAW, spacing=(111195, 55597))
    GridModel.from_cells(field("lat", "lon", "m", "metres"), noise=LAW, spacing="coordinates")


@pytest.mark.parametrize("solver", ["cholesky", "iterative"])
def test_the_same_factor_along_every_axis_scales_the_cells(solver):
    k, factors = gamma(2, 5, 4) ** 4
    asked = {"boundary": {(0, "low"): 1}, "quantities": {"q": Flow((0, "high"))}, "solver": solver}
    for spacing in 2, [[1, 2, 3, 1, 5], 2]:
        one = GridModel.from_cells(k, noise=LAW, spacing=spacing, anisotropy=[factors, factors])
        other = GridModel.from_cells(k * factors, noise=LAW, spacing=spacing)
        assert_allclose(one.matrix().toarray(), other.matrix().toarray())
        found, expected = (
            estimate(model, **asked, method="naive", samples=16, rng=0)["q"]
            for model in (one, other)
        )
        assert_allclose([found.plain, found.low], [expected.plain, expected.low], rtol=1e-3)


def test_anisotropy_by_layer():
    k, across, along = np.array([1.0, 4, 2]), np.array([0.1, 0.5, 0.02]), np.array([1.0, 2, 3])
    field = xr.DataArray(k[:, None] * np.ones(4), {"z": [0, 1, 2]}, ("z", "x"))
    named = xr.DataArray(along, {"z": [0, 1, 2]})[::-1]
    for given in (across, along), (across[:, None], named), (across.tolist(), named.to_pandas()):
        model = GridModel.from_cells(field, noise=LAW, anisotropy=given)
        found = estimate(model, quantities={a: Conductivity(a) for a in (0, 1)}, **PLAIN)
        assert found[0].value == pytest.approx(1 / np.mean(1 / (k * across)))
        assert found[1].value == pytest.approx(np.mean(k * along))
    for options, words in (
        ({"anisotropy": (across, 1)}, r"give them the shape \(3, 1\)"),
        ({"anisotropy": np.ones((3, 3))}, "an entry for each of the 2 axes"),
        ({"anisotropy": (np.zeros((3, 3)), 1)}, "must be positive"),
        ({"anisotropy": (np.ones((3, 3)), 1), "neighbours": 8}, "four neighbours"),
    ):
        with pytest.raises(InputError, match=words):
            GridModel.from_cells(np.ones((3, 3)), noise=LAW, **options)


def test_quantities_whose_names_look_alike_are_all_kept():
    asked = {1: Value(1), "1": Value(2), "v": Of(lambda x, _: x), "v[0]": Value(3)}
    found = estimate(GraphModel(PATH, noise=LAW, ground=0), [0, 0, 1], quantities=asked, **PLAIN)
    written = json.loads(found.to_json())["quantities"]
    assert [written[name]["value"] for name in ("1 (int)", "1")] == pytest.approx([1, 2])
    rows = {1: 1, "1": 2, "v[0] (entry)": 1, "v[1]": 2, "v[2]": 3, "v[0]": 3}
    assert found.to_pandas()["value"].to_dict() == pytest.approx(rows)


@pytest.mark.parametrize("possible", [None, "all"])
@pytest.mark.parametrize("restart", [None, {"a": 1, "d": 3}])
def test_pagerank_restarts_from_a_dangling_page(restart, possible):
    graph = nx.DiGraph()
    links = zip("aabbccc", "bcadabe", [300, 200, 100, 400, 250, 50, 150], strict=True)
    graph.add_weighted_edges_from(links)
    chain = MarkovModel.from_networkx(graph, discount=0.85, possible=possible)
    exact = list(nx.pagerank(graph, 0.85, restart, tol=1e-14, max_iter=1000).values())
    for method in "naive", "posterior":
        found = stationary(chain, restart=restart, method=method, rng=0)
        assert_allclose(found.plain, exact)
        assert ((found.low < exact) & (exact < found.high)).all()
    for verb in estimate, opshift.solve:
        with pytest.raises(InputError, match="empty row") as error:
            verb(chain, np.ones(5))
        assert error.value.nodes == ("d", "e")


def test_pagerank_intervals_with_a_dangling_page_match_the_scatter():
    counts = np.array([[0, 300, 200], [100, 0, 400], [0, 0, 0]])
    rng, ranks = np.random.default_rng(0), []
    for _ in range(2000):
        steps = [rng.multinomial(500, row / 500) / 500 for row in counts[:2]] + [np.full(3, 1 / 3)]
        ranks.append(np.linalg.solve(np.eye(3) - 0.85 * np.transpose(steps), np.full(3, 0.05)))
    chain = MarkovModel(counts, discount=0.85)
    found = stationary(chain, method="naive", samples=2000, rng=0)
    assert_allclose(found.std, np.std(ranks, axis=0), rtol=4 / np.sqrt(2000))
    walk = MarkovModel.from_trajectories([*rng.integers(3, size=500), 3], discount=0.85)
    assert stationary(walk, rng=0).x.sum() == pytest.approx(1)


def test_a_law_from_adjacency_matrices_is_that_of_their_edges():
    edges = np.array(nx.gnm_random_graph(30, 120, seed=0).edges)
    edges = edges[np.lexsort(edges.T[::-1])]
    weights = gamma(3, 120) * np.random.default_rng(1).lognormal(size=120)
    matrices = np.zeros((3, 30, 30))
    matrices[:, edges[:, 0], edges[:, 1]] = matrices[:, edges[:, 1], edges[:, 0]] = weights
    mean, law = noise.learn(list(weights))
    expected = GraphModel(edges, mean, noise=law, ground=0).noise.fit["std"]
    mean, law = noise.learn([pd.DataFrame(m).rename(index=str, columns=str) for m in matrices])
    for nodes in None, mean.index[::-1]:
        graph = GraphModel.from_adjacency(mean, noise=law, ground="0", nodes=nodes)
        assert graph.noise.fit["std"] == pytest.approx(expected)
    mean, law = noise.learn([np.diag(m.sum(axis=1)) - m for m in matrices])
    graph = GraphModel.from_matrix(mean, noise=law, ground=0)
    assert graph.noise.fit["std"] == pytest.approx(expected)
    mean, law = noise.from_repeats(matrices)
    assert GraphModel.from_adjacency(mean, noise=law, ground=0).noise.std.shape == (120,)
    counts = np.triu(np.random.default_rng(0).poisson(3 * matrices))
    mean, law = noise.learn([table + table.T for table in counts])
    for possible in "listed", "all":
        GraphModel.from_adjacency(mean, noise=law, ground=0, possible=possible)


def test_pairs_of_many_nodes_do_not_overflow():
    size = 50_000  # its square needs more than 32 bits
    edges = np.c_[np.arange(size - 1), np.arange(1, size)]
    pair = [size - 3, size - 1]
    graph = GraphModel(edges, 9, noise=noise.Poisson(), ground=0, possible=[pair])
    assert graph.edges[-1].tolist() == pair
    counts = sp.coo_array((np.full(size - 1, 9), tuple(edges.T)), (size, size))
    with pytest.raises(InputError, match=f"there are {size**2}"):
        MarkovModel(counts, noise=noise.learn([[1, 2], [2, 4]])[1])
