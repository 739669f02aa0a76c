"""The conductivity of scans: `estimate`, beside the plain solve and the usual filters.

python benchmarks/scans.py

It runs the calibration benchmark's held-out scans and the whole stack of beads, and needs
OPSHIFT_DATA and scikit-image.
Each filter gets the setting that turns out best for each material, size and noise, which no user
knows.
"""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import calibration
import numpy as np
import scan_cases
from cases import HELD_OUT, Case
from opshift._output.tables import to_markdown
from scan_cases import NOISES, SIDES, TRANSFERS, conductivity
from scipy import ndimage
from skimage.restoration import denoise_nl_means

MATERIALS = "bone", "electrode"
FILTERS = "Gaussian", "Median", "Non-local means"


def filtered(mean: np.ndarray, std: float) -> list[list[np.ndarray]]:
    """By filter, and by setting."""
    return [
        [ndimage.gaussian_filter(mean, width) for width in (0.35, 0.5, 0.7)],
        [
            ndimage.median_filter(mean, footprint=ndimage.generate_binary_structure(3, reach))
            for reach in (1, 3)
        ],
        [denoise_nl_means(mean, 3, 2, share * std, sigma=std) for share in (0.3, 0.6, 1)],
    ]


def filter_squares(material: str, size: str, errors: str) -> list[float]:
    """Each filter's mean squared relative error, at its best setting."""
    side, count = SIDES[size]
    squares: list[list[list[float]]] = [[] for _ in FILTERS]
    for seed in range(HELD_OUT.seed, HELD_OUT.seed + count):
        truth, scans = scan_cases.scanned(HELD_OUT, material, side, errors, seed)
        images = filtered(scans.mean(axis=0), NOISES[errors][0] / np.sqrt(2))
        for transfer in TRANSFERS.values():
            exact = conductivity(transfer(truth))
            for found, settings in zip(squares, images, strict=True):
                found.append([(conductivity(transfer(i)) / exact - 1) ** 2 for i in settings])
    return [np.mean(found, axis=0).min() for found in squares]


def row(name: str, scores: list[calibration.Score], filters: list[list[float]]) -> list[str]:
    ours = np.mean([score.rms**2 for score in scores])
    # The ratio is NaN where the plain solve has no error.
    plain = np.nan_to_num([(score.rms / score.error.value) ** 2 for score in scores]).mean()
    errors = [f"{np.sqrt(square):.1%}" for square in (plain, ours)]
    others = [f"{rms:.1%}" for rms in np.sqrt(np.mean(filters, axis=0))] if filters else [""] * 3
    return [name, *errors, f"{np.mean([score.coverage.value for score in scores]):.0%}", *others]


def main() -> None:
    scores = {}
    whole = {
        f"all beads, {scans}, {name}": Case(partial(scan_cases.beads, slice(8), used, name), 24)
        for (scans, used), name in itertools.product(scan_cases.USED.items(), TRANSFERS)
    }
    for name, case in (scan_cases.of(HELD_OUT) | whole).items():
        found = calibration.measure(case.build(), case.observations, HELD_OUT.seed)
        scores[name] = found["conductivity"]
        print(*row(name, [scores[name]], []), file=sys.stderr)
    groups = list(itertools.product(MATERIALS, SIDES, NOISES))
    with ThreadPoolExecutor(2) as pool:
        filters = dict(
            zip(groups, pool.map(filter_squares, *zip(*groups, strict=True)), strict=True)
        )

    def those(*words: str) -> list[calibration.Score]:
        return [score for name, score in scores.items() if all(word in name for word in words)]

    rows = [["Scan", "Plain solve", "`estimate`", "Coverage", *FILTERS]]
    for material, size in itertools.product(MATERIALS, SIDES):
        own = [filters[material, size, errors] for errors in NOISES]
        rows.append(row(f"{material}, {SIDES[size][0]}³", those(material, size), own))
    rows.append(row("all of those", those("scan of"), list(filters.values())))
    rows += [row(f"those with the {name}", those("scan of", f", {name}"), []) for name in TRANSFERS]
    rows += [row(name, [score], []) for name, score in scores.items() if "beads" in name]
    print(to_markdown(rows))


if __name__ == "__main__":
    main()
