"""Signs that a chain's input is not what it is taken for: totals, probabilities and gaps."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats

_TOTAL = re.compile(r"all|σ|((grand|row|col|column)[ _.]?)?(totals?|sums?)|margins?", re.I)
_UNASSIGNED = re.compile(r"-1|<?na>?|#?n/a|nan|null|none|\?|", re.I)
_ROUNDING = 0.021  # of a sum of probabilities that have two decimals


def _matching(labels: NDArray[Any], pattern: re.Pattern[str]) -> list[int]:
    if labels.dtype.kind != "O":
        return [int(k) for k in np.flatnonzero(labels == -1) if pattern.fullmatch("-1")]
    return [k for k, label in enumerate(labels) if pattern.fullmatch(str(label).strip())]


def _summed_axes(state: int, edges: NDArray[Any], counts: Floats) -> list[bool]:
    """For the state's row and its column, if it has them: whether they are the others' sum."""
    found = []
    for own, other in edges.T, edges.T[::-1]:
        if (inside := counts * (own == state)).any():
            total, rest = np.bincount(other, inside), np.bincount(other, counts - inside)
            found.append(np.allclose(total, rest, rtol=1e-3, atol=0))
    return found


def named_as_total(label: Any) -> bool:
    return bool(_TOTAL.fullmatch(str(label).strip()))


def totals(labels: NDArray[Any], edges: NDArray[Any], counts: Floats) -> list[int]:
    """The states that have the name of a table's totals, and their values."""
    named = {k: _summed_axes(k, edges, counts) for k in _matching(labels, _TOTAL)}
    return [k for k, sums in named.items() if sums and all(sums)]


def count_doubts(labels: NDArray[Any], edges: NDArray[Any], counts: Floats) -> Iterator[str]:
    """For counts from which the `totals` are gone."""
    last = len(labels) - 1
    unnamed = [last] if last > 2 and _summed_axes(last, edges, counts) == [True, True] else []
    for state in sorted({*_matching(labels, _TOTAL), *unnamed}):
        yield (
            f"{labels[state]} is taken for a state, but looks like a row or column of totals; "
            "if it is one, leave it out"
        )
    for name, ends in zip(("row", "column"), edges.T, strict=True):
        sums = np.bincount(ends, counts)
        if (counts % 1).any() and np.allclose(sums[sums > 0], 1, rtol=0, atol=_ROUNDING):
            yield (
                f"every {name} sums to 1, so these look like probabilities, and are taken as one "
                f"step a {name}. Counts are needed: multiply each {name} by its number of steps"
            )
            break


def unassigned(labels: NDArray[Any]) -> list[int]:
    """The states whose labels usually mark a frame without one. Beside −2, −1 is a state."""
    found = _matching(labels, _UNASSIGNED)
    if found and "-2" in map(str, labels):
        return [k for k in found if str(labels[k]) != "-1"]
    return found


def look_spelled(states: Any) -> bool:
    """Whether these may be whole trajectories, with a letter for each state."""
    if not all(isinstance(state, str) for state in states):
        return False
    distinct = set(states)
    letters = [set(state) for state in distinct] if 1 < len(distinct) < len(states) < 8 else []
    alike = letters and 2 * len(set.intersection(*letters)) > len(set.union(*letters))
    varied = 4 * len(distinct) > 3 * len(states) or bool(alike)
    return varied and max(map(len, distinct), default=0) > 1
