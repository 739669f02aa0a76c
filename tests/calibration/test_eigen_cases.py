"""A quick part of the calibration benchmark's cases with eigenvalues."""

import cases
import eigen_cases
import pytest
from promises import assert_calibrated

CASES = eigen_cases.of(cases.TUNING)


@pytest.mark.parametrize(
    "name",
    ["modes of a plate, layered, log-normal 0.4", "modes that are equal, even, gamma 0.2"],
)
def test_eigenvalues_beat_the_plain_solve_and_their_intervals_hold(name):
    for score in assert_calibrated(CASES[name].build(), 16).values():
        assert score.error.value + 3 * score.error.stderr < 1
