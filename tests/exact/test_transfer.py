"""Measured values that a transfer makes into coefficients, against closed forms."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from finite_volumes import Volumes
from numpy.testing import assert_allclose, assert_array_equal
from opshift import (
    GraphModel,
    GridModel,
    InputError,
    UnjoinedWarning,
    estimate,
    noise,
)
from opshift.quantities import Conductivity, Flow, Resistance, Tortuosity
from opshift.transfer import Ramp, Steps
from scipy import ndimage

ASKED = {"k": Conductivity(0), "tau": Tortuosity(0)}
GREY = np.random.default_rng(0).normal(0.7, 0.5, (10, 8))


def dense_conductivity(k):
    """Only parts that touch the first row can carry a current."""
    parts = ndimage.label(k > 0)[0]
    kept = np.where(np.isin(parts, parts[0][parts[0] > 0]), k, np.nan)
    sides = (0, "low"), (0, "high")
    taken = Volumes(kept, [1, 1], open_sides=sides).solve(dict(zip(sides, (1, 0), strict=True)))[1]
    return taken[sides[1]] * k.shape[0] / k.shape[1]


@pytest.mark.parametrize(
    "transfer, k",
    [
        (Steps([0.2, 0.9], [0, 1, 3]), (GREY >= 0.2) + 2.0 * (GREY >= 0.9)),
        (Ramp([0, 1, 1.2], [0, 2, 1]), np.interp(GREY, [0, 1, 1.2], [0, 2, 1])),
        (lambda grey: grey.clip(0) ** 2, GREY.clip(0) ** 2),
        (None, GREY.clip(0)),
    ],
)
def test_the_plain_solve_maps_the_values_and_halves_the_resolution(transfer, k):
    model = GridModel.from_cells(GREY, noise=noise.Additive(0.1), transfer=transfer)
    found = estimate(model, quantities=ASKED, rng=0)
    assert found["k"].plain == pytest.approx(dense_conductivity(k))
    assert found["tau"].plain == pytest.approx(k.mean() / dense_conductivity(k))
    blocks = np.kron(GREY.reshape(5, 2, 4, 2).mean((1, 3)), np.ones((2, 2)))
    coarse = transfer(blocks) if transfer else blocks.clip(0)
    assert found["k"].coarse == pytest.approx(dense_conductivity(coarse), rel=1e-4)


def test_a_transfers_error_is_an_interval_of_its_own():
    """A uniform field conducts as its one coefficient does, and the ramp's slope is 4."""
    transfer = Ramp([0, 1], [0, 4], error=0.05)
    model = GridModel.from_cells(np.full((6, 6), 0.5), noise=noise.Additive(0), transfer=transfer)
    solution = estimate(model, quantities=ASKED, rng=0)
    k = solution["k"]
    assert_allclose([k.value, k.std, k.transfer_std], [2, 0.2, 0.2], rtol=1e-4)
    assert_allclose([k.low, k.high], 2 + 0.2 * 1.644854 * np.array([-1, 1]), rtol=1e-4)
    assert "from the transfer 0.2" in str(solution) and "half the resolution" in str(solution)


def test_a_throat_that_the_noise_may_close():
    grey = np.zeros((9, 9))
    grey[:, 4], grey[4, 4] = 1, 0.52
    model = GridModel.from_cells(grey, noise=noise.Additive(0.1), transfer=Steps([0.5], [0, 1]))
    k = estimate(model, quantities={"k": Conductivity(0)}, method="naive", samples=64, rng=0)["k"]
    assert k.plain == pytest.approx(1 / 9) and 0 <= k.low < k.plain / 2 and k.high >= k.plain
    with pytest.raises(InputError, match="the noise decides whether any path joins"):
        closed = GridModel.from_cells(
            grey,
            noise=noise.Additive(0.1),
            transfer=Steps([0.5], [0, 1]),
            no_flow=[0, 1],
            floating=True,
        )
        estimate(closed, quantities=[Resistance((0, 4), (8, 4))], method="naive", rng=0)


def test_the_bias_of_a_square_is_the_noises_variance():
    """Parallel edges add, and a squared value is too large by the variance on average."""
    count, std, samples = 4000, 0.5, 64
    values = np.random.default_rng(0).normal(1, std, count)
    edges = np.c_[np.zeros(count, int), np.arange(1, count + 1)]
    star = GraphModel(
        np.r_[edges, [[0, count + 1]]],
        np.r_[values, 1],
        noise=noise.Additive(std),
        transfer=np.square,
        ground=range(count + 1),
    )
    asked = {"flow": Flow(list(range(1, count + 1)))}
    flow = estimate(star, boundary={0: 1}, quantities=asked, samples=samples, rng=0)["flow"]
    assert flow.plain == pytest.approx((values**2).sum())
    stderr = np.sqrt((4 * std**2 * (values**2).sum() + 2 * count * std**4) / samples)
    assert abs(flow.plain - flow.value - count * std**2) < 3 * stderr


def test_the_same_answer_in_other_units_and_wherever_it_runs():
    def run(scale, offset, **options):
        transfer = Ramp(offset + scale * np.array([0, 1]), [0, 1], error=0.02 * scale)
        law = noise.Additive(0.2 * scale, 1)
        model = GridModel.from_cells(offset + scale * GREY, noise=law, transfer=transfer)
        k = estimate(pickle.loads(pickle.dumps(model)), quantities=ASKED, rng=0, **options)["k"]
        return k.value, k.low, k.high

    first = run(1, 0, threads=1)
    assert_allclose(run(1000, -400), first, rtol=1e-4)
    with ProcessPoolExecutor(2) as pool:
        assert_array_equal(run(1, 0, executor=pool), first)


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: Steps([2, 1], [0, 1, 2]), "levels.*ascend"),
        (lambda: Steps([1], [0]), "one more value"),
        (lambda: Ramp([0, 1], [-1, 1]), "not negative"),
        (lambda: Ramp([0, 1], [0, 1], error=-1), "error is -1"),
        (lambda: np.sqrt, "transfer gives -?nan for the value"),
        (lambda: np.sum, "must keep it"),
        (lambda: "ramp", "Steps, Ramp or a function"),
    ],
)
def test_mistakes(make, words):
    with pytest.raises(InputError, match=words):
        GridModel.from_cells(GREY, noise=noise.Additive(0.1), transfer=make())


def test_a_missing_ground_and_sources_that_cannot_leave_are_told():
    path = {"edges": [(0, 1), (1, 2), (2, 3)], "weights": [60, 150, 60], "noise": noise.Additive(5)}
    with pytest.raises(InputError, match="neither ground nor decay"):
        GraphModel(**path)
    cut = GraphModel(**path, ground=[0], transfer=Steps([105], [1, 0]))
    with pytest.warns(UnjoinedWarning, match="cannot leave"):
        estimate(cut, [0, 0, 1], rng=0)
    assert_allclose(estimate(cut, [1, 0, 0], rng=0).x, [1, 0, 0], atol=1e-12)
