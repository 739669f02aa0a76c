"""What `estimate` promises, as assertions on the calibration benchmark's scores."""

import calibration


def assert_calibrated(question, observations, kinds=None, **options):
    """Error, coverage and width, each give or take three standard errors."""
    scores = calibration.measure(question, observations, **options)
    for kind in kinds or scores:
        assert not scores[kind].misses(3), (kind, scores[kind])
    return scores
