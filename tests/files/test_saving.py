"""A solution that is saved and loaded equals the one in memory."""

import dataclasses
import datetime as dt
import enum
import pickle
import sys
import tracemalloc
import uuid

import numpy as np
import opshift
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal, assert_equal
from opshift import GraphModel, GridModel, InputError, estimate, noise, transfer
from opshift.quantities import Conductivity, Flow, Of, Resistance, Value

LAW = noise.LogNormal(0.2)
RUN = {"samples": 8, "rng": 0, "threads": 1}
K = np.exp(np.random.default_rng(0).normal(size=(5, 6)))
DAYS = pd.date_range("2024-03-30", periods=3, name="day")


def assert_same_array(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, pd.Series):
        pd.testing.assert_series_equal(found, expected, check_exact=True, check_index_type=True)
    elif isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected, check_exact=True, check_column_type=True)
    elif isinstance(expected, xr.DataArray):
        xr.testing.assert_identical(found, expected)
        assert dict(found.coords.dtypes) == dict(expected.coords.dtypes)
    elif expected is not None:
        assert_array_equal(found, expected, strict=True)


def assert_same(found, expected):
    for name in "x", "low", "high", "std", "plain", "currents", "parameters":
        assert_same_array(getattr(found, name), getattr(expected, name))
    assert list(found.quantities) == list(expected.quantities)
    for name, interval in expected.quantities.items():
        assert_equal(dataclasses.asdict(found[name]), dataclasses.asdict(interval))
        assert_equal(found[name]._for_cdf(), interval._for_cdf())
        if not np.isnan(interval.low).all():
            assert_equal(found[name].cdf(0.7), interval.cdf(0.7))
        if hasattr(interval, "currents"):
            assert_same_array(found[name].currents, interval.currents)
        else:
            assert not hasattr(found[name], "currents")
    for field in dataclasses.fields(expected.report):
        assert repr(getattr(found.report, field.name)) == repr(getattr(expected.report, field.name))
    assert_same_array(found.report.denoised, expected.report.denoised)
    assert not found.parameters.flags.writeable
    for method in "__repr__", "_repr_html_", "to_json":
        assert getattr(found, method)() == getattr(expected, method)()
    assert_same_array(found.to_pandas(), expected.to_pandas())
    assert_same_array(found.unknowns_to_pandas(), expected.unknowns_to_pandas())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.npz"


def round_trip(solution, path):
    """It also goes through a pickle, and through a second file."""
    solution.save(path)
    assert_same(loaded := opshift.load(path), solution)
    pickle.loads(pickle.dumps(loaded)).save(str(path))
    assert_same(opshift.load(str(path)), solution)
    return loaded


def ring(labels):
    edges = np.fromiter((labels[k] for k in (0, 1, 1, 2, 2, 0)), object).reshape(3, 2)
    return GraphModel(edges, [1.0, 2.0, 3.0], nodes=labels, noise=LAW, decay=0.5)


@pytest.mark.parametrize(
    "options",
    [{}, {"samples": 0}, {"quantities_only": True}, {"method": "es"}, {"method": "blend"}],
    ids=str,
)
def test_a_grid_with_inactive_cells_and_regions(path, options):
    regions = np.zeros(K.shape, int)
    regions[0, :2], regions[4, 3:] = 1, 2
    model = GridModel.from_cells(K, noise=LAW, active=K < 3, regions=regions, ground=[1])
    asked = {"out": Flow(1), "r": Resistance(1, 2)}
    found = estimate(model, boundary={1: 2.0}, quantities=asked, **RUN | options)
    assert np.isnan(round_trip(found, path).x).any()


def test_a_scan_with_a_learned_law_keeps_its_sentences(path):
    rng = np.random.default_rng(1)
    grey, law = noise.learn(
        list(100 * (rng.random((16, 16)) < 0.2) + rng.normal(0, 15, (2, 16, 16)))
    )
    pores = transfer.Steps([50], [1.0, 0.1], error=3)
    model = GridModel.from_cells(grey, noise=law, transfer=pores)
    found = estimate(model, quantities={"k": Conductivity(0)}, **RUN)
    assert "from the transfer" in str(round_trip(found, path))


@pytest.mark.filterwarnings("ignore::opshift.OpshiftWarning")
def test_a_chain_keeps_its_lag(path):
    walk = np.random.default_rng(0).choice(list("abc"), 300)
    chain = opshift.MarkovModel.from_trajectories([walk], lag=2)
    found = opshift.stationary(chain, quantities={"ab": ["a", "b"]}, **RUN)
    assert "One step is 2 frames" in str(round_trip(found, path))


def test_infinite_resistances_and_warnings(path):
    model = GraphModel([(0, 1), (2, 3)], [1, 2], noise=LAW, floating=True)
    with pytest.warns(opshift.UnjoinedWarning):
        found = estimate(model, quantities=[Resistance(0, 1), Resistance(0, 3)], **RUN)
    loaded = round_trip(found, path)
    assert loaded.report.warnings and loaded["Resistance(a=0, b=3)"].value == np.inf


@pytest.mark.parametrize("loads", [1, 3])
def test_several_loads_and_arrays(path, loads):
    model = GraphModel([("a", "b"), ("b", "c"), ("c", "g")], [1, 2, 3], noise=LAW, ground="g")
    columns = pd.MultiIndex.from_product([["wet"], DAYS[:loads]])
    b = pd.DataFrame(K[:4, :loads], list("cgab"), columns)
    asked = {"v": Value("a"), "r": Resistance("a", "c"), "xx": Of(lambda x, k: np.outer(k, k))}
    loaded = round_trip(estimate(model, b, boundary=1.0, quantities=asked, **RUN), path)
    assert not loaded["xx"].value.flags.writeable


INDEXES = [
    pd.Index(["coords", "é\0", "1"], name="site"),
    pd.Index([1, "1", 2.5], name=("a", 1)),
    pd.Index([(0, "a"), (1, "b"), (1, (2, 3))], tupleize_cols=False),
    pd.MultiIndex.from_arrays([["n", "n", "s"], DAYS], names=["side", None]),
    pd.Index([7, 3, 2**40]),
    pd.Index([7, 3, 2**70]),
    pd.Index([7, 3, 5], dtype="Int32"),
    pd.Index(["x", "y", "z"], dtype="string"),
    pd.RangeIndex(10, 4, -2, name="n"),
    pd.CategoricalIndex(["lo", "hi", "mid"], ["lo", "mid", "hi", "no"], ordered=True),
    DAYS,
    DAYS.as_unit("s").tz_localize("Europe/Paris"),
    DAYS.tz_localize(dt.timezone(dt.timedelta(hours=5.5))),
    DAYS.tz_localize("UTC"),
    DAYS - DAYS[0],
    pd.Index(DAYS.date),
    pd.period_range("2024-01", periods=3, freq="M"),
    pd.interval_range(0, 3),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_pandas_labels(path, index):
    labels = index.tolist()
    b = pd.Series([1.0, 2.0, 4.0], index)
    asked = {"r": Resistance(labels[0], labels[1])}
    round_trip(estimate(ring(labels), b, quantities=asked, **RUN), path)


def test_xarray_labels(path):
    coords = {
        "y": ("y", np.arange(5, dtype=np.float32) / 3, {"units": "m", "range": np.array([0, 2])}),
        "x": list("abcdef"),
        "height": (("y", "x"), K),
        "crs": ((), 0, {"wkt": "local", "scale": np.float64(0.5)}),
        "time": DAYS[0],
    }
    k = xr.DataArray(K, coords, ("y", "x"))
    model = GridModel.from_cells(k, noise=LAW, spacing=1, active=K < 3)
    round_trip(estimate(model, boundary=1.0, **RUN), path)
    assert round_trip(estimate(model, k.T, **RUN), path).x.dims == ("x", "y")


@pytest.mark.parametrize("k", [0, 9, 10, 11, 14, 16, 17])
def test_pandas_indexes_as_coordinates(path, k):
    b = xr.DataArray([1.0, 2.0, 4.0], {"node": INDEXES[k].rename("node")})
    round_trip(estimate(ring(INDEXES[k].tolist()), b, **RUN), path)


def test_a_model_without_labels_or_currents(path):
    found = estimate(opshift.GramModel(K.T, np.ones(6), noise=LAW), K[:, 0], method="naive", **RUN)
    assert round_trip(found, path).currents is None


def test_a_stacked_data_array(path):
    b = xr.DataArray(K[:3, :1], {"day": DAYS, "side": [4]}).stack(node=["day", "side"])
    round_trip(estimate(ring(b.indexes["node"].tolist()), b, **RUN), path)


def test_names_that_are_not_strings(path):
    names = [1, "1", 2.0, None, False, ("a", (1,)), frozenset({3}), b"1", np.inf, uuid.UUID(int=5)]
    names += [dt.datetime(2024, 1, 2, 3), dt.time(4), dt.timedelta(1), np.datetime64("2020-01")]
    names += ["../x", "", "header", "\ud800"]
    asked = {name: Value(k % 3) for k, name in enumerate(names)}
    found = estimate(ring([0, 1, 2]), [1, 2, 4], quantities=asked, **RUN)
    found.save(path)
    loaded = opshift.load(path)
    assert list(map(repr, loaded.quantities)) == list(map(repr, names))
    assert loaded.quantities == found.quantities and loaded[1] != loaded["1"]


def test_other_labels_become_text_with_a_warning(path):
    side = enum.Enum("Side", "LEFT").LEFT
    found = estimate(ring([0, 1, 2]), [1, 2, 4], quantities={side: Value(0)}, **RUN)
    with pytest.warns(opshift.LabelWarning, match="type Side are saved as text"):
        found.save(path)
    assert opshift.load(path)["Side.LEFT"] == found[side]
    found.quantities["Side.LEFT"] = found[side]
    with pytest.raises(InputError, match="the same as text"):
        found.save(path)


def test_of_many_pairs_the_currents_that_were_read_are_kept(path):
    model = GridModel.from_cells(np.resize(K, 40), noise=LAW)
    found = estimate(model, quantities={k: Resistance(0, k) for k in range(1, 40)}, **RUN)
    expected = found[7].currents
    found.save(path)
    opshift.load(path).save(path)
    loaded = opshift.load(path)
    assert_array_equal(loaded[7].currents, expected)
    with pytest.raises(InputError, match="Read those that you want before you save"):
        _ = loaded[8].currents


def test_further_arrays_and_intervals(path):
    model = ring([0, 1, 2])
    found = estimate(model, [1, 2, 4], **RUN)
    found.quantities["own"] = opshift.propagate(model, np.cumsum, level=0.5, **RUN)
    found._extras |= {
        "stress": xr.DataArray(K, name="s", attrs={"units": "Pa"}),
        "save": np.arange(3),
    }
    assert_same_array(round_trip(found, path).stress, found.stress)
    assert_array_equal(np.load(path)["extras/save"], [0, 1, 2])


@pytest.mark.parametrize("picture", ["solution", "currents", "scan"])
def test_pictures_say_that_they_need_the_model(path, picture):
    plot = pytest.importorskip("opshift.plot")
    estimate(GridModel.from_cells(K, noise=LAW), K, **RUN).save(path)
    with pytest.raises(InputError, match="loaded from a file, which does not hold the model"):
        getattr(plot, picture)(opshift.load(path))


def test_only_labelled_results_need_pandas(path, monkeypatch):
    model, other = ring(list("abc")), path.with_name("labelled.npz")
    estimate(model, [1, 2, 4], **RUN).save(path)
    estimate(model, pd.Series(1.0, list("abc")), **RUN).save(other)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "x runs" in str(opshift.load(path))
    with pytest.raises(ImportError, match=r"labelled\.npz: .* needs pandas"):
        opshift.load(other)


def test_large_arrays_are_not_copied(path):
    found = estimate(ring([0, 1, 2]), [1, 2, 4], **RUN)
    found._extras["large"] = large = xr.DataArray(np.ones((200, 200, 200)))
    tracemalloc.start()
    try:
        found.save(path)
        saving = tracemalloc.get_traced_memory()[1]
        opshift.load(path)
        loading = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert saving < 0.6 * large.nbytes and loading < 1.1 * large.nbytes


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    found = estimate(ring([0, 1, 2]), [1, 2, 4], **RUN)
    path.write_text("old")
    with pytest.raises(FileNotFoundError, match=r"folder .*absent does not exist.*r\.npz"):
        found.save(path.parent / "absent" / "r.npz")
    with pytest.raises(InputError, match="path is 1; it must be a file's name"):
        found.save(1)
    monkeypatch.setattr(np.lib.format, "write_array", full)
    with pytest.raises(OSError, match=r"No space.*result\.npz"):
        found.save(path)
    found.x = found.x[:2]
    with pytest.raises(InputError, match="was changed, and cannot be saved"):
        found.save(path)
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "words",
    [["estimate", "e.csv", "--noise", "gamma:0.1", "--ground", "a", "--between", "b,c"],
     ["stationary", "e.csv", "--value", "a"]],
)  # fmt: skip
def test_the_command_saves(cli, path, words):
    path.with_name("e.csv").write_text("from,to,n\na,b,30\nb,c,20\nc,a,25\n")
    status, out, err = cli(*words, "--samples", 8, "--json", "--save", path)
    assert status == 0, err
    assert opshift.load(path).to_json() == out.strip()
    for name, cause in (
        ("e.csv", "overwrite"),
        ("no/r.npz", "folder that"),
        ("r.csv", "end in .npz"),
    ):
        status, _, err = cli(*words, "--save", name)
        assert status == 1 and f"--save {name}" in err and cause in err
    assert "or --save" in cli(*words, "-o", "x.npz")[2]


def test_the_demo_saves(cli, path):
    out = cli("demo", "--save", path)[1]
    assert str(opshift.load(path)) in out
