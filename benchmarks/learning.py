"""Prints the figures of docs/learning.md, and more. Needs OPSHIFT_DATA."""

import time
import warnings
from collections.abc import Iterable

import calibration
import cases
import fields
import numpy as np
import opshift
import truths
from opshift import GridModel, noise
from opshift._output.tables import to_markdown
from opshift.quantities import Flow

DROP = {"boundary": {(0, "low"): 1.0}}
FIELDS = {
    "smooth": lambda: truths.smooth_field((60, 60), 5),
    "terrain": lambda: fields.fractal((60, 60)),
    "layers": lambda: fields.layers((60, 60), 100),
    "SPE10 layer 1": lambda: truths.spe10(1)[:60],
}
FRAMES = "BPAE_B", "BPAE_R", "fish"


def energy_ratio(pairs: Iterable[tuple[opshift.Model, opshift.Model]]) -> float:
    """The energy error of `estimate` under a pressure drop, over the plain solve's."""
    sums = np.zeros(2)
    for seed, (truth, observed) in enumerate(pairs):
        exact = opshift.estimate(truth, **DROP, method="naive", samples=0).x
        found = opshift.estimate(observed, **DROP, rng=seed)
        errors = [(x - exact).ravel() for x in (found.x, found.plain)]
        sums += [error @ truth.matrix() @ error for error in errors]
    return sums[0] / sums[1]


def correlated(name: str, smoothing: float, observations: int = 20) -> float:
    """From two repeats, whose noise is white noise under a Gaussian filter of this many cells."""
    law = noise.CorrelatedLogNormal(0.6, 2**0.5 * smoothing)
    asked = cases.learned(cases.pressure_drop(FIELDS[name](), law), 2)
    return energy_ratio(map(asked.observe, range(observations)))


def confocal(name: str) -> tuple[GridModel, GridModel]:
    """(the clean reference, one noisy frame), with nothing stated."""
    reference, frame = (
        np.loadtxt(truths.DATA / f"confocal/{name}_{kind}.csv", delimiter=",").clip(0.5)
        for kind in ("reference", "noisy")
    )
    mean, law = noise.learn([frame])
    observed = GridModel.from_cells(mean, noise=law, no_flow=[1])
    return observed.with_parameters(reference), observed


def _frame_row(name: str) -> list[str]:
    truth, observed = confocal(name)
    asked = DROP | {"quantities": {"flow": Flow((0, "high"))}}
    flow = opshift.estimate(observed, **asked, rng=0)["flow"]
    exact = opshift.estimate(truth, **asked, method="naive", samples=0)["flow"].value
    brighter = observed.parameters.mean() / truth.parameters.mean()
    flows = f"{flow.value:.1f} ({flow.low:.1f} to {flow.high:.1f})", f"{flow.plain:.1f}"
    ratio = energy_ratio([(truth, observed)])
    return [name, f"{ratio:.2f}", *flows, f"{exact:.1f}", f"{exact * brighter:.1f}"]


def price_of_one_field(name: str, law: noise.Noise, observations: int = 100) -> float:
    """A flow's RMS error with the law learned from one field, over that with the law known."""
    known = cases.pressure_drop(FIELDS[name](), law)
    scores = [calibration.measure(q, observations) for q in (cases.learned(known, 1), known)]
    return scores[0]["flow"].rms / scores[1]["flow"].rms


def cost(side: int, repeats: int) -> float:
    """The time that learning adds to a fresh model's plain solve, over that solve's."""
    truth = fields.cells(truths.smooth_field((side, side), 5))
    scans = [truth.draw(k).parameters.reshape(side, side) for k in range(repeats)]

    def best(observe) -> float:
        times = []
        for _ in range(5):
            start = time.perf_counter()
            mean, law = observe()
            opshift.solve(GridModel.from_cells(mean, noise=law), scans[0], "naive")
            times.append(time.perf_counter() - start)
        return min(times)

    return best(lambda: noise.learn(scans)) / best(lambda: (scans[0], fields.GAMMA)) - 1


if __name__ == "__main__":
    warnings.simplefilter("ignore", opshift.OpshiftWarning)
    rows = [[f"{s} cells", *(f"{correlated(n, s):.2f}" for n in FIELDS)] for s in (0.7, 1.2, 3)]
    print(to_markdown([["Noise smoothed over", *FIELDS], *rows]), flush=True)
    head = ["Frame", "Energy error", "Flow", "Plain", "Reference", "At the frame's brightness"]
    print(to_markdown([head, *map(_frame_row, FRAMES)]), flush=True)
    for name in "smooth", "layers":
        for law in noise.Gamma(0.6), noise.LogNormal(0.6):
            print(
                f"one {name} field, {law!r}: {price_of_one_field(name, law):.2f} of the known law"
            )
    for side in 320, 1000:
        print(f"{side}² cells: {cost(side, 1):.2f} and {cost(side, 2):.2f} plain solves")
