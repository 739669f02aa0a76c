import numpy as np
import opshift
import pytest
from opshift import methods, noise
from reference import EDGES, GROUNDED, SPARSIFIED, WEIGHTS, assert_near, six_nodes


@pytest.mark.parametrize("case, published", [(GROUNDED, 0.36572983), (SPARSIFIED, 0.3247128)])
def test_matches_enumeration(case, published, instruction_set):
    assert case.energy_beta() == pytest.approx(published, abs=1e-8)
    report = opshift.shift(case.model, samples=40_000, rng=1).report
    assert report.instruction_set == instruction_set
    assert_near(report, case.energy_beta(), 0.003)


HALF = np.sqrt(3) * 0.4


@pytest.mark.parametrize(
    "law, first, second",  # E[1/z] and E[1/z²]
    [
        (noise.TwoPoint(0.5), 4 / 3, 20 / 9),
        (noise.Gamma(0.25), 16 / 15, 16**2 / (15 * 14)),
        (noise.LogNormal(0.5), 1.25, 1.25**3),
        (noise.Uniform(0.4), np.arctanh(HALF) / HALF, 1 / (1 - HALF**2)),
    ],
)
def test_closed_form_on_a_tree(law, first, second):
    rng = np.random.default_rng(0)
    edges = [(node, rng.integers(node)) for node in range(1, 60)]
    model = opshift.GraphModel(edges, rng.uniform(0.5, 2, 59), noise=law, ground=[0])
    assert_near(opshift.shift(model, samples=8000, rng=0).report, 1 - first / second, 0.004)


def test_one_std_per_parameter():
    std = np.array([0.0, 0.2, 0.7])
    weights = np.array([1.0, 2.0, 3.0])
    model = opshift.GraphModel(
        [(0, 1), (0, 2), (0, 3)], weights, noise=noise.TwoPoint(std), ground=0
    )
    first, second = 1 / (1 - std**2), (1 + std**2) / (1 - std**2) ** 2
    exact = 1 - (first / weights).sum() / (second / weights).sum()
    assert_near(opshift.shift(model, samples=20_000, rng=0).report, exact)


@pytest.mark.parametrize(
    "model",
    [
        opshift.GridModel((24, 24), noise=noise.TwoPoint(0.6)),
        opshift.GridModel(127, noise=noise.Gamma(0.45)),
        opshift.GridModel(127, noise=noise.Gamma(0.7)),
        opshift.GridModel((7, 7, 7), noise=noise.LogNormal(1.0)),
        opshift.GridModel((20, 20), noise=noise.Bernoulli(0.75), decay=1e-4),
        opshift.GridModel((20, 20), noise=noise.Uniform(0.01)),
    ],
    ids=repr,
)
@pytest.mark.parametrize("samples", [16, 200])
def test_stopping_early_costs_under_a_tenth_of_the_error(model, samples):
    quick = opshift.shift(model, samples=samples, rng=3).report
    exact = opshift.shift(model, methods.EnergyShift(factorise=True), samples=samples, rng=3).report
    assert exact.factorised_samples == samples
    assert abs(quick.beta - exact.beta) < 0.1 * exact.stderr


def test_a_stalled_sample_is_factorised():
    model = opshift.GridModel(400, noise=noise.LogNormal(30.0))
    quick = opshift.shift(model, samples=8, rng=0).report
    exact = opshift.shift(model, methods.EnergyShift(factorise=True), samples=8, rng=0).report
    assert quick.factorised_samples > 0
    assert quick.beta == pytest.approx(exact.beta, abs=0.1 * exact.stderr)


def test_the_control_variate_makes_small_noise_cheap():
    case = six_nodes(noise.TwoPoint(0.01), [0.99, 1.01], [0.5, 0.5], ground=[0])
    report = opshift.shift(case.model, rng=0).report
    assert report.converged and report.samples < 1000  # without it, about a million
    assert_near(report, case.energy_beta(), 0.051 * report.beta)


def test_predicted_reduction_matches_enumeration():
    error, num, den = GROUNDED.errors(GROUNDED.observed)
    report = opshift.shift(GROUNDED.model, samples=20_000, rng=0).report
    assert report.predicted_reduction == report.energy_reduction.value
    assert (
        abs(report.predicted_reduction - num**2 / den / error) < 4 * report.energy_reduction.stderr
    )


def test_zero_noise_and_zero_load():
    b = np.arange(5.0)
    for law in noise.TwoPoint(0), noise.Gamma(0), noise.LogNormal(0), noise.Bernoulli(1):
        inverse = opshift.shift(opshift.GraphModel(EDGES, WEIGHTS, noise=law, ground=[0]))
        assert inverse.report.beta == 0 and inverse.report.converged
        np.testing.assert_allclose(inverse @ b, np.linalg.solve(GROUNDED.observed, b), rtol=1e-13)
    assert not opshift.solve(GROUNDED.model, np.zeros(5), rng=0).any()


def test_a_singular_sample_is_an_error():
    model = opshift.GraphModel(EDGES, WEIGHTS, noise=noise.Bernoulli(0.75), ground=[0])
    with pytest.raises(opshift.NotPositiveDefiniteError, match=r"sample \d+ .*cut off.*add decay"):
        opshift.shift(model, rng=0)
