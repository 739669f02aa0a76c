"""A batch is `estimate` for each model, wherever it runs and whichever of the models fail."""

import itertools
import pickle
import warnings

import numpy as np
import opshift
import pandas as pd
import pytest
from opshift import noise, quantities
from opshift._verbs import question
from opshift.quantities import Flow, Of, Resistance, Value

LAW = noise.Gamma(0.3)
TRUTH = opshift.GridModel.from_cells(np.ones((6, 5)), noise=LAW, no_flow=[1])
MODELS = [TRUTH.draw(k) for k in range(5)]
ASK = {"boundary": {(0, "low"): 1.0}, "quantities": {"flow": Flow((0, "high"))}}


def path(labels, ground="a"):
    return opshift.GraphModel(list(itertools.pairwise(labels)), noise=LAW, ground=ground)


def with_failures(*arguments, **options):
    with pytest.warns(opshift.BatchWarning) as caught:
        found = opshift.estimate_batch(*arguments, rng=0, **options)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert [k for k, solution in enumerate(found) if solution is None] == list(found.errors)
    assert all(str(error).startswith(f"in models[{k}], ") for k, error in found.errors.items())
    return found, str(caught[0].message)


@pytest.mark.parametrize("threads", [1, 3])
def test_each_member_is_what_estimate_gives_from_its_seed(threads):
    asked = {
        "flow": Flow((0, "high")),
        "pair": Resistance((0, 0), (3, 3)),
        "own": Of(lambda x, k: (x * k)[:2]),
        "peak": np.max,
    }
    b, options = np.random.default_rng(0).random((30, 2)), {"quantities": asked, "level": 0.8}
    found = opshift.estimate_batch(iter(MODELS), b[:, 0], rng=0, threads=threads, **options)
    assert isinstance(found, list) and not found.errors
    assert len({solution.report.seed for solution in found}) == len(MODELS)
    for model, solution in zip(MODELS, found, strict=True):
        alone = opshift.estimate(model, b[:, 0], rng=solution.report.seed, **options)
        assert solution.quantities == alone.quantities and str(solution) == str(alone)
        np.testing.assert_array_equal(solution.low, alone.low)
        np.testing.assert_array_equal(solution["pair"].currents, alone["pair"].currents)
    several = opshift.estimate_batch(MODELS, b, **ASK, quantities_only=True, threads=threads)
    assert several[4]["flow"].value.shape == (2,) and several[4].low is None


def test_the_table_has_a_row_for_each_model_and_number():
    asked = {"flow": Flow((0, "high")), "row": Of(lambda x, k: x[0, :2])}
    found = opshift.estimate_batch(MODELS, **ASK | {"quantities": asked}, rng=0)
    table = found.to_pandas()
    assert table.index.names == ["model", "quantity"] and set(table["error"]) == {""}
    for k, solution in enumerate(found):
        own = table.loc[k].drop(columns="error").rename_axis(None)
        pd.testing.assert_frame_equal(own, solution.to_pandas(), check_index_type=False)
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(found)).to_pandas(), table, check_exact=True
    )
    assert repr(found) == "<Solutions of 5 models>"
    assert opshift.estimate_batch([]) == [] and opshift.estimate_batch([]).to_pandas().empty


def test_labels_are_matched_for_each_structure():
    models = [path("abc"), path("acb"), path("abc").with_parameters([2, 2])]
    b = pd.Series({"c": 1.0, "b": 0.0})
    found = opshift.estimate_batch(models, b, quantities={"c": Value("c")})
    assert [solution["c"].plain for solution in found] == pytest.approx([2, 1, 1])
    assert [solution.plain["b"] for solution in found] == pytest.approx([1, 1, 0.5])


def test_relatives_share_one_conversion(monkeypatch):
    made = []
    for owner, name in (question, "Load"), (quantities.Flow, "_native"):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, real=real: made.append(real) or real(*a))
    opshift.estimate_batch(MODELS, **ASK, samples=0)
    assert len(made) == 2


@pytest.mark.parametrize("threads", [1, 3])
def test_models_that_the_request_does_not_fit_are_named(threads):
    cut = opshift.GraphModel([("a", "b"), ("b", "c")], [5, 0], noise=noise.Poisson(), ground="a")
    models = [path("abc"), path("abcd"), path("abx"), cut, path("abc").draw(0)]
    options = {"quantities": {"c": Value("c")}, "method": "naive", "threads": threads}
    found, warning = with_failures(models, [1, 1], **options)
    assert "3 of 5 models failed (models[1], models[2], models[3])" in warning
    assert str(found.errors[1]) in warning and found.errors[1].argument == "b"
    assert "quantity 'c'" in str(found.errors[2])
    assert isinstance(found.errors[3], opshift.NotPositiveDefiniteError)
    assert found.errors[3].nodes == ("c",)
    assert found[4].quantities == opshift.estimate(
        models[4], [1, 1], rng=found[4].report.seed, **options
    ).quantities  # fmt: skip
    table = found.to_pandas().xs("c", level="quantity")
    assert table["value"].isna().tolist() == [False, True, True, True, False]
    assert table["error"][2] == str(found.errors[2]) and "3 failed" in repr(found)


def test_without_quantities_the_table_has_the_unknowns():
    found, _ = with_failures([path("abc"), path("ab"), path("axy")], [1, 1])
    table = found.to_pandas()
    assert table.index.tolist() == [0, 0, 1, 2, 2] and table.loc[2, "node"].tolist() == ["x", "y"]
    np.testing.assert_array_equal(table.loc[0, "x"], found[0].x)
    assert np.isnan(table.loc[1, "x"]) and "b has shape" in table.loc[1, "error"]


def fragile(raised):
    def function(x, *_):
        if len(x) == 3:
            raise raised
        return x[0]

    return function


@pytest.mark.parametrize("threads", [None, 2])
@pytest.mark.parametrize("place", ["function", "Of", "noise"])
def test_a_function_that_raises_fails_only_its_model(place, threads):
    def sample(weights, rng):
        return fragile(raised)(weights) * 0 + weights * rng.uniform(0.8, 1.2, weights.shape)

    def run(call):
        law = noise.Custom(sample) if place == "noise" else LAW
        models = [opshift.GridModel(n, noise=law) for n in (4, 2 + (place != "noise"), 5)]
        asked = {"function": fragile(raised), "Of": Of(fragile(raised)), "noise": Value(0)}[place]
        return call(models, boundary={(0, "low"): 1}, quantities={"q": asked}, threads=threads)

    raised = ZeroDivisionError("mine")
    found, _ = run(with_failures)
    assert list(found.errors) == [1] and "ZeroDivisionError: mine" in str(found.errors[1])
    assert found.errors[1].__cause__ is raised and raised.__traceback__
    raised = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        run(opshift.estimate_batch)


def test_each_model_may_give_an_array_of_its_own_shape():
    asked = {"all": Of(lambda x, k: k)}
    found = opshift.estimate_batch([path("abc"), path("abcd")], boundary=1, quantities=asked)
    assert [solution["all"].value.shape for solution in found] == [(2,), (3,)]


def test_a_kind_of_warning_is_given_once_and_stays_in_each_report():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = opshift.estimate_batch(MODELS, **ASK, rtol=1e-3, max_samples=16, rng=0)
    (limit,) = (w for w in caught if w.category is opshift.SampleLimitWarning)
    assert str(limit.message).startswith("in models[0] (and likewise in 4 more), ")
    assert all(solution.report.warnings for solution in found)


def test_the_bar_counts_models(capsys):
    opshift.estimate_batch(MODELS, **ASK, progress=True)
    assert "/5" in capsys.readouterr().err


@pytest.mark.parametrize(
    "models, options, words",
    [
        (TRUTH, {}, "must be a list of models"),
        ([TRUTH, 3], {}, r"models\[1\] is 3"),
        (MODELS, {"seed": 1}, "no option 'seed'"),
        (MODELS, {"level": 90}, "level"),
        (MODELS, {"samples": 1}, "samples"),
        (MODELS, {"threads": 0}, "threads"),
        (MODELS, {"quantities": [Of(3)]}, "must be a function"),
        (MODELS, {"quantities_only": True}, "quantities is empty"),
        (MODELS, {"executor": 3}, "executor is 3"),
    ],
)
def test_a_mistake_that_is_no_models_raises(models, options, words):
    with pytest.raises(opshift.InputError, match=words):
        opshift.estimate_batch(models, **options)
