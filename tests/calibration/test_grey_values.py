"""Intervals on scans, whose noise adds to the grey values."""

import re

import calibration
import cases
import numpy as np
import pytest
import scan_cases
from opshift import GridModel, InputError, OverstatedNoiseWarning, estimate, noise
from opshift.transfer import Steps
from scipy.ndimage import gaussian_filter

PORES = Steps([105], [1, 0])


def test_denoising_finds_two_pure_phases_and_leaves_masked_cells_out():
    rng = np.random.default_rng(0)
    truth = gaussian_filter(rng.standard_normal((24, 24, 24)), 2) > 0
    grey = np.ma.array(truth + rng.normal(0, 0.25, truth.shape), mask=False)
    grey[:, :, :4] = np.ma.masked
    grey.data[grey.mask] = 1e6
    model = GridModel.from_cells(grey, noise=noise.Additive(0.25))
    denoised = estimate(model, method="posterior", samples=0).parameters
    errors = (denoised.reshape(truth.shape) - truth)[~grey.mask]
    # A threshold alone would get 2.3% of the cells wrong, which is a mean squared error of 0.023.
    assert np.mean(errors**2) < 0.023 and np.median(abs(errors)) < 0.05


def test_scans_are_covered_with_less_error_than_the_plain_solve(data):
    quick = re.compile(r"scan of .*(white 0.35|correlated 0.25), (ramp|square), small")
    scores = [
        calibration.measure(case.build(), 3, first=100 * k, samples=8)["conductivity"]
        for k, (name, case) in enumerate(scan_cases.of(cases.TUNING).items())
        if quick.match(name)
    ]
    held = np.mean([score.coverage.value for score in scores])
    assert held > 0.9 - 2 * np.sqrt(0.9 * 0.1 / (3 * len(scores)))
    ours = np.array([score.rms for score in scores])
    plain = ours / [score.error.value for score in scores]
    assert np.linalg.norm(ours) < 0.7 * np.linalg.norm(plain)


def test_real_scans_of_beads_are_covered(data):
    question, count = scan_cases.beads(slice(0, 4), 2, "square"), 12
    score = calibration.measure(question, count, samples=8)["conductivity"]
    assert not {"error", "low coverage"} & set(score.misses())


def test_one_scan_whose_noise_is_overstated_keeps_its_share_of_beads(data):
    scans = np.load(scan_cases.truths.DATA / "scans/beads.npy").astype(float)[:, :4]
    share = (scans.mean(axis=0) > 0.4).mean()
    for scan in scans[[4, 6]]:  # the level that is learned from these is a tenth too large
        grey, law = noise.learn([scan])
        found = estimate(GridModel.from_cells(grey, noise=law), method="posterior", samples=0)
        # The bias must stay under three times the scatter of a share of so many cells.
        assert abs((found.parameters > 0.4).mean() - share) < 3 * np.sqrt(0.25 / scan.size)


def two_phases(shape, std, repeats=1):
    """Pores at 60 and grains at 150, and scans of them."""
    rng = np.random.default_rng(0)
    field = gaussian_filter(rng.standard_normal(shape), 2)
    truth = np.where(field < np.quantile(field, 0.7), 60.0, 150.0)
    return truth, rng.normal(truth, std, (repeats, *shape))


def conductivity(values, law, **model):
    found = GridModel.from_cells(values, noise=law, **model)
    return estimate(found, quantities=scan_cases.ASKED, rng=0)["conductivity"]


def assert_near(found, truth, **model):
    """Within three of its own standard deviations, which are at most a tenth of it."""
    exact = conductivity(truth, noise.Additive(0), **model).value
    assert abs(found.value - exact) <= 3 * found.std + 1e-9 and found.std < 0.1 * exact


@pytest.mark.parametrize("stray", [65535, -3.4e38, 1.7e308])
def test_a_stray_voxel_does_not_spoil_the_contrast(stray):
    truth, (grey,) = two_phases((32, 32), 15)
    truth[3, 3] = grey[3, 3] = stray
    assert_near(conductivity(grey, noise.Additive(15), transfer=PORES), truth, transfer=PORES)


def test_no_value_moves_much_further_than_its_noise():
    truth = np.where(two_phases((48, 48), 0)[0] < 100, 1, 1000.0)
    grey = np.random.default_rng(1).normal(truth, 0.03)
    model = GridModel.from_cells(grey, noise=noise.Additive(0.03))
    assert (
        abs(estimate(model, method="posterior", samples=0).parameters - grey.ravel()).max() < 0.18
    )
    assert_near(conductivity(grey, noise.Additive(0.03)), truth)


def test_walls_and_padding_of_exact_zeros_have_no_noise():
    truth, scans = two_phases((48, 48), 10, 3)
    truth[24, 1:] = scans[:, 24, 1:] = 0
    assert_near(conductivity(*noise.learn(list(scans))), truth)
    truth, scans = two_phases((48, 48), 10, 2)
    truth[:, :8] = scans[:, :, :8] = 0
    padded = Steps([1, 105], [0, 1, 0])
    assert_near(conductivity(*noise.learn(list(scans)), transfer=padded), truth, transfer=padded)


def test_noise_beyond_the_scans_own_roughness_is_objected_to():
    with pytest.warns(OverstatedNoiseWarning):
        conductivity(two_phases((32, 32), 15)[1][0], noise.Additive(150), transfer=PORES)


@pytest.mark.filterwarnings("ignore::opshift.RepeatsWarning")
def test_a_scaled_copy_is_no_repeat_but_two_clean_materials_are_exact():
    truth, (grey,) = two_phases((48, 48), 15)
    with pytest.raises(InputError, match="give it once"):
        conductivity(*noise.learn([grey, 1.1 * grey]))
    for copies in 1, 2:
        assert_near(conductivity(*noise.learn([truth] * copies)), truth)
