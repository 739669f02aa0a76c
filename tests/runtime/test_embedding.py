"""The programs of cpp/examples, which `make test` builds against the installed library."""

import os
import subprocess
from pathlib import Path

import numpy as np
import opshift
import pytest

ROOT = Path(__file__).parents[2]


def run(program, *arguments):
    if "OPSHIFT_EXAMPLES" not in os.environ:
        pytest.skip("OPSHIFT_EXAMPLES is not set")
    output = subprocess.check_output([Path(os.environ["OPSHIFT_EXAMPLES"], program), *arguments])
    return [float(word) for word in output.split()]


@pytest.mark.parametrize("method", ["es", "gs", "es-tra:4", "blend", "posterior"])
def test_cpp_gets_pythons_shift_from_the_same_seed(method):
    observed = opshift.GridModel((64, 64), noise=opshift.noise.Gamma(0.4)).draw(1)
    inverse = opshift.shift(observed, method, rng=7)
    expected = [inverse.report.beta, (inverse @ np.ones(observed.size)).sum()]
    assert run("grid", method) == pytest.approx(expected, rel=1e-10)


def test_own_models_sampler_and_solver_meet_the_closed_form():
    *betas, stderr = run("own_parts")
    assert len(betas) == 4 and np.ptp(betas) < 0.1 * stderr
    assert abs(betas[0] - 0.4) < 4 * stderr


def test_cpp_solves_a_pressure_drop_as_python_does():
    i, j = np.indices((40, 40))
    law = opshift.noise.LogNormal(0.8)
    truth = opshift.GridModel.from_cells(np.exp(np.sin(i / 6 + j / 9)), noise=law, no_flow=[1])
    observed, drop = truth.draw(1), {(0, "low"): 1}
    x = opshift.solve(observed, 0 * i, "posterior", boundary=drop)
    asked = {"flow": opshift.quantities.Flow((0, "high"))}
    flow = opshift.estimate(observed, boundary=drop, quantities=asked, rng=0)["flow"]
    expected = [x[20, 20], flow.value, flow.low, flow.high]
    assert run("pressure_drop") == pytest.approx(expected, rel=1e-9)


def test_the_manual_shows_the_example_that_is_built():
    assert (ROOT / "cpp/examples/grid.cpp").read_text() in (ROOT / "docs/cpp.md").read_text("utf-8")
