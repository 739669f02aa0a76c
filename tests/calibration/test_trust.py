"""A quick part of the calibration benchmark, and answers at the edges of what the laws allow."""

import warnings
from pathlib import Path

import cases
import fields
import numpy as np
import opshift
import pytest
import truths
from opshift import GraphModel, GridModel, RepeatsWarning, estimate, noise
from opshift.quantities import Flow, Resistance, Value
from promises import assert_calibrated

DROP, OUT = {(0, "low"): 1.0}, {"flow": Flow((0, "high"))}


@pytest.mark.parametrize(
    "name, flow_gain",
    [
        ("smooth, log-normal 0.8, small", 0.15),
        ("rough, gamma 0.4, small", 0.2),
        ("smooth, Weibull, small", 0.2),
        ("SPE10, log-normal 0.8, small", 0.25),
        ("Polish grid, gamma 0.4", 1.1),
    ],
)
def test_cases_of_the_benchmark(name, flow_gain, request):
    case = cases.of(cases.TUNING)[name]
    if case.public:
        request.getfixturevalue("data")
    assert assert_calibrated(case.build(), 60)["flow"].error.value < flow_gain


def test_the_instrument_sees_wide_and_narrow_intervals():
    question = cases.pressure_drop(truths.smooth_field((16, 16), 3), fields.WIDE)
    for options in {"level": 0.99999}, {"level": 0.3}:
        with pytest.raises(AssertionError):
            assert_calibrated(question, 40, ["flow"], **options)


def test_flows_from_small_counts():
    rates = cases.as_rates(fields.independent((80, 80)) ** 0.5, 3)
    assert_calibrated(cases.pressure_drop(rates, noise.Poisson()), 30, ["flow"])


@pytest.mark.parametrize("pooled", [False, True])
def test_flows_from_two_repeats(pooled):
    asked = cases.pressure_drop(truths.smooth_field((80, 80), 5), noise.Gamma(0.6))
    truth = asked.observe(0)[0]

    def observe(seed):
        scans = [truth.draw(2 * seed + k).parameters.reshape(80, 80) for k in (0, 1)]
        mean, law = noise.from_repeats(scans, pooled=pooled)
        assert np.mean(law.std) == pytest.approx(0.6 / 2**0.5, rel=4 / np.sqrt(2 * 6400))
        return truth, GridModel.from_cells(mean, noise=law, no_flow=[1])

    assert_calibrated(cases.Question(observe, asked.load, lambda _: OUT), 30)


def test_repeats_keep_errors_that_differ_beyond_chance():
    stds = np.tile([0.02, 0.5], 500)
    repeats = np.random.default_rng(0).gamma(stds**-2, stds**2, (8, 1000))
    found = noise.from_repeats(repeats)[1].std * 8**0.5
    assert np.median(found[::2]) < 0.04 and 0.4 < np.median(found[1::2]) < 0.55


@pytest.mark.parametrize("pooled", [False, True])
def test_repeats_with_zeros_are_counts(pooled):
    mean, law = noise.from_repeats(
        [[10, 12, 0], [11, 9, 0], [9, 10, 0], [10, 11, 1]], pooled=pooled
    )
    path = GraphModel([(0, 1), (1, 2), (2, 3)], mean, noise=law, ground=0)
    denoised = opshift.shift(path, "posterior").report.denoised
    assert (abs(denoised - mean) < law.std * mean).all()


def test_a_dropout_does_not_make_counts():
    field = np.where(np.arange(20) == 10, 0.01, 100)[:, np.newaxis] * np.ones(20)
    scans = field * np.random.default_rng(0).gamma(25, 1 / 25, (4, 20, 20))
    scans[0, 3, 3] = 0
    with pytest.warns(RepeatsWarning, match="dead pixels"):
        mended = noise.learn(scans, axis=0)
    for mean, law in noise.from_repeats(scans), mended:
        model = GridModel.from_cells(mean, noise=law, no_flow=[1])
        flow = estimate(model, boundary=DROP, quantities=OUT, level=0.999, rng=0)["flow"]
        assert 0.15 < flow.low < 20 / 100.19 < flow.high < 0.25


@pytest.mark.parametrize("keep", [0.9, 0.7, 0.5])
def test_a_grid_with_dropped_faces(keep):
    truth = GridModel((20, 20), 1.0, noise=noise.Bernoulli(keep), decay=0.05, no_flow=[1])
    asked = cases.Question(
        cases.drawn(truth), {"boundary": DROP}, lambda _: {"flow": Flow((0, "low"))}
    )
    if keep > 0.5:
        assert_calibrated(asked, 40, ["flow"])
    else:
        with pytest.warns(opshift.NearlySingularWarning, match="falls apart"):
            estimate(truth.draw(0), boundary=DROP, rng=0)


def test_repeats_of_real_counts_beat_the_plain_solve(data):
    pairs, counts = truths.bike_counts()
    mean, law = noise.from_repeats(counts[25:30])
    rest = np.r_[counts[15:25], counts[30:40]].sum(axis=0)
    observed = GraphModel(pairs, mean, noise=law, decay=1)
    matrix = observed.with_parameters(rest * mean.sum() / rest.sum()).matrix().toarray()
    errors = [opshift.shift(observed, m) @ matrix - np.eye(70) for m in ("posterior", "naive")]
    ours, plain = (np.trace(e.T @ matrix @ e @ np.linalg.inv(matrix @ matrix)) for e in errors)
    assert ours < plain


def test_huge_repeats_do_not_overflow():
    assert noise.from_repeats([[1e308, 1], [1.5e308, 2]])[0].tolist() == [1.25e308, 1.5]


@pytest.mark.parametrize(
    "law",
    [
        *map(noise.Gamma, (1e-8, 1.7, 2, 3, 5)),
        *map(noise.LogNormal, (1e-8, 10, 1e3, 1e6)),
        noise.Uniform(0.577),
        noise.TwoPoint(0.999),
        noise.LogNormal.within(1000),
        noise.Power(noise.Gamma(0.5), 8),
        noise.Power(noise.Gamma(0.9), -1),
        noise.Poisson(1e-9),
        noise.Poisson(5),
    ],
    ids=repr,
)
def test_the_ends_of_each_laws_range(law):
    """The flow is 1. The interval holds it, and the value is no worse than the plain one."""
    model = GridModel.from_cells(np.ones((20, 20)), noise=law, no_flow=[1]).draw(0)
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("always")
        found = estimate(model, boundary=DROP, quantities=OUT, level=0.999, rng=0)
    flow = found["flow"]
    assert flow.low <= 1 <= flow.high
    assert not abs(np.log(flow.value)) > abs(np.log(flow.plain)) + np.log(flow.high / flow.low)


@pytest.mark.parametrize("method", ["auto", "es", "blend"])
@pytest.mark.parametrize("law", [fields.WIDE, noise.Bernoulli(0.97)], ids=repr)
def test_x_keeps_its_range_and_flows_balance(law, method):
    model = GridModel((12, 12), 1.0, noise=law, no_flow=[1]).draw(1)
    asked = OUT | {"in": Flow((0, "low")), "v": Value((5, 5))}
    found = estimate(model, boundary=DROP, quantities=asked, method=method, rng=0)
    assert found.low.min() >= 0 and found.high.max() <= 1
    assert found["in"].value == pytest.approx(-found["flow"].value)
    assert found["v"].value == pytest.approx(found.x[5, 5])
    if method == "auto":
        assert ((found.low < found.x) & (found.x < found.high)).all()


def test_a_law_without_a_posterior_claims_no_denoising():
    smooth = noise.Custom(
        lambda k, rng: k * truths.smooth_field(k.shape, 3, 0.5, rng.integers(2**32)), positive=True
    )
    model = GridModel.from_cells(np.ones((16, 16)), noise=smooth).draw(0)
    for method in "auto", "blend":
        assert "removed" not in str(estimate(model, np.ones(256), method=method, rng=0))


@pytest.mark.parametrize("method, words", [("auto", "not corrected"), ("es", "the plain solve's")])
def test_without_samples_the_result_says_what_is_missing(method, words):
    model = GridModel((8, 8), 1.0, noise=fields.GAMMA).draw(0)
    assert words in str(estimate(model, boundary=DROP, quantities=OUT, method=method, samples=0))


def test_decay_joins_and_a_pair_that_is_not_joined_is_infinite():
    edges, pairs = (
        [("a", "b"), ("c", "d")],
        {pair: Resistance(*pair) for pair in ("ab", "ac", "bd")},
    )
    leaky = GraphModel(edges, [3, 4], noise=noise.Poisson(1), decay=1)
    assert estimate(leaky, quantities=pairs, rng=0)["ac"].plain == pytest.approx(71 / 63)
    apart = GraphModel(edges, [3, 4], noise=fields.GAMMA, floating=True)
    with pytest.warns(opshift.OpshiftWarning, match="joins a and c; b and d, so") as caught:
        found = estimate(apart, quantities=pairs, rng=0)
    assert len(caught) == 1 and found["ab"].plain == pytest.approx(1 / 3)
    assert found["ac"].value == found["bd"].low == np.inf and "ac is inf" in str(found)
    held = GraphModel(edges, [3, 4], noise=fields.GAMMA, ground=["a", "c"])
    assert estimate(held, quantities=[pairs["bd"]], rng=0).to_pandas()[
        "plain"
    ].item() == pytest.approx(7 / 12)


def test_possible_pairs():
    def pairs(possible, **more):
        model = GraphModel([("a", "b"), ("c", "b")], [2, 3], decay=1, possible=possible, **more)
        return dict(zip(map("".join, model.edges), model.parameters, strict=True))

    counts = {"noise": noise.Poisson(), "nodes": list("abcd")}
    assert pairs("listed", **counts) == {"ab": 2, "cb": 3}
    assert pairs({("b", "a"), ("d", "a"), ("a", "d")}, **counts) == {"ab": 2, "cb": 3, "ad": 0}
    assert list(pairs("all", **counts)) == ["ab", "cb", "ac", "ad", "bd", "cd"]
    for possible, words in ("some", "possible is 'some'"), ([("a", "z")], "names node 'z'"):
        with pytest.raises(opshift.InputError, match=words):
            pairs(possible, **counts)
    with pytest.raises(opshift.InputError, match="law of counts"):
        pairs("all", noise=fields.GAMMA)


def test_all_pairs_of_a_large_graph_stay_few():
    edges = np.r_[fields.attachment(fields.GAMMA, 3000).edges, [(0, k) for k in range(3000, 9000)]]
    model = GraphModel(edges, 2, noise=noise.Poisson(), ground=0, possible="all", nodes=range(9001))
    assert 9000 in model.edges
    added = model.edges[len(edges) :]
    assert len(edges) < len(added) <= 4 * len(edges) and len(np.unique(added, axis=0)) == len(added)
    assert not set(map(tuple, added)) & set(map(tuple, np.sort(edges)))


def test_one_week_of_the_bike_share(data, cli):
    with pytest.warns(opshift.OpshiftWarning, match="none is 0.*possible='all'"):
        week = truths.bike_week(20, None)[1]
    np.savetxt("week.csv", np.c_[week.edges, week.parameters], "%d", ",")
    Path("more.csv").write_text("from,to\n2,999\n")
    words = ["estimate", "week.csv", "--noise", "poisson:1", "--decay", 1, "--between"]
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        assert "--possible all" in cli(*words, "2,70")[2]
    assert cli(*words, "2,70", "--possible", "all")[::2] == (0, "")
    assert cli(*words, "2,999", "--possible", "more.csv")[::2] == (0, "")


def test_the_loose_solves_of_large_problems_add_no_bias():
    """Along a chain they converge slowest. Isolated nodes alone make one model the large one."""
    count, flows = 8100, []
    edges = np.c_[np.arange(count - 1), np.arange(1, count)]
    for isolated in 1, 200:
        truth = opshift.GraphModel(
            edges, noise=noise.LogNormal(1), ground=[0, count - 1],
            nodes=np.arange(count + isolated), decay=np.r_[np.zeros(count - 2), np.ones(isolated)],
        )  # fmt: skip
        asked = {"boundary": {0: 1}, "quantities": {"q": Flow(count - 1)}, "samples": 16}
        flows.append(opshift.estimate(truth.draw(0), **asked, rng=0)["q"])
    assert abs(flows[1].value - flows[0].value) < flows[0].std / 4  # under the samples' own error
