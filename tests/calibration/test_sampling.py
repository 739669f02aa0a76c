import numpy as np
import opshift
import pytest
from opshift import noise
from reference import GROUNDED, SPARSIFIED, assert_near

GRID = opshift.GridModel((40, 50), noise=noise.Gamma(0.45))


@pytest.mark.parametrize("options", [{"samples": 77}, {"rtol": 0.01}])
def test_a_seed_gives_one_answer_on_any_threads(options):
    reports = [opshift.shift(GRID, rng=5, threads=n, **options).report for n in (1, 2, 5)]
    assert [report.threads for report in reports] == [1, 2, 5]
    assert len({(report.beta, report.stderr, report.samples) for report in reports}) == 1


def test_instruction_sets_agree(instruction_set):
    here = opshift.shift(GRID, samples=24, rng=5).report.beta
    opshift._core.force_instruction_set("baseline")
    assert here == pytest.approx(opshift.shift(GRID, samples=24, rng=5).report.beta, abs=1e-10)


@pytest.mark.parametrize("case", [GROUNDED, SPARSIFIED])
@pytest.mark.parametrize(
    "options", [{"samples": 400}, {"samples": 200, "probes": 4}, {"rtol": 0.03}]
)
def test_two_standard_errors_cover_the_exact_shift(case, options):
    runs, exact = 500, case.energy_beta()
    reports = [opshift.shift(case.model, rng=seed, **options).report for seed in range(runs)]
    covered = np.mean([abs(report.beta - exact) <= 2 * report.stderr for report in reports])
    assert abs(covered - 0.9545) < 4 * np.sqrt(0.95 * 0.05 / runs)


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1)])
def test_the_reported_seed_repeats_the_run(rng):
    first, other = (opshift.shift(GRID, rng=rng).report for _ in range(2))
    assert first.beta != other.beta
    assert opshift.shift(GRID, rng=first.seed).report.beta == first.beta


@pytest.mark.parametrize("samples", [1, 7, 8, 9, 2049])
def test_a_fixed_count_is_exact(samples):
    report = opshift.shift(GROUNDED.model, samples=samples, rng=0).report
    assert report.samples == report.history[-1].samples == samples
    assert np.isfinite(report.stderr) == (samples > 1)


def test_stops_at_the_first_check_that_meets_rtol():
    report = opshift.shift(GROUNDED.model, rtol=0.02, rng=0).report
    assert report.converged and report.stderr <= 0.02 * report.beta
    assert all(step.stderr > 0.02 * step.beta for step in report.history[:-1])
    assert report.history[0].samples == 16


def test_probes_lower_the_error():
    one, many = (
        opshift.shift(GROUNDED.model, samples=4000, probes=n, rng=0).report for n in (1, 8)
    )
    assert many.stderr < 0.9 * one.stderr
    assert_near(many, GROUNDED.energy_beta())


def test_the_sample_limit_warns():
    with pytest.warns(opshift.SampleLimitWarning, match="max_samples = 50"):
        report = opshift.shift(GROUNDED.model, rtol=1e-4, max_samples=50, rng=0).report
    assert report.samples == 50 and not report.converged


def test_progress_reports_and_cancels():
    seen = []
    report = opshift.shift(GROUNDED.model, rng=0, progress=seen.append).report
    assert seen[-1] == (report.samples, report.beta, report.stderr)
    with pytest.raises(opshift.CancelledError):
        opshift.shift(GRID, samples=10**9, progress=lambda now: now.samples < 100)
    with pytest.raises(ZeroDivisionError):
        opshift.shift(GRID, samples=10**9, progress=lambda now: 1 / 0)


@pytest.mark.parametrize(
    "option",
    [
        {"samples": 0},
        {"samples": 2.5},
        {"rtol": 0},
        {"rtol": np.nan},
        {"probes": 0},
        {"threads": 0},
        {"threads": 10**6},
        {"rng": -1},
        {"rng": "a"},
        {"max_samples": 3},
        {"method": "best"},
    ],
    ids=str,
)
def test_bad_options_are_named(option):
    with pytest.raises(opshift.InputError, match=next(iter(option))):
        opshift.shift(GROUNDED.model, **option)
