"""The programs of cpp/examples, which `make test` builds against the installed library."""

import os
import subprocess
from pathlib import Path

import numpy as np
import opshift
import pytest

ROOT = Path(__file__).parents[2]


def lines_of(program, *arguments):
    if "OPSHIFT_EXAMPLES" not in os.environ:
        pytest.skip("OPSHIFT_EXAMPLES is not set")
    command = [Path(os.environ["OPSHIFT_EXAMPLES"], program), *arguments]
    return subprocess.check_output(command, stderr=subprocess.STDOUT, text=True).splitlines()


def run(program, *arguments):
    return [float(word) for line in lines_of(program, *arguments) for word in line.split()]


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


def test_cpp_learns_and_prints_as_python_does():
    i, j = np.indices((48, 48))
    law = opshift.noise.LogNormal(0.8)
    truth = opshift.GridModel.from_cells(np.exp(np.sin(i / 6 + j / 9)), noise=law, no_flow=[1])
    mean, law = opshift.noise.learn([truth.draw(k).parameters.reshape(i.shape) for k in (1, 2)])
    rock = opshift.GridModel.from_cells(mean, noise=law, no_flow=[1])
    asked = {"flow": opshift.quantities.Flow((0, "high"))}
    flow = opshift.estimate(rock, boundary={(0, "low"): 1}, quantities=asked, rng=0)["flow"]
    assert lines_of("two_scans") == [str(rock.noise), f"The flow is {flow}"]


def test_cpp_answers_its_own_questions_as_python_does():
    edges, law = [(node, node + 1) for node in range(20)], opshift.noise.Gamma(0.3)
    truth = opshift.GraphModel(edges, np.full(20, 2.0), noise=law, ground=0)
    asked = {
        "end": opshift.quantities.Value(20),
        "energy": opshift.quantities.Of(lambda x, k: k[0] * x[0, 0] ** 2 / 2),
    }
    ask = {"b": np.eye(20)[:, [19, 9]], "quantities": asked, "rng": 0}
    found = opshift.estimate(truth.draw(1), **ask)
    total = opshift.propagate(truth.draw(1), lambda k: (1 / k).sum(), rng=0)
    batch = opshift.estimate_batch([truth.draw(2), truth.draw(3)], **ask)
    expected = [found["end"][0], found["end"][1], found["energy"], total]
    expected += [f"Below 11 with confidence {total.cdf(11):g}", *(s["end"][0] for s in batch)]
    assert lines_of("questions") == list(map(str, expected))


@pytest.mark.parametrize("example", ["two_scans", "questions", "grid"])
def test_the_manual_shows_the_example_that_is_built(example):
    code = (ROOT / "cpp" / "examples" / f"{example}.cpp").read_text()
    assert code in (ROOT / "docs/cpp.md").read_text("utf-8")
