"""Prints the table of faulty repeats in docs/learning.md."""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import opshift
import truths
from opshift import GridModel, noise
from opshift._output.tables import to_markdown
from opshift.quantities import Conductivity
from opshift.transfer import Ramp
from scipy.ndimage import gaussian_filter

SIDE, MARGIN = 48, 2
SHAPE = SIDE, SIDE
Generator = np.random.Generator


def smoothed(rng: Generator, width: float) -> np.ndarray:
    field = gaussian_filter(rng.standard_normal(SHAPE), width, mode="wrap")
    impulse = gaussian_filter(np.eye(1, SIDE**2).reshape(SHAPE), width, mode="wrap")
    return field / np.linalg.norm(impulse)


@dataclass
class Scanner:
    """Takes two scans of a field of its own, with errors that add or that multiply."""

    rng: Generator
    adds: bool

    def __post_init__(self) -> None:
        field = truths.smooth_field((SIDE + MARGIN,) * 2, 4, seed=int(self.rng.integers(2**31)))
        self.whole = gaussian_filter(1.0 * (field > 0.7), 0.7) if self.adds else field
        self.truth = self.whole[:SIDE, :SIDE]

    def white(self) -> np.ndarray:
        return self.rng.standard_normal(SHAPE)

    def scan(self, errors: np.ndarray | None = None, shift: tuple[int, int] = (0, 0)) -> np.ndarray:
        """`errors` are in units of the usual noise: 15% of the contrast, or 30% of the value."""
        errors = self.white() if errors is None else errors
        seen = self.whole[shift[0] :, shift[1] :][:SIDE, :SIDE]
        return seen + 0.15 * errors if self.adds else seen * np.exp(0.3 * errors - 0.3**2 / 2)

    def stuck(self, value: float) -> np.ndarray:
        return np.where(self.rng.random(SHAPE) < 0.01, value, self.scan())

    def uneven(self) -> np.ndarray:
        level = np.linspace(0.3, 2, SIDE)
        scan = self.scan(level * self.white())
        return scan if self.adds else scan * np.exp(0.3**2 * (1 - level**2) / 2)

    def ringed(self) -> np.ndarray:
        radii = np.hypot(*(np.indices(SHAPE) - (SIDE - 1) / 2))
        rings = self.rng.standard_normal(SIDE)[np.rint(radii).astype(int)]
        return self.scan(0.8 * self.white() + 0.6 * rings)

    def magnitude(self) -> np.ndarray:
        std = 0.15 if self.adds else 0.3
        return np.hypot(self.truth + std * self.white(), std * self.white())

    def model(self, values: np.ndarray, law: noise.Noise) -> GridModel:
        transfer = Ramp([0, 1], [0.02, 1]) if self.adds else None
        return GridModel.from_cells(values, noise=law, transfer=transfer)


# Each takes the scanner and the repeat's number.
FAULTS: dict[str, Callable[[Scanner, int], np.ndarray]] = {
    "none": lambda s, _: s.scan(),
    "none; neighbours correlated 0.8": lambda s, _: s.scan(smoothed(s.rng, 1.06)),
    "1% hot pixels": lambda s, _: s.stuck(3 * s.truth.max()),
    "1% dead pixels": lambda s, _: s.stuck(0),
    "shifted by one pixel": lambda s, k: s.scan(shift=(k, 0)),
    "shifted by (1, 2) pixels": lambda s, k: s.scan(shift=(k, 2 * k)),
    "gains that scatter by 10%": lambda s, _: s.scan() * s.rng.normal(1, 0.1),
    "a level that varies": lambda s, _: s.uneven(),
    "rings": lambda s, _: s.ringed(),
    "long-range correlation": lambda s, _: s.scan(0.9 * s.white() + 0.436 * smoothed(s.rng, 5)),
    "Rician": lambda s, _: s.magnitude(),
}


def learned(scanner: Scanner, fault: str) -> tuple[np.ndarray, GridModel, set[str]]:
    """The scans' plain mean, the model that is learned from them, and the warnings' codes."""
    scans = [FAULTS[fault](scanner, k) for k in range(2)]
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        model = scanner.model(*noise.learn(scans))
    codes = {w.message.code for w in given if isinstance(w.message, opshift.RepeatsWarning)}
    return np.mean(scans, axis=0), model, codes


@dataclass
class Score:
    error: float  # root mean square, over that of the plain solve of the scans' plain mean
    covered: float
    warned: float
    silent_misses: float
    codes: Counter[str]


def score(fault: str, adds: bool, seeds: range) -> Score:
    """Of the conductivity, with 90% intervals."""
    asked = {"k": Conductivity(0)}
    trials, codes = [], Counter[str]()
    for seed in seeds:
        scanner = Scanner(np.random.default_rng([seed, adds]), adds)
        mean, model, given = learned(scanner, fault)
        exact, plain = (
            opshift.estimate(
                scanner.model(values, noise.Additive(0)),
                quantities=asked,
                method="naive",
                samples=0,
            )["k"].value
            for values in (scanner.truth, mean)
        )
        found = opshift.estimate(model, quantities=asked, level=0.9, rng=seed, threads=1)["k"]
        covered = found.low <= exact <= found.high
        errors = (found.value / exact - 1) ** 2, (plain / exact - 1) ** 2
        trials.append([*errors, covered, bool(given), not (covered or given)])
        codes.update(given)
    ours, plains, covered, warned, silent = np.mean(trials, axis=0)
    return Score(np.sqrt(ours / plains), covered, warned, silent, codes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--first", type=int, default=10000, help="seeds below this were for tuning")
    args = parser.parse_args()
    for adds in False, True:
        rows = [["Fault", "Error over plain", "Covered", "Warned", "Missed in silence", "Warning"]]
        for fault in FAULTS:
            found = score(fault, adds, range(args.first, args.first + args.trials))
            shares = (f"{s:.0%}" for s in (found.covered, found.warned, found.silent_misses))
            usual = [code for code, n in found.codes.most_common() if n > args.trials / 5]
            rows.append([fault, f"{found.error:.2f}", *shares, ", ".join(usual)])
        print("Errors that add" if adds else "Errors that multiply", end="\n\n")
        print(to_markdown(rows), flush=True)


if __name__ == "__main__":
    main()
