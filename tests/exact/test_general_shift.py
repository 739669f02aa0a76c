import numpy as np
import opshift
import pytest
import scipy.sparse as sp
from opshift import methods, noise
from reference import GROUNDED, SPARSIFIED, C, R, assert_near
from scipy.sparse.linalg import aslinearoperator

MODEL, PLAIN = GROUNDED.model, np.linalg.inv(GROUNDED.observed)
SKEW = np.eye(5) + 0.3 * np.random.default_rng(0).uniform(size=(5, 5))
FULL = SKEW @ SKEW.T


@pytest.mark.parametrize("case", [GROUNDED, SPARSIFIED])
@pytest.mark.parametrize("name", ["es", "gs"])
def test_the_theorem_and_the_predictions(case, name):
    norms = {"es": case.observed, "gs": np.eye(len(case.observed))}
    error, num, den = case.errors(norms[name])
    share, best = error / den, num / den
    assert share <= best <= np.sqrt(share)
    assert num**2 / den / error >= share

    report = opshift.shift(case.model, name, samples=40_000, rng=0).report
    assert_near(report, best)
    assert report.bounds[0] <= report.beta <= report.bounds[1] == np.sqrt(report.bounds[0])
    assert report.bounds[0] == pytest.approx(share, abs=4 * report.stderr)
    for norm, predicted in ("es", report.energy_reduction), ("gs", report.l2_reduction):
        error, num, den = case.errors(norms[norm])
        exact = (2 * report.beta * num - report.beta**2 * den) / error
        assert abs(predicted.value - exact) < 4 * predicted.stderr < 0.05


@pytest.mark.parametrize("form", [np.asarray, np.diag, sp.csc_array, aslinearoperator])
def test_every_form_of_matrix(form):
    options = {"second_moment": form(R), "samples": 8000, "rng": 0}
    energy = opshift.shift(MODEL, methods.EnergyShift(C=form(C)), **options)
    assert_near(energy.report, GROUNDED.energy_beta(C, R))
    assert energy.report.bounds is None
    np.testing.assert_allclose(energy @ np.eye(5), PLAIN - energy.report.beta * PLAIN @ C)
    np.testing.assert_allclose(energy.T @ np.eye(5), PLAIN - energy.report.beta * C @ PLAIN)
    _, num, den = GROUNDED.errors(R, moment=R)
    assert_near(opshift.shift(MODEL, methods.GeneralShift(B=form(R)), **options).report, num / den)


@pytest.mark.parametrize("factorise", [False, True])
def test_matrices_that_break_the_condition_warn_and_still_follow_the_formula(factorise):
    method = methods.GeneralShift(B=FULL, C=SKEW, D=SKEW.T @ C, factorise=factorise)
    with pytest.warns(opshift.CompatibilityWarning, match="R Dᵀ = CᵀB"):
        inverse = opshift.shift(MODEL, method, second_moment=FULL, samples=20_000, rng=0)
    _, num, den = GROUNDED.errors(FULL, SKEW, SKEW.T @ C, FULL)
    assert_near(inverse.report, num / den, 0.003)
    expected = PLAIN - inverse.report.beta * SKEW @ PLAIN @ SKEW.T @ C
    np.testing.assert_allclose(inverse @ np.eye(5), expected)
    np.testing.assert_allclose(inverse.rmatmat(np.eye(5)), expected.T)
    for broken in SKEW, [1, 1, -1, 1, 1]:
        with pytest.warns(opshift.CompatibilityWarning, match="R Cᵀ"):
            opshift.shift(MODEL, methods.EnergyShift(C=broken), samples=8)


def test_the_papers_first_algorithm_is_compatible():
    method = methods.GeneralShift(B=C, C=R, D=C)
    report = opshift.shift(MODEL, method, second_moment=R, samples=20_000, rng=0).report
    _, num, den = GROUNDED.errors(C, R, C, R)
    assert_near(report, num / den)


def test_the_single_direction_shift():
    b = np.array([1.0, -2, 0.5, 3, 1])
    along = np.outer(b, b) / (b @ b)
    inverse = opshift.shift(MODEL, methods.DirectionShift(b), samples=20_000, rng=0)
    _, num, den = GROUNDED.errors(np.eye(5), along, moment=np.outer(b, b))
    assert_near(inverse.report, num / den)
    expected = PLAIN - inverse.report.beta * along @ PLAIN
    np.testing.assert_allclose(inverse @ b, expected @ b)
    np.testing.assert_allclose(inverse.T @ b, b @ expected)


@pytest.mark.parametrize(
    "given, moment",
    [
        (FULL, FULL),
        (sp.csr_array(FULL), FULL),
        (opshift.RightHandSides(SKEW), FULL),
        (SKEW[:, 3:], SKEW[:, 3:] @ SKEW[:, 3:].T),
        (np.ones((5, 5)), np.ones((5, 5))),
        (lambda rng: np.sqrt(R) @ rng.standard_normal(5), R),
    ],
)
def test_every_form_of_second_moment(given, moment):
    report = opshift.shift(MODEL, second_moment=given, samples=10_000, rng=0).report
    assert_near(report, GROUNDED.energy_beta(moment=moment))


def test_a_large_sparse_second_moment_is_factorised():
    model = opshift.GridModel((50, 50), noise=noise.Gamma(0.5)).draw(0)
    matrix = model.matrix()
    factor = opshift._options.second_moment.SecondMoment(matrix, model).factor
    assert abs(factor @ factor.T - matrix).max() < 1e-9


@pytest.mark.parametrize("law", [noise.TwoPoint(0.6), noise.Gamma(0.45), noise.Gamma(0.02)])
def test_conjugate_gradients_agree_with_factorising(law):
    model = opshift.GridModel((20, 20), noise=law)
    quick, exact = (
        opshift.shift(model, methods.GeneralShift(factorise=f), samples=100, rng=0).report
        for f in (False, True)
    )
    assert (quick.factorised_samples, exact.factorised_samples) == (0, 100)
    assert abs(quick.beta - exact.beta) < 0.1 * exact.stderr


@pytest.mark.parametrize(
    "method, moment, words",
    [
        (methods.EnergyShift(C=np.eye(4)), None, r"C has shape \(4, 4\)"),
        (methods.GeneralShift(B=-np.ones(5)), None, "B is not symmetric positive"),
        (methods.DirectionShift(np.ones(5)), R, "has its own b"),
        ("es", np.ones(4), "second_moment has 4 rows"),
        ("es", np.zeros(5), "second_moment is zero"),
        ("es", [1, 1, -1, 1, 1], r"second_moment\[2\] is -1"),
        ("es", SKEW, "not symmetric.*RightHandSides"),
        ("es", FULL - 2 * np.eye(5), "eigenvalue"),
        ("es", lambda rng: np.ones(3), r"second_moment has shape \(3,\)"),
    ],
)
def test_bad_matrices(method, moment, words):
    with pytest.raises(opshift.InputError, match=words):
        opshift.shift(MODEL, method, second_moment=moment)
