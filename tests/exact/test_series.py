import json

import numpy as np
import opshift
import pytest
from opshift import methods, noise
from reference import EDGES, GROUNDED, SPARSIFIED, WEIGHTS, C, R, assert_near, series_beta

WINDOWS = {"es-t-s": "soft", "es-t-h": "hard", "es-tr": "rebased", "es-tra": "adaptive"}
CASES = [(GROUNDED, None, None), (SPARSIFIED, None, None), (GROUNDED, C, R)]


@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.parametrize("case, C, R", CASES)
def test_every_order_matches_enumeration_in_one_pass(name, case, C, R):
    method = methods.SeriesShift(WINDOWS[name], 6, C=C)
    report = opshift.shift(case.model, method, samples=40_000, second_moment=R, rng=0).report
    assert list(report.orders) == ([2, 4, 6] if "-t-" in name else [1, 2, 3, 4, 5, 6])
    assert report.orders[6] == (report.beta, report.stderr) and report.method == f"{name}:6"
    for order, (beta, stderr) in report.orders.items():
        exact = max(
            0,
            series_beta(
                case, name, order, 4 / 3 if (name, case) == ("es-tr", SPARSIFIED) else None, C, R
            ),
        )
        assert abs(beta - exact) <= 4 * stderr + 1e-12 < 0.012


def test_the_tabulated_exact_shifts(data):
    path = data.parent / "reference" / "exact-shifts.json"
    if not path.exists():
        pytest.skip("no reference values beside the data")
    for entry, (case, c, r) in zip(json.loads(path.read_text()), CASES, strict=True):
        for label, exact in entry["beta"].items():
            name, _, order = label.partition(":")
            if order:
                method = methods.SeriesShift(WINDOWS[name], int(order), C=c)
            else:
                method = methods.EnergyShift(C=c) if name == "es" else methods.GeneralShift(B=r)
            report = opshift.shift(
                case.model, method, samples=20_000, second_moment=r, rng=2
            ).report
            assert_near(report, exact)


@pytest.mark.parametrize("case", [GROUNDED, SPARSIFIED])
@pytest.mark.parametrize("name, step", [("es-t-s", 2), ("es-tr", 1), ("es-tra", 1)])
def test_windows_rise_monotonically_to_es(case, name, step):
    exact = [series_beta(case, name, order) for order in range(2, 13, step)]
    assert (np.diff([*exact, case.energy_beta()]) > 0).all()
    report = opshift.shift(case.model, f"{name}:32", samples=10_000, rng=0).report
    assert (np.diff([report.orders[order].value for order in range(2, 13, step)]) > 0).all()
    assert_near(report, case.energy_beta())


def test_skewed_noise_tells_the_sign_of_the_series():
    report = opshift.shift(SPARSIFIED.model, "es-t-h:4", samples=20_000, rng=0).report
    assert_near(report, series_beta(SPARSIFIED, "es-t-h", 4))
    assert abs(report.beta - series_beta(SPARSIFIED, "es-t-h", 4, sign=-1)) > 20 * report.stderr


def test_symmetry_halves_the_solves():
    plain, with_c = (
        opshift.shift(GROUNDED.model, methods.SeriesShift("hard", 8, C=m), rng=0).report
        for m in (None, np.ones(5))
    )
    assert (plain.steps_per_sample, with_c.steps_per_sample) == (5, 9)
    assert plain.beta == pytest.approx(with_c.beta, rel=1e-12)


def test_a_window_of_ones_own():
    own = methods.SeriesShift(([0, 1, 2, 3, 1.5], [1, 2, 3, 4, 2]))
    betas = [
        opshift.shift(GROUNDED.model, m, samples=64, rng=0).report.beta for m in (own, "es-t-s:4")
    ]
    assert betas[0] == betas[1]


def test_an_explicit_alpha():
    report = opshift.shift(
        GROUNDED.model, methods.SeriesShift("rebased", 5, alpha=2), samples=9000, rng=0
    ).report
    assert_near(report, series_beta(GROUNDED, "es-tr", 5, alpha=2))


def test_warnings():
    chain = opshift.GridModel(127, noise=noise.Gamma(0.45))
    with pytest.warns(opshift.SeriesRangeWarning, match="S < 2 A fails") as caught:
        opshift.shift(chain, "es-t-s:4", rng=0)
    assert caught[0].filename == __file__
    with pytest.warns(opshift.SeriesRangeWarning, match="alpha = 1.2 is too small"):
        opshift.shift(GROUNDED.model, methods.SeriesShift("rebased", alpha=1.2), rng=0)
    with pytest.warns(opshift.InfiniteMomentWarning):
        opshift.shift(opshift.GridModel(20, noise=noise.Gamma(0.75)), samples=16, rng=0)
    assert not opshift.shift(chain, "es-tra:4", rng=0).report.warnings
    assert not opshift.shift(
        opshift.GridModel(20, noise=noise.Gamma(0.1)), "es-t-s:4", rng=0
    ).report.warnings


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: "es-t-s:3", "even"),
        (lambda: "es-tra:33", "from 1 to 32"),
        (lambda: "es-tra", "with its order"),
        (lambda: "es-tr:4", "explicit alpha"),
        (lambda: methods.SeriesShift("rebased", alpha=0.5), "alpha is 0.5"),
        (lambda: methods.SeriesShift("soft", alpha=2), "alpha belongs"),
        (lambda: methods.SeriesShift("round"), "window is 'round'"),
        (lambda: methods.SeriesShift(([0, 1], [1, 2]), 4), "window has 2"),
    ],
)
def test_bad_series(make, words):
    with pytest.raises(opshift.InputError, match=words):
        opshift.shift(opshift.GraphModel(EDGES, WEIGHTS, noise=noise.Gamma(0.2), ground=0), make())
