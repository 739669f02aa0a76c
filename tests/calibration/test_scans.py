"""Intervals on scans, whose noise adds to the grey values."""

import re

import calibration
import cases
import numpy as np
import scan_cases
from opshift import GridModel, estimate, noise
from scipy.ndimage import gaussian_filter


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
    question, count = scan_cases.beads(cases.TUNING, 2, "square"), 12
    score = calibration.measure(question, count, samples=8)["conductivity"]
    assert not {"error", "low coverage"} & set(score.misses())
