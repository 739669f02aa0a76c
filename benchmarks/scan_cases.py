"""Calibration cases on scans: real structures with simulated noise, and real noise on beads.

The truth is what a scan without noise would give under the same transfer. In all of them the phase
that conducts is near 1, and the other near 0.
"""

import functools
import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
import opshift
import truths
from cases import Case, Question, Split
from opshift import GridModel, Model, noise
from opshift.quantities import Conductivity
from opshift.transfer import Ramp, Steps
from scipy.ndimage import gaussian_filter

TRANSFERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "threshold": Steps([0.4], [0, 1]),
    "ramp": Ramp([0.1, 0.9], [0, 1]),
    "full ramp": Ramp([0, 1], [0, 1]),
    "square": lambda grey: np.clip(grey, 0, 1) ** 2,
}
# One scan's standard deviation, and the correlation between neighbours.
NOISES = {"white 0.35": (0.35, 0.0), "correlated 0.25": (0.25, 0.8), "correlated 0.15": (0.15, 0.8)}
USED = {"two scans": 2, "one scan": 1}  # of the beads
ASKED = {"conductivity": Conductivity(0)}
SIDES = {"small": (24, 6), "large": (48, 2)}  # voxels along a side, and observations


@functools.cache
def volume(name: str) -> np.ndarray:
    import tifffile

    if name == "electrode":
        return (tifffile.imread(truths.DATA / "scans/electrode.tiff") == 0).astype(np.float32)
    grey = tifffile.imread(sorted((truths.DATA / "scans/bone").glob("*.tif*")))
    # Blocks of eight voxels are averaged, so that a cube holds more struts and less of the scan's
    # own noise. Marrow is near 15 and bone near 165.
    return (grey.reshape(100, 2, 100, 2, 100, 2).mean((1, 3, 5)) - 15) / 150


def cube(split: Split, name: str, side: int, rng: np.random.Generator) -> np.ndarray:
    """From the set's own half of the volume, at a random place where it conducts along axis 0."""
    half = np.array_split(volume(name), 2)[split.held_out]
    while True:
        corner = rng.integers(np.subtract(half.shape, side) + 1)
        found = half[tuple(slice(first, first + side) for first in corner)].astype(float)
        if conductivity(TRANSFERS["threshold"](found)) > 0.01:
            return found


def conductivity(coefficients: np.ndarray) -> float:
    model = GridModel.from_cells(coefficients, noise=noise.Additive(0))
    return opshift.estimate(model, quantities=ASKED, samples=0, threads=1)["conductivity"].value


def scanned(split: Split, name: str, side: int, errors: str, seed: int) -> list[np.ndarray]:
    """A true cube, and two scans of it."""
    rng = np.random.default_rng([seed, list(NOISES).index(errors)])
    truth, (std, correlation) = cube(split, name, side, rng), NOISES[errors]
    added = rng.standard_normal((2, *truth.shape))
    if correlation:
        width = np.sqrt(-1 / (4 * np.log(correlation)))
        added = gaussian_filter(added, width, mode="wrap", axes=(1, 2, 3))
    return [truth, truth + std * added / added.std()]


def _models(truth: np.ndarray, scans: np.ndarray, transfer: str) -> tuple[Model, Model]:
    mean, law = noise.learn(list(scans))
    return (
        GridModel.from_cells(truth, noise=noise.Additive(0), transfer=TRANSFERS[transfer]),
        GridModel.from_cells(mean, noise=law, transfer=TRANSFERS[transfer]),
    )


def simulated(split: Split, name: str, side: int, errors: str, transfer: str) -> Question:
    def observe(seed: int) -> tuple[Model, Model]:
        truth, scans = scanned(split, name, side, errors, seed)
        return _models(truth, scans, transfer)

    return Question(observe, {}, lambda _: ASKED, scores_x=False)


def beads(slices: slice, used: int, transfer: str) -> Question:
    """The beads' conductivity from a few real scans, against the mean of the others.

    Each observation takes other scans, and one of the two long axes.
    """
    slab = np.load(truths.DATA / "scans/beads.npy").astype(float)[:, slices]

    def observe(seed: int) -> tuple[Model, Model]:
        rng = np.random.default_rng(seed)
        scans = np.moveaxis(slab, 2 + seed % 2, 1)
        own, others = np.split(rng.permutation(scans), [used])
        return _models(others.mean(axis=0), own, transfer)

    stretch = np.sqrt(1 + used / (len(slab) - used))
    return Question(observe, {}, lambda _: ASKED, stretch=lambda *_: stretch, scores_x=False)


def of(split: Split) -> dict[str, Case]:
    found = {}
    for name, size, errors, transfer in itertools.product(
        ("bone", "electrode"), SIDES, NOISES, TRANSFERS
    ):
        side, count = SIDES[size]
        build = partial(simulated, split, name, side, errors, transfer)
        found[f"scan of {name}, {errors}, {transfer}, {size}"] = Case(build, count, True)
    half = split.pick(slice(0, 4), slice(4, 8))
    for (scans, used), transfer in itertools.product(USED.items(), TRANSFERS):
        found[f"beads, {scans}, {transfer}"] = Case(partial(beads, half, used, transfer), 24, True)
    return found
