"""Whether `estimate` can be trusted: its bias, error, coverage and width in every case.

python benchmarks/calibration.py [PATTERN] [--scale S] [--picture FILE] [--table FILE]

Cases on public data need OPSHIFT_DATA.
"""

import argparse
import os
import re
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import cases
import chain_cases
import numpy as np
import opshift
from cases import Question
from opshift import _core
from opshift._output.tables import to_markdown
from scipy import stats

LEVEL, COVERAGE, WORST_ERROR, WIDEST = 0.9, (0.85, 0.95), 1.1, 1.3

CASES = cases.CASES | chain_cases.CASES


class Figure(NamedTuple):
    value: float
    stderr: float  # over the observations


class Score(NamedTuple):
    """Of one kind of quantity. Errors are relative to the truth, or for x to its range."""

    bias: float
    rms: float
    error: Figure  # RMS, over the plain solve's
    coverage: Figure
    width: Figure  # RMS, over that of a normal interval for the true RMS error

    def misses(self, stderrs: float = 2) -> list[str]:
        """The promises that it breaks by more than so many standard errors."""
        excess = {
            "error": (self.error.value - WORST_ERROR, self.error),
            "low coverage": (COVERAGE[0] - self.coverage.value, self.coverage),
            "high coverage": (self.coverage.value - COVERAGE[1], self.coverage),
            "width": (self.width.value - WIDEST, self.width),
        }
        return [name for name, (gap, figure) in excess.items() if gap > stderrs * figure.stderr]


def _root_ratio(top: np.ndarray, bottom: np.ndarray) -> Figure:
    if top.sum() == np.inf:
        return Figure(np.inf, 0)
    if not (top.sum() > 0 and 0 < bottom.sum() < np.inf):
        return Figure(float("nan"), 0)
    ratio = np.sqrt(top.mean() / bottom.mean())
    return Figure(ratio, ratio * stats.sem(top / top.mean() - bottom / bottom.mean()) / 2)


def _score(trials: np.ndarray) -> Score:
    bias, squares, plain, held, reach = trials.T
    solved, count = np.isfinite(plain), len(held)
    # A few observations that all hold would otherwise seem to have no sampling error.
    spread = np.hypot(stats.sem(held), 1 / count)
    return Score(
        bias.mean(),
        np.sqrt(squares.mean()),
        _root_ratio(squares[solved], plain[solved]),
        Figure(held.mean(), spread),
        _root_ratio(reach, stats.norm.ppf((1 + LEVEL) / 2) ** 2 * squares),
    )


def _trial(question: Question, seed: int, options: dict[str, Any]) -> dict[str, Any]:
    truth, observed = question.observe(seed)
    asked = question.load | {"quantities": question.ask(np.random.default_rng(seed)), "threads": 1}
    exact = question.verb(truth, **asked, method="naive", samples=0)
    found = question.verb(observed, **asked, rng=seed, **{"level": LEVEL} | options)
    span = np.ptp(exact.x)
    readings = [("x", found.x, found.low, found.high, found.plain, exact.x, span)] * bool(span)
    for name, q in found.quantities.items():
        true = exact[name].value
        kind = name.split()[0]
        unit = span if kind in ("value", "linear") and span and question.signed else abs(true)
        readings.append((kind, q.value, q.low, q.high, q.plain, true, unit))
    rows: dict[str, list[Any]] = {}
    for kind, value, low, high, plain, true, unit in readings:
        error, slack = (value - true) / unit, 1e-9 * unit  # dead ends have no error but rounding
        reach = question.stretch(truth, observed)
        low, high = (value, value) if low is None else (low, high)
        low, high = value + reach * (low - value), value + reach * (high - value)
        numbers = [
            error,
            error**2,
            np.nan if plain is None else ((plain - true) / unit) ** 2,
            (low - slack <= true) & (true <= high + slack),
            ((high - low) / (2 * unit)) ** 2,
        ]
        rows.setdefault(kind, []).append([np.mean(number) for number in numbers])
    return {kind: np.mean(found, axis=0) for kind, found in rows.items()}


def measure(question: Question, observations: int, **options: Any) -> dict[str, Score]:
    """By kind of quantity, which is the first word of its name."""
    with warnings.catch_warnings(), ThreadPoolExecutor(_core.default_threads()) as pool:
        warnings.simplefilter("ignore", opshift.OpshiftWarning)
        trials = list(pool.map(lambda seed: _trial(question, seed, options), range(observations)))
    return {kind: _score(np.array([trial[kind] for trial in trials])) for kind in trials[0]}


def draw(results: dict[str, dict[str, Score]], path: str) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(
        1, 3, figsize=(11, 1.2 + 0.13 * len(results)), sharey=True, layout="constrained"
    )
    panels = [
        ("error", "RMS error over the plain solve's", (0, WORST_ERROR), (0, 1.5)),
        ("coverage", "coverage of 90% intervals", COVERAGE, (0.5, 1.01)),
        ("width", "width over what the error needs", (0, WIDEST), (0.4, 2.5)),
    ]
    kinds = list(dict.fromkeys(kind for scores in results.values() for kind in scores))
    for axis, (name, title, promise, limits) in zip(axes, panels, strict=True):
        axis.axvspan(*promise, color="0.92")
        for kind, marker in zip(kinds, "o^sDvPX*", strict=False):
            values = [
                getattr(s[kind], name).value if kind in s else np.nan for s in results.values()
            ]
            axis.plot(np.clip(values, *limits), range(len(values)), marker, ms=3.5, label=kind)
        axis.set(xlim=limits, ylim=(len(results), -1))
        axis.set_title(title, fontsize=9)
        axis.grid(axis="y", lw=0.3)
    axes[0].set_yticks(range(len(results)), results, fontsize=6.5)
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(kinds)
    )
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression for the cases")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the observations")
    parser.add_argument("--picture", metavar="FILE")
    parser.add_argument("--table", metavar="FILE", help="every figure, as Markdown")
    args = parser.parse_args()
    results, rows = {}, [["Case", "Of", "Bias", "RMS", "Over plain", "Coverage", "Width", "Miss"]]
    for name, case in CASES.items():
        if not re.search(args.pattern, name) or (case.public and "OPSHIFT_DATA" not in os.environ):
            continue
        start = time.perf_counter()
        results[name] = measure(case.build(), max(4, round(args.scale * case.observations)))
        cells = []
        for kind, s in results[name].items():
            figures = f"{s.error.value:.2f}", f"{s.coverage.value:.0%}", f"{s.width.value:.2f}"
            rows.append(
                [name, kind, f"{s.bias:+.1%}", f"{s.rms:.1%}", *figures, ", ".join(s.misses())]
            )
            cells.append(f"{kind} {s.bias:+.1%} {' '.join(figures)}{' MISS' * bool(s.misses())}")
        print(f"{name} ({time.perf_counter() - start:.0f} s): {' | '.join(cells)}", flush=True)
    missed = [row for row in rows[1:] if row[-1]]
    print(
        f"\n{len(missed)} of {len(rows) - 1} scores miss a promise by over two standard errors.\n"
    )
    print(to_markdown([rows[0], *missed]))
    if args.table:
        Path(args.table).write_text(to_markdown(rows) + "\n", "utf-8")
    if args.picture:
        draw(results, args.picture)


if __name__ == "__main__":
    main()
