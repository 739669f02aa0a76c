"""Learning the noise: what is found, and the intervals that follow."""

import pickle
import re
from concurrent.futures import ProcessPoolExecutor

import calibration
import cases
import fields
import learning
import numpy as np
import opshift
import pandas as pd
import pytest
import truths
import xarray as xr
from opshift import GraphModel, GridModel, InputError, estimate, noise
from opshift.quantities import Flow
from promises import assert_calibrated
from scipy import stats

FIELD = truths.smooth_field((80, 70), 5)
ASKED = {"boundary": {(0, "low"): 1.0}, "quantities": {"flow": Flow((0, "high"))}, "rng": 0}


def scans(law, repeats=2, field=FIELD, **model):
    truth = GridModel.from_cells(field, noise=law, **model)
    return [truth.draw(k).parameters.reshape(field.shape) for k in range(repeats)]


def learned(measurements, **model):
    mean, law = noise.learn(measurements)
    return GridModel.from_cells(mean, noise=law, **model)


def assert_level(fit, std):
    assert abs(fit["std"] / std - 1) < 4 * fit["error"] < 0.25


@pytest.mark.parametrize("repeats", [1, 2, 5])
@pytest.mark.parametrize(
    "field",
    [FIELD, fields.layers((80, 70)), truths.smooth_field((18,) * 3, 4)],
    ids=["smooth", "layers", "3D"],
)
@pytest.mark.parametrize(
    "law, name", [(noise.Gamma(0.5), "gamma"), (noise.LogNormal(0.5), "log-normal")]
)
def test_the_level_and_the_family(law, name, field, repeats):
    model = learned(scans(law, repeats, field))
    fit = model.noise.fit
    assert_level(fit, 0.5)
    assert not (fit["lengths"] or fit["unit"] or fit["ceiling"])
    assert f"about {name} shape" in str(model.noise)
    assert ("assumes" in str(model.noise)) == (repeats == 1)


def test_the_learned_law_draws_the_means_noise():
    model = learned(scans(noise.Gamma(0.6), 3))
    factors = model.draw(0).parameters / model.parameters
    assert stats.kstest(factors, stats.gamma(3 / 0.36, scale=0.36 / 3).cdf).pvalue > 1e-4


def test_lengths_along_each_axis_and_a_std_for_each_cell():
    model = learned(
        scans(noise.CorrelatedLogNormal(0.5, (6, 0.6)), 4, spacing=(2, 0.5)), spacing=(2, 0.5)
    )
    assert_level(model.noise.fit, 0.5)
    assert model.noise.fit["lengths"] == pytest.approx(
        [6, 0.6], rel=4 * np.sqrt(2 * 3 * 8 / (3 * 5600))
    )
    stds = np.where(np.arange(70) < 35, 0, 0.5) * np.ones((80, 1))
    drawn = scans(noise.CorrelatedLogNormal(stds, 1), 1)[0]
    assert (drawn == FIELD)[:, :35].all() and (drawn != FIELD)[:, 35:].all()
    model = GridModel.from_cells(drawn, noise=noise.CorrelatedLogNormal(stds, 1))
    denoised = opshift.shift(model, "posterior").report.denoised.reshape(80, 70)
    assert (denoised == FIELD)[:, :35].all()
    assert np.log(denoised / FIELD).std() < 0.7 * np.log(drawn / FIELD).std()


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_variance_that_follows_the_mean(repeats):
    fit = learned(scans(noise.Poisson(2), repeats, 60 * FIELD)).noise.fit
    assert fit["counts"] and fit["std"] < 0.05
    assert fit["unit"] == pytest.approx(2, rel=4 * np.sqrt(2 / (0.25 * FIELD.size)))


def test_counts_with_totals_and_shared_factors():
    rng, edges = np.random.default_rng(0), fields.attachment(fields.GAMMA, 800).edges
    rates, totals = rng.lognormal(2, 1.2, len(edges)), np.array([0.5, 1, 1, 1.5])
    shared = rng.gamma(0.25**-2, 0.25**2, (4, 800))[:, edges].prod(axis=2)
    mean, law = noise.learn(3 * rng.poisson(rates * shared * totals[:, np.newaxis] / 3), axis=0)
    fit = GraphModel(edges, mean, noise=law, decay=1, possible="listed").noise.fit
    error = 4 * np.sqrt(2 / (3 * 800))
    assert [fit["unit"], fit["shared"]] == pytest.approx([3, 0.25], rel=error)
    assert fit["totals"] == pytest.approx(totals, rel=error)


def test_masked_repeats_and_labels():
    first, second, third = scans(fields.GAMMA, 3)
    gaps = np.random.default_rng(0).random((3, *FIELD.shape)) < 0.2
    given = np.ma.array([first, second, third], mask=gaps)
    with pytest.warns(opshift.OpshiftWarning, match="had no measurement"):
        model = learned(list(given))
    assert model.size == (~gaps.all(axis=0)).sum()
    np.testing.assert_allclose(model.parameters.reshape(80, 70), given.mean(axis=0).filled(0))
    assert_level(model.noise.fit, 0.4)
    a, b = (
        xr.DataArray(s, {"y": np.arange(80) * 2, "x": np.arange(70) * 3}) for s in (first, second)
    )
    for given in [a, b.T[::-1]], xr.concat([a, b], "scan"), [a.to_pandas(), b.to_pandas()[::-1]]:
        np.testing.assert_allclose(noise.learn(given, axis=0)[0], (first + second) / 2)
    assert noise.learn([a, b])[0].dims == ("y", "x")


def test_an_array_is_read_as_its_user_means_it(data):
    counts = truths.bike_counts()[1]
    frame = learning.confocal("fish")[1].parameters.reshape(96, 96)
    for field in (
        FIELD,
        scans(fields.WIDE, 1, fields.layers((40, 50)).T)[0],
        truths.spe10().T,
        frame,
    ):
        with pytest.warns(opshift.RepeatsWarning, match="taken for one field"):
            assert noise.learn(field)[0].shape == field.shape
    for table in (
        counts,
        counts[:3],
        counts[:20],
        pd.DataFrame(counts[:8]),
        np.array(scans(fields.WIDE, 20)),
    ):
        with pytest.warns(opshift.RepeatsWarning, match=f"taken for {len(table)} repeats"):
            assert noise.learn(table)[0].shape == table.shape[1:]
    for table in counts.T, counts[:3].T, counts[:8].T.tolist():
        with pytest.raises(InputError, match=re.escape("(parameters, repeats)")):
            noise.learn(table)


@pytest.mark.parametrize(
    "given, words",
    [
        ([FIELD, FIELD.T], r"measurements\[1\] has shape \(70, 80\)"),
        ([pd.Series([1, 2], list("ab")), pd.Series([1, 2], list("ac"))], "other labels.*'b'"),
        ([[1, 2, 3], [2, 2, 4]], "too few values"),
        ([FIELD[:6, :7]], "too few values"),
        ([FIELD[:, :4]], "too few values across"),
        (np.dstack([FIELD, FIELD]), "parameters, repeats"),
        ([FIELD, -FIELD], "negative"),
        ([], "give repeats"),
        (3.0, "give repeats"),
    ],
)
def test_bad_measurements(given, words):
    with pytest.raises(InputError, match=words):
        learned(given)


def test_one_graph_shows_no_noise_and_identical_repeats_have_none():
    graph = fields.attachment(fields.GAMMA, 100)
    mean, law = noise.learn(graph.parameters)
    with pytest.raises(InputError, match="two or more repeats"):
        GraphModel(graph.edges, mean, noise=law, ground=0)
    with pytest.warns(opshift.OpshiftWarning, match="identical"):
        flow = estimate(learned([FIELD, FIELD]), **ASKED)["flow"]
    assert flow.low == flow.high == flow.plain


@pytest.mark.parametrize(
    "name",
    [
        "smooth, gamma 0.6, small, from two repeats",
        "smooth, uniform 0.4, small, from two repeats",
        "smooth, two-point 0.5, small, from two repeats",
        "smooth, correlated 0.6, small, from two repeats",
        "layered, log-normal 0.6, small, from one field",
        "layered, log-normal 0.8, small, misstated",
    ],
)
def test_flows_are_covered(name):
    assert_calibrated(cases.of(cases.TUNING)[name].build(), 50, ["flow"])


@pytest.mark.parametrize("std", [1.3, 3])
def test_wide_noise_from_repeats(std):
    asked = cases.pressure_drop(FIELD[:48, :48], noise.LogNormal(std))
    assert_calibrated(cases.learned(asked, 2), 30, ["flow"])


def test_one_field_of_small_counts_and_other_units():
    counts = np.random.default_rng(0).poisson(3 * FIELD**0.3)
    fit = learned([counts]).noise.fit
    dispersion = fit["unit"] + fit["std"] ** 2 * counts.mean()
    assert fit["counts"] and dispersion == pytest.approx(1, rel=4 * np.sqrt(8 / counts.size))
    mean, law = noise.learn([counts])
    with pytest.warns(opshift.OpshiftWarning, match="units"):
        GridModel.from_cells(1e-3 * mean, noise=law)


def test_real_counts_are_covered(data):
    assert_calibrated(cases.bike_periods(cases.TUNING, 4), 20)
    coverage = calibration.measure(cases.e_mail(cases.TUNING, 2, False), 6)["resistance"].coverage
    assert coverage.value > 0.7 - 2 * coverage.stderr


def test_correlated_noise_is_removed():
    assert learning.correlated("layers", 1.2, 3) < 0.74


@pytest.mark.parametrize("name", learning.FRAMES)
def test_real_frames(name, data):
    assert learning.energy_ratio([learning.confocal(name)]) <= 0.6


def test_a_rough_field_gives_a_ceiling(data):
    model = learned(scans(noise.LogNormal(0.6), 1, truths.spe10(1)), no_flow=[1])
    with pytest.warns(opshift.OpshiftWarning, match="ceiling"):
        found = estimate(model, **ASKED)
    flow = found["flow"]
    exact = estimate(model.with_parameters(truths.spe10(1)), **ASKED, method="naive", samples=0)
    assert flow.low <= flow.plain * (1 + 1e-12) and flow.plain < exact["flow"].value < flow.high
    assert "at most" in str(found) and "assumes" in str(found)


def test_a_stated_level_is_checked_and_its_effect_is_shown():
    def flow(law, **options):
        return estimate(GridModel.from_cells(seen, noise=law, no_flow=[1]), **ASKED, **options)[
            "flow"
        ]

    seen = scans(noise.LogNormal(0.6), 1)[0]
    stated, more = flow(noise.LogNormal(0.6)), flow(noise.LogNormal(0.66))
    assert stated.sensitivity == pytest.approx(more.value - stated.value, rel=0.3)
    assert "10% more noise" in str(stated)
    unsure = flow(noise.Uncertain(noise.LogNormal(0.6), 0.1))
    assert unsure.std == pytest.approx(np.hypot(stated.std, stated.sensitivity), rel=0.1)
    assert "more noise" not in str(unsure)
    for std, words, method in (
        (0.4, "smaller", "auto"),
        (0.9, "larger", "auto"),
        (0.4, "smaller", "naive"),
    ):
        with pytest.warns(opshift.OpshiftWarning, match=rf"{words}.*about 0\.(5[6-9]|6[0-4]?),"):
            flow(noise.LogNormal(std), method=method)
    with pytest.raises(InputError, match="error is 20"):
        noise.Uncertain(fields.GAMMA, 20)


@pytest.mark.parametrize(
    "law", [fields.GAMMA, noise.CorrelatedLogNormal(0.4, 2), noise.Poisson(0.2)], ids=repr
)
def test_threads_processes_and_units_change_nothing(law):
    def run(model, **options):
        found = estimate(model, **ASKED, **options)
        return np.r_[found.x.ravel(), found.low.ravel()]

    measured = scans(law, 2, FIELD[:30, :40])
    model = learned(measured, no_flow=[1])
    first = run(model, threads=1)
    with ProcessPoolExecutor(2) as pool:
        np.testing.assert_array_equal(run(pickle.loads(pickle.dumps(model)), executor=pool), first)
    np.testing.assert_allclose(
        run(learned([2.0**-30 * m for m in measured], no_flow=[1])), first, 1e-4
    )


def test_laws_read_as_sentences():
    assert str(noise.Uncertain(noise.Gamma([0.1, 0.3]), 0.2)) == (
        "Each value has a gamma error of 10 to 30%. "
        "Intervals allow for an error of 20% in that level."
    )
    assert str(noise.Poisson(2)) == "Each value is 2 times a Poisson count."
