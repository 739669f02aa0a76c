"""Calibration cases on solids: the modulus of real bone, from two scans with simulated noise.

The truth is what a scan without noise would give under the same transfer. Marrow is near 0, and
bone near 1.
"""

import itertools
from functools import partial

import scan_cases
from cases import Case, Question, Split
from opshift import Model, SolidModel, estimate, noise
from opshift.quantities import Modulus
from opshift.transfer import PowerLaw

TRANSFERS = {
    "threshold": scan_cases.TRANSFERS["threshold"],
    "power law": PowerLaw([0, 1], [0, 1], exponent=2),
}
NOISES = "white 0.35", "correlated 0.25"
SIDES = {"small": (16, 12), "large": (32, 4)}  # voxels along a side, and observations


def simulated(split: Split, side: int, errors: str, transfer: str) -> Question:
    def observe(seed: int) -> tuple[Model, Model]:
        truth, scans = scan_cases.scanned(split, "bone", side, errors, seed)
        mean, law = noise.learn(list(scans))
        return (
            SolidModel.from_cells(truth, noise=noise.Additive(0), transfer=TRANSFERS[transfer]),
            SolidModel.from_cells(mean, noise=law, transfer=TRANSFERS[transfer]),
        )

    verb = partial(estimate, quantities_only=True, samples=8)  # the default for a larger scan
    return Question(observe, {}, lambda _: {"modulus": Modulus(0)}, verb=verb, scores_x=False)


def of(split: Split) -> dict[str, Case]:
    return {
        f"solid of bone, {errors}, {transfer}, {size}": Case(
            partial(simulated, split, SIDES[size][0], errors, transfer), SIDES[size][1], True
        )
        for size, errors, transfer in itertools.product(SIDES, NOISES, TRANSFERS)
    }
