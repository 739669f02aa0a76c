import pickle

import numpy as np
import opshift
import pytest
import truths
from opshift import noise
from reference import GROUNDED, SPARSIFIED

TARGETS = {"P3": 0.05, "smooth": 0.2, "P1": 0.25, "P5": 0.7, "independent log": 0.85, "SPE10": 0.9}
NEEDS_DATA = ("P4", "P5", "P6", "SPE10", "Polish")
SMOOTH = truths.on_faces(truths.smooth_field((24, 24), 4))


@pytest.mark.parametrize("name", [name for name in truths.TRUTHS if not name.startswith("P6")])
def test_error_against_es(name, request):
    if name.startswith(NEEDS_DATA):
        request.getfixturevalue("data")
    build, trials = truths.TRUTHS[name]
    table = opshift.evaluate(build(), ["es", "blend"], trials=max(3, trials // 4), rng=0)
    target = next((value for key, value in TARGETS.items() if name.startswith(key)), 1.05)
    assert table["blend"].energy_error <= target * table["es"].energy_error


def test_coefficients_match_enumeration():
    observed, eye = SPARSIFIED.observed, np.eye(6)

    def terms(sample):
        inverse = np.linalg.inv(sample)
        return inverse, np.diag(1 / np.diag(sample)), inverse @ inverse  # F is I

    gram = SPARSIFIED.mean(
        lambda s: np.array([[np.trace(a @ observed @ b) for a in terms(s)] for b in terms(s)])
    )
    load = SPARSIFIED.mean(lambda s: np.array([np.trace(term) for term in terms(s)]))
    best = np.linalg.solve(gram, load)
    inverse = opshift.shift(SPARSIFIED.model, "blend", samples=80_000, rng=0)
    report, found = inverse.report, np.array(list(inverse.report.terms.values()))
    assert list(report.terms) == ["inverse", "diagonal", "known"] and report.denoised is None
    assert abs(report.beta - (1 - best @ load / load[0])) < 4 * report.stderr < 0.01

    def error(c):
        return c @ gram @ c - 2 * c @ load + np.trace(np.linalg.inv(observed))

    reduction = 1 - error(best) / error(np.array([1.0, 0, 0]))
    assert abs(report.energy_reduction.value - reduction) < 4 * report.energy_reduction.stderr
    assert error(found) < 1.001 * error(best)  # Monte Carlo noise costs about 3 / samples
    np.testing.assert_allclose(inverse @ eye, np.tensordot(found, terms(observed), 1), atol=1e-13)


def test_the_result_is_the_reported_sum_of_terms(instruction_set):
    observed = opshift.GridModel((9, 8), noise=noise.Gamma(0.4), decay=0.3).draw(0)
    inverse = opshift.shift(observed, "blend", rng=0)
    c, matrix = inverse.report.terms, observed.matrix().toarray()
    plain = np.linalg.inv(matrix)
    expected = (
        c["inverse"] * plain
        + c["diagonal"] * np.diag(1 / np.diag(matrix))
        + c["known"] * 0.3 * plain @ plain
        + c["denoised"]
        * np.linalg.inv(observed.with_parameters(inverse.report.denoised).matrix().toarray())
    )
    for same in inverse, inverse.T, pickle.loads(pickle.dumps(inverse)):
        np.testing.assert_allclose(same @ np.eye(72), expected, atol=1e-12)
    assert inverse.report.factorised_samples == 0 and "denoised" in str(inverse.report)


def test_denoising_finds_the_field_and_keeps_exact_parameters():
    observed = SMOOTH.draw(0)
    report = opshift.shift(observed, "blend", rng=0).report
    before, after = (
        np.log(p / SMOOTH.parameters).std() for p in (observed.parameters, report.denoised)
    )
    assert after < 0.4 * before and 0.3 < report.noise_share < 1
    assert (
        opshift.shift(truths.independent(noise.Gamma(0.1)), "blend", rng=0).report.noise_share
        < 0.05
    )

    weights = np.where(np.arange(1200) == 7, 0, observed.parameters)
    partly = opshift.GridModel((24, 24), weights, noise=noise.Gamma(np.tile([0, 0.5], 600)))
    denoised = opshift.shift(partly, "blend", rng=0).report.denoised
    np.testing.assert_allclose(denoised[::2], weights[::2], rtol=1e-12)
    assert denoised[7] == 0


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_scaling_the_parameters_scales_the_answer(scale):
    observed, b = SMOOTH.draw(0), np.ones(SMOOTH.size)
    scaled = observed.with_parameters(scale * observed.parameters)
    np.testing.assert_allclose(
        scale * opshift.solve(scaled, b, "blend", rng=0),
        opshift.solve(observed, b, "blend", rng=0),
        rtol=1e-8,
    )


def test_threads_change_nothing():
    first, second = (
        opshift.shift(SMOOTH, "blend", samples=40, rng=0, threads=n).report for n in (1, 5)
    )
    assert first.terms == second.terms


@pytest.mark.parametrize(
    "model",
    [
        opshift.GraphModel([(0, 1)], noise=noise.TwoPoint(0.5), ground=0),  # every term is the same
        opshift.GridModel((6, 6), noise=noise.Gamma(1e-6)),
    ],
)
def test_falls_back_to_es_and_says_so(model):
    blend, plain = (opshift.shift(model, name, rng=0) for name in ("blend", "es"))
    assert "fell back" in str(blend.report) and blend.report.terms == {
        "inverse": 1 - plain.report.beta
    }
    np.testing.assert_array_equal(blend @ np.ones(model.size), plain @ np.ones(model.size))


def test_zero_noise_gives_the_plain_solve():
    model = opshift.GraphModel(
        GROUNDED.model.edges, GROUNDED.model.parameters, noise=noise.Gamma(0), ground=0
    )
    np.testing.assert_allclose(
        opshift.solve(model, np.eye(5), "blend"), np.linalg.inv(GROUNDED.observed)
    )
