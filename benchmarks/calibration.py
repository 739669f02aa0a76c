"""Whether `estimate` can be trusted: its bias, error, coverage and width in every case.

python benchmarks/calibration.py [PATTERN] [--tuning] [--scale S] [--picture FILE]

It prints every score, a summary, and the scores whose error is too large or whose intervals hold
too seldom. It runs the held-out set, unless you ask for the tuning set, which is the only one to
look at when choosing a constant. Cases on public data need OPSHIFT_DATA.
"""

import argparse
import itertools
import os
import re
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import aquifer_cases
import cases
import chain_cases
import eigen_cases
import numpy as np
import opshift
import own_cases
import scan_cases
import solid_cases
from cases import Question
from opshift import _core
from opshift._output.tables import to_markdown
from scipy import stats

LEVEL, COVERAGE, WORST_ERROR, WIDEST = 0.9, (0.85, 0.95), 1.1, 1.3
# Coverage is also found with every interval scaled by these, to show what the check can tell apart.
SCALES = 0.85, 1.2


def cases_of(split: cases.Split) -> dict[str, cases.Case]:
    modules = cases, aquifer_cases, chain_cases, scan_cases, solid_cases, own_cases, eigen_cases
    return {name: case for module in modules for name, case in module.of(split).items()}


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
    held: np.ndarray  # by observation: the coverage as it is, and at each of the SCALES

    def misses(self, stderrs: float = 2) -> list[str]:
        """The promises that it breaks by more than so many standard errors."""
        excess = {
            "error": (self.error.value - WORST_ERROR, self.error),
            "low coverage": (COVERAGE[0] - self.coverage.value, self.coverage),
            "high coverage": (self.coverage.value - COVERAGE[1], self.coverage),
            "width": (self.width.value - WIDEST, self.width),
        }
        return [name for name, (gap, figure) in excess.items() if gap > stderrs * figure.stderr]


Results = dict[str, dict[str, Score]]  # by case, and by kind of quantity


def _root_ratio(top: np.ndarray, bottom: np.ndarray) -> Figure:
    if top.sum() == np.inf:
        return Figure(np.inf, 0)
    if not (top.sum() > 0 and 0 < bottom.sum() < np.inf):
        return Figure(float("nan"), 0)
    ratio = np.sqrt(top.mean() / bottom.mean())
    return Figure(ratio, ratio * stats.sem(top / top.mean() - bottom / bottom.mean()) / 2)


def _score(trials: np.ndarray) -> Score:
    bias, squares, plain, reach, held = trials.T[:5]
    solved, count = np.isfinite(plain), len(held)
    # A few observations that all hold would otherwise seem to have no sampling error.
    spread = np.hypot(stats.sem(held), 1 / count)
    return Score(
        bias.mean(),
        np.sqrt(squares.mean()),
        _root_ratio(squares[solved], plain[solved]),
        Figure(held.mean(), spread),
        _root_ratio(reach, stats.norm.ppf((1 + LEVEL) / 2) ** 2 * squares),
        trials[:, 4:],
    )


def _trial(question: Question, seed: int, options: dict[str, Any]) -> dict[str, Any]:
    truth, observed = question.observe(seed)
    asked = question.load | {"quantities": question.ask(np.random.default_rng(seed)), "threads": 1}
    exact = question.verb(truth, **asked, method="naive", samples=0)
    found = question.verb(observed, **asked, rng=seed, **{"level": LEVEL} | options)
    span = np.ptp(exact.x) if hasattr(exact, "x") else 0  # `propagate` has no x
    readings = []
    if span and question.scores_x:
        readings.append(("x", found.x, found.low, found.high, found.plain, exact.x, span))
    for name, q in found.quantities.items():
        true = exact.quantities[name].value
        kind = name.split()[0]
        unit = span if kind in ("value", "linear") and span and question.signed else abs(true)
        readings.append((kind, q.value, q.low, q.high, q.plain, true, unit))
    rows: dict[str, list[Any]] = {}
    for kind, value, low, high, plain, true, unit in readings:
        error, slack = (value - true) / unit, 1e-9 * unit  # dead ends have no error but rounding
        low, high = (value, value) if low is None else (low, high)
        below, above = question.stretch(truth, observed) * np.array([value - low, high - value])
        numbers = [
            error,
            error**2,
            np.nan if plain is None else ((plain - true) / unit) ** 2,
            ((below + above) / (2 * unit)) ** 2,
            *(
                (value - scale * below - slack <= true) & (true <= value + scale * above + slack)
                for scale in (1, *SCALES)
            ),
        ]
        rows.setdefault(kind, []).append([np.mean(number) for number in numbers])
    return {kind: np.mean(found, axis=0) for kind, found in rows.items()}


def measure(
    question: Question, observations: int, first: int = 0, **options: Any
) -> dict[str, Score]:
    """By kind of quantity, which is the first word of its name. The seeds count from `first`."""
    seeds = range(first, first + observations)
    with warnings.catch_warnings(), ThreadPoolExecutor(_core.default_threads()) as pool:
        warnings.simplefilter("ignore", opshift.OpshiftWarning)
        trials = list(pool.map(lambda seed: _trial(question, seed, options), seeds))
    return {kind: _score(np.array([trial[kind] for trial in trials])) for kind in trials[0]}


def pooled_coverage(results: Results) -> list[Figure]:
    """The mean coverage of all scores: as it is, and at each of the SCALES.

    The kinds of quantity in one case share their observations, so they are added up first.
    """
    sums = [sum(score.held for score in scores.values()) for scores in results.values()]
    count = sum(map(len, results.values()))
    means = sum(held.mean(axis=0) for held in sums) / count
    stderrs = np.sqrt(sum(stats.sem(held) ** 2 for held in sums)) / count
    return list(map(Figure, means, stderrs))


def draw(results: Results, path: str) -> None:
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
        for kind, marker in zip(kinds, itertools.cycle("o^sDvPX*h")):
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


# A case belongs to the first group that its name matches.
GROUPS = {
    "eigenvalues of bone, with simulated noise": "^modes of bone",
    "eigenvalues of plates and membranes": "^modes ",
    "stresses, through `Of`": "^own stress",
    "computations, through `propagate`": "^own ",
    "real counts and steps": "bike|e-mail|wind",
    "real scans of beads": "beads",
    "bone and electrode, with simulated noise": "scan of",
    "the modulus of bone, with simulated noise": "^solid of",
    "simulated chains": "chain",
    "a fifth of the cells missing": "gaps",
    "an aquifer with a river and a well": "aquifer",
    "learned from two repeats": "two repeats",
    "learned from one field": "one field",
    "a level misstated by 20%, and declared so": "misstated",
    "stated law: the ends of the laws' ranges": "extreme",
    "stated law: smooth fields": "smooth",
    "stated law: layers": "layered",
    "stated law: independent cells": "rough",
    "stated law: SPE10": "SPE10",
    "stated law: graphs": "",
}


def _texts(s: Score) -> list[str]:
    error = "" if np.isnan(s.error.value) else f"{s.error.value:.2f}"  # the plain solve may fail
    return [
        f"{s.bias:+.1%}",
        f"{s.rms:.1%}",
        error,
        f"{s.coverage.value:.0%}",
        f"{s.width.value:.2f}",
    ]


def listing(results: Results, wanted: set[str] | None = None) -> str:
    """Every score, or those with one of the wanted misses."""
    rows = [
        [name, kind, *_texts(score)]
        for name, scores in results.items()
        for kind, score in scores.items()
        if wanted is None or wanted & set(score.misses())
    ]
    return to_markdown([["Case", "Of", "Bias", "RMS", "Over plain", "Coverage", "Width"], *rows])


def summary(results: Results) -> str:
    groups: dict[str, list[Score]] = {group: [] for group in GROUPS}
    for name, scores in results.items():
        groups[next(g for g, words in GROUPS.items() if re.search(words, name))] += scores.values()
    rows = [["Cases", "Scores", "Error over plain", "Coverage", "Width", "Too wide", "Too seldom"]]
    for group, scores in groups.items():
        if not scores:
            continue
        error, coverage, width = np.transpose([[figure.value for figure in s[2:5]] for s in scores])
        misses = [set(score.misses()) for score in scores]
        rows.append(
            [
                group,
                str(len(scores)),
                f"{np.nanmedian(error):.2f}, at most {np.nanmax(error):.2f}",
                f"{np.median(coverage):.0%}",
                f"{np.nanmedian(width):.2f}",
                str(sum(bool(found & {"width", "high coverage"}) for found in misses)),
                str(sum("low coverage" in found for found in misses)),
            ]
        )
    (held, stderr), narrow, wide = pooled_coverage(results)
    width = np.nanmedian([score.width.value for group in groups.values() for score in group])
    return (
        f"{to_markdown(rows)}\n\nPooled coverage is {held:.1%} ± {stderr:.1%}. With widths "
        f"scaled by {SCALES[0]} it would be {narrow.value:.1%}, and by {SCALES[1]}, "
        f"{wide.value:.1%}. The median width is {width:.2f}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="a regular expression for the cases")
    parser.add_argument("--tuning", action="store_true", help="run the tuning set")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the observations")
    parser.add_argument("--picture", metavar="FILE")
    args = parser.parse_args()
    results: Results = {}
    split = cases.TUNING if args.tuning else cases.HELD_OUT
    for name, case in cases_of(split).items():
        if re.search(args.pattern, name) and (not case.public or "OPSHIFT_DATA" in os.environ):
            print(name, file=sys.stderr)
            count = max(4, round(args.scale * case.observations))
            results[name] = measure(case.build(), count, split.seed)
    if not results:
        parser.error(f"no case matches {args.pattern!r}")
    print(
        listing(results), summary(results), listing(results, {"error", "low coverage"}), sep="\n\n"
    )
    if args.picture:
        draw(results, args.picture)


if __name__ == "__main__":
    main()
