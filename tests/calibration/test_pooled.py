"""Coverage over many cases at once. No single case has enough observations to judge a width."""

import re

import calibration
import cases

QUICK = re.compile(r"(smooth|layered|rough|hubs), .*small|chain: (ring|torus|queue)")


def test_intervals_hold_nine_times_in_ten_and_other_widths_would_not():
    results = {
        name: calibration.measure(case.build(), 10, first=100 * k)
        for k, (name, case) in enumerate(calibration.cases_of(cases.TUNING).items())
        if QUICK.match(name) and not case.public
    }
    as_it_is, narrower, wider = (
        abs(held - 0.9) < 0.02 + stderr for held, stderr in calibration.pooled_coverage(results)
    )
    assert as_it_is and not narrower and not wider, calibration.pooled_coverage(results)
