"""What `estimate` says when a solve fails, or when a method corrects nothing."""

import subprocess
import sys

import numpy as np
import opshift
import pytest
from opshift import noise

# The way to the ground has a chance of about 1e-309, so the plain solve breaks down.
STEEP_CHAIN = """
import numpy as np, opshift
counts = np.eye(310, k=1) + 10 * np.eye(310, k=-1)
solution = opshift.estimate(opshift.MarkovModel(counts, ground=309), boundary=1.0, rng=0)
print(np.abs(solution.x - 1).max(), solution.plain is None or np.allclose(solution.plain, 1))
"""


def test_a_failed_plain_solve_leaves_the_estimate():
    """Every path ends at the ground, so x is its value. A crash ends only the child."""
    done = subprocess.run(
        [sys.executable, "-c", STEEP_CHAIN], capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    error, plain_is_right_or_absent = done.stdout.split()
    assert float(error) < 1e-9 and plain_is_right_or_absent == "True"


@pytest.mark.parametrize(
    "b, note", [(None, "the load has no sources"), (np.ones(12), "the boundary values drive")]
)
def test_estimate_keeps_the_methods_note(b, note):
    model = opshift.GridModel(12, noise=noise.Gamma(0.3)).draw(0)
    solution = opshift.estimate(model, b, boundary={(0, "low"): 1.0}, method="es", rng=0)
    assert note in (solution.report.note or "")
