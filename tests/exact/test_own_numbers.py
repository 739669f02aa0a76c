"""The user's own numbers: `Of`, `propagate`, and what an Interval says of them."""

import dataclasses
import json
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import scipy.sparse as sp
from opshift import (
    CancelledError,
    CustomModel,
    GraphModel,
    GridModel,
    InputError,
    Interval,
    MarkovModel,
    estimate,
    noise,
    propagate,
)
from opshift.quantities import Conductivity, Flow, Of, Resistance, Tortuosity, Value
from opshift.transfer import Ramp
from scipy import stats
from scipy.sparse.linalg import spsolve

FIELD = np.exp(np.sin(np.arange(20) / 3)[:, None] * np.cos(np.arange(16) / 4))
DROP = {(0, "low"): 1.0}
ROCK = GridModel.from_cells(FIELD, noise=noise.Gamma(0.4), no_flow=[1]).draw(0)
SCAN = GridModel.from_cells(
    FIELD, noise=noise.Additive(0.3), no_flow=[1], transfer=Ramp([0, 2], [0.1, 3], error=0.02)
).draw(0)


def outflow(cells):
    """Finite volumes, written without opshift."""
    number = np.arange(cells.size).reshape(cells.shape)
    a = np.r_[number[:-1].ravel(), number[:, :-1].ravel()]
    b = np.r_[number[1:].ravel(), number[:, 1:].ravel()]
    faces = sp.coo_array((2 / (1 / cells.flat[a] + 1 / cells.flat[b]), (a, b)), (cells.size,) * 2)
    faces = faces + faces.T
    inlet, outlet = np.zeros((2, *cells.shape))
    inlet[0], outlet[-1] = 2 * cells[0], 2 * cells[-1]
    matrix = sp.diags_array(faces.sum(axis=1) + (inlet + outlet).ravel()) - faces
    return outlet.ravel() @ spsolve(sp.csc_array(matrix), inlet.ravel())


@pytest.mark.parametrize("model", [ROCK, SCAN])
def test_the_users_own_solver_and_own_flux_agree_with_the_built_in_flow(model):
    asked = {"flow": Flow((0, "high")), "own": Of(lambda x, c: 2 * c[-1] @ x[-1])}
    solution = estimate(model, boundary=DROP, quantities=asked, samples=64, rng=0)
    flow = solution["flow"]
    for own in solution["own"], propagate(model, outflow, samples=64, rng=1):
        assert own.plain == pytest.approx(flow.plain, rel=1e-9)
        # Three standard errors of the difference of two means, and of two deviations.
        assert abs(own.value - flow.value) < 3 * flow.std * np.sqrt(2 / 64)
        assert own.std == pytest.approx(flow.std, rel=3 / np.sqrt(64))


def test_each_sample_brings_its_own_coefficients():
    """Along a chain of edges all of the current passes each one, whatever their weights."""
    edges = np.c_[np.arange(30), np.arange(1, 31)]
    line = GraphModel(edges, 2.0, noise=noise.Gamma(0.3), ground=[0]).draw(0)
    currents = Of(lambda x, weights: weights * np.diff(np.r_[0, x]))
    found = estimate(line, np.eye(30)[-1], quantities={"i": currents}, rng=0)["i"]
    frozen = estimate(line, np.eye(30)[-1], quantities={"i": lambda x: x[0] * line.parameters[0]})
    assert found.value.shape == (30,) and abs(found.value - 1).max() < 0.01
    assert found.std.max() < 0.05 * frozen["i"].std


def test_a_function_of_the_coefficients_alone_needs_no_load():
    own = estimate(ROCK, quantities={"m": Of(lambda x, c: c.mean())}, samples=16, rng=0)["m"]
    other = propagate(ROCK, np.mean, samples=16, rng=0)
    assert (own.value, own.std) == pytest.approx((other.value, other.std), rel=1e-6)


def test_the_mean_of_unbiased_factors_has_the_textbook_interval():
    model = GridModel.from_cells(np.ones((30, 30)), noise=noise.Gamma(0.3)).draw(0)
    found = propagate(model, np.mean, samples=400, rng=0)
    assert found.std == pytest.approx(0.3 / 30, rel=0.1 + 3 / np.sqrt(2 * 400))
    assert abs(found.value - model.parameters.mean()) < found.std


def test_few_calls_do_and_the_model_need_not_be_solvable():
    calls = []
    singular = CustomModel(np.ones(200), lambda p: sp.csr_array((3, 3)), noise=noise.Gamma(0.2))
    found = propagate(singular.draw(0), lambda c: calls.append(1) or np.log(c).mean(), rng=0)
    assert len(calls) == 3 * 16 + 2 and abs(found.value) < 3 * found.std
    calls.clear()
    propagate(SCAN, lambda c: calls.append(1) or c.mean(), samples=16)
    assert len(calls) <= 2 * 16 + 6  # all of a scan's samples have one truth


def test_a_chains_counts_propagate():
    counts = np.array([[50, 20, 3], [10, 60, 9], [4, 12, 70]])
    found = propagate(MarkovModel(counts), lambda c: c[1] / c[:3].sum(), samples=200, rng=0)
    assert found.plain == pytest.approx(20 / 73)
    assert found.std == pytest.approx(np.sqrt(20 * 53 / 73**3), rel=0.3)


def test_arrays_keep_their_shape_and_match_their_entries():
    found = propagate(ROCK, lambda c: c[:2, :3], samples=16, rng=0)
    alone = propagate(ROCK, lambda c: c[1, 2], samples=16, rng=0)
    assert found.low.shape == (2, 3) and found[1, 2] == alone and found[1][2] == alone
    assert found.cdf(alone.low)[1, 2] == pytest.approx(0.05)
    assert pickle.loads(pickle.dumps(found)) == found and str(found).startswith("6 numbers from")
    assert found.to_pandas().loc[(1, 2), "high"] == alone.high

    solution = estimate(ROCK, boundary=DROP, quantities={"row": Of(lambda x, c: x[3])}, rng=0)
    assert solution.to_pandas().loc["row[5]", "low"] == solution["row"].low[5]
    assert json.loads(solution.to_json())["quantities"]["row"]["std"] == list(solution["row"].std)
    assert "row[15]" in str(solution) and "row[15]" in solution._repr_html_()


def test_executors_and_threads_give_the_same_interval():
    alone = propagate(ROCK, np.sort, rng=0)
    assert propagate(ROCK, np.sort, rng=0, threads=2) == alone
    for pool in ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("spawn")):
        with pool:
            assert propagate(ROCK, np.sort, rng=0, executor=pool) == alone


def failing(result, after):
    calls = iter(range(10_000))
    return lambda *_: 1.0 if next(calls) < after else result()


@pytest.mark.parametrize("model", [ROCK, SCAN])
@pytest.mark.parametrize(
    "verb", [propagate, lambda m, f: estimate(m, boundary=DROP, quantities=Of(f))]
)
@pytest.mark.parametrize(
    "result, words",
    [
        (lambda: 1 / 0, "failed: ZeroDivisionError: division by zero"),
        (lambda: np.nan, "gave NaN"),
        (lambda: [1.0], r"shape \(1,\), and had \(\) before"),
        (lambda: None, "must hold real numbers, not None"),
        (lambda: 1j, "complex"),
    ],
)
def test_a_failing_function_gets_an_error_that_names_the_sample(model, verb, result, words):
    with pytest.raises(InputError, match=rf"in sample \d+, .*{words}") as caught:
        verb(model, failing(result, 8))
    assert "Zero" not in words or isinstance(caught.value.__cause__, ZeroDivisionError)


def test_progress_counts_single_samples_and_interrupts_pass():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        propagate(ROCK, failing(interrupt, 8))
    seen = []
    with pytest.raises(CancelledError):
        propagate(ROCK, np.mean, progress=lambda now: seen.append(now.samples) or now.samples < 1)
    assert 1 <= seen[-1] <= 16


@pytest.mark.parametrize("level", [0.5, 0.9])
@pytest.mark.parametrize("model", [ROCK, SCAN])
def test_the_cdf_meets_the_intervals_of_other_levels(model, level):
    asked = [Resistance((0, 0), (9, 9)), Value((1, 1)), Conductivity(0), Of(lambda x, c: x[9, 9])]
    run = {"boundary": DROP, "quantities": [*asked, Tortuosity(0)], "samples": 16, "rng": 0}
    own, wide = (estimate(model, level=at, **run).quantities.values() for at in (level, 0.98))
    for interval, other in zip(own, wide, strict=True):
        ends = interval.cdf([interval.low, interval.high])
        assert ends == pytest.approx([(1 - level) / 2, (1 + level) / 2], abs=1e-9)
        slack = 1e-9 if model is ROCK else 0.005  # a transfer's error is normal, and not Student's
        assert interval.cdf([other.low, other.high]) == pytest.approx([0.01, 0.99], abs=slack)
        assert interval.cdf([-np.inf, np.inf]).tolist() == [0, 1]


def test_the_cdf_of_an_unbounded_number_is_students():
    found = propagate(ROCK, np.mean, samples=9, rng=0)
    limits = found.value + found.std * np.array([-3, -0.5, 0, 2])
    assert found.cdf(limits) == pytest.approx(stats.t(8).cdf([-3, -0.5, 0, 2]))
    with pytest.raises(InputError, match="samples=0"):
        propagate(ROCK, np.mean, samples=0).cdf(1)


def test_an_interval_is_a_dataclass_of_its_public_numbers():
    model = GridModel.from_cells(np.arange(1.0, 13).reshape(3, 4), noise=noise.Gamma(0.4))
    found = estimate(model, np.ones((12, 2)), quantities={"v": Value(5)}, rng=0)["v"]
    one = found[1]
    names = ["value", "low", "high", "std", "plain", "level", "sensitivity"]
    assert list(dataclasses.asdict(one)) == [*names, "transfer_std", "coarse"]
    again = Interval(*dataclasses.astuple(one))
    assert again == one and hash(again) == hash(one) and repr(again) == repr(one)
    # The value is positive, which only what is kept for `cdf` knows.
    for copied in one, dataclasses.replace(one, plain=1.0), pickle.loads(pickle.dumps(one)):
        assert copied.cdf(0) == 0 < again.cdf(0) and copied.cdf(1) == found.cdf(1)[1]
    assert str(found[1:]) == str(one) and str(found[:0]) == "no numbers"
