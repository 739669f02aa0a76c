"""Grids in three dimensions that are large enough for multigrid, against a factor."""

import numpy as np
import pytest
from opshift import GridModel, estimate, noise, solve
from opshift.quantities import Conductivity, Resistance, Tortuosity
from opshift.transfer import Ramp, Steps
from scipy.ndimage import gaussian_filter

SHAPE = 19, 20, 21
RNG = np.random.default_rng(0)
ROUGH = RNG.standard_normal(SHAPE)
SMOOTH = gaussian_filter(ROUGH, 1.2) / gaussian_filter(ROUGH, 1.2).std()
LAW = {"noise": noise.Gamma(0.2)}
GRIDS = {
    "smooth": lambda: GridModel.from_cells(np.exp(SMOOTH), **LAW),
    "contrast of 1e8": lambda: GridModel.from_cells(10 ** (ROUGH.clip(-2, 2) * 2), **LAW),
    "contrast of 1e16": lambda: GridModel.from_cells(10 ** (ROUGH.clip(-2, 2) * 4), **LAW),
    "faces with decay": lambda: GridModel(SHAPE, decay=0.1, no_flow=[0, 1, 2], **LAW),
    "flat, graded cells": lambda: GridModel.from_cells(
        np.exp(SMOOTH), spacing=[np.linspace(0.01, 0.1, 19), 1, 2], anisotropy=[1, 3, 1], **LAW
    ),
    "masked": lambda: GridModel.from_cells(np.exp(ROUGH), active=SMOOTH > -1, floating=True, **LAW),
    "floating": lambda: GridModel.from_cells(
        np.exp(SMOOTH), no_flow=[0, 1, 2], floating=True, **LAW
    ),
    "pores with pockets": lambda: GridModel.from_cells(
        SMOOTH, noise=noise.Additive(0.1), transfer=Ramp([0.6, 2], [0, 1]), no_flow=[1, 2]
    ),
}


@pytest.mark.parametrize("name", GRIDS)
def test_a_plain_solve_is_the_factors(name):
    model = GRIDS[name]()
    b = np.random.default_rng(1).standard_normal(model.size)
    exact = solve(model, b, "naive", solver="cholesky")
    found = [solve(GRIDS[name](), b, "naive", threads=threads) for threads in (1, 3)]
    assert abs(found[0] - exact).max() < 1e-7 * abs(exact).max()
    assert np.array_equal(*found)


def test_the_posteriors_mean_matrix_and_the_currents_are_the_factors():
    run = {"boundary": {(0, "low"): 1}, "samples": 0}
    found, exact = (
        estimate(GRIDS["smooth"]().draw(0), solver=s, **run) for s in ("auto", "cholesky")
    )
    assert found.report.solver == "iterative"
    assert found.x == pytest.approx(exact.x, abs=1e-8)
    assert found.currents == pytest.approx(exact.currents, abs=1e-7)


def test_a_scans_samples_are_solved_well_enough():
    scan = GridModel.from_cells(SMOOTH, noise=noise.Additive(0.2), transfer=Steps([-0.3], [0, 1]))
    pair = [np.unravel_index(k, SHAPE) for k in np.argsort(-SMOOTH.ravel())[:2]]
    for asked in [Conductivity(0), Tortuosity(2)], [Resistance(*pair)]:
        run = {"quantities": asked, "quantities_only": True, "samples": 4, "rng": 0}
        found, exact = (estimate(scan, solver=s, **run) for s in ("auto", "cholesky"))
        for own, other in zip(found.quantities.values(), exact.quantities.values(), strict=True):
            assert own.plain == pytest.approx(other.plain, rel=1e-6)
            assert (own.value, own.std) == pytest.approx(
                (other.value, other.std), abs=0.03 * other.std
            )


def test_nothing_crosses_a_wall():
    walled = np.ones(SHAPE)
    walled[9] = 0
    model = GridModel.from_cells(walled, noise=noise.Additive(0))
    found = estimate(model, quantities={"k": Conductivity(0), "along": Conductivity(1)})
    assert found["k"].value == 0 and found["along"].value == pytest.approx(18 / 19)


def test_a_large_scan_takes_few_samples_and_is_the_same_on_any_threads():
    field = gaussian_filter(RNG.standard_normal((41, 40, 40)), 2) > 0
    grey = RNG.normal(field, 0.25)
    pores = {"transfer": Steps([0.5], [0, 1])}
    run = {"quantities": {"k": Conductivity(0)}, "quantities_only": True, "rng": 0}
    exact = estimate(GridModel.from_cells(field, noise=noise.Additive(0), **pores), **run)["k"]
    scan = GridModel.from_cells(grey, noise=noise.Additive(0.25), **pores)
    one, three = (estimate(scan, threads=threads, **run) for threads in (1, 3))
    assert one.report.samples == 8 and one["k"] == three["k"]
    assert abs(one["k"].value - exact.value) < 3 * one["k"].std < abs(one["k"].plain - exact.value)
