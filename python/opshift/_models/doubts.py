"""Labels that may not be states: those of totals, of gaps, and whole trajectories."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TOTAL = re.compile(r"all|σ|((grand|row|col|column)[ _.]?)?(totals?|sums?)|margins?", re.I)
_UNASSIGNED = re.compile(r"-1|<?na>?|#?n/a|nan|null|none|\?|", re.I)


def _matching(labels: NDArray[Any], pattern: re.Pattern[str]) -> list[int]:
    if labels.dtype.kind != "O":
        return [int(k) for k in np.flatnonzero(labels == -1) if pattern.fullmatch("-1")]
    return [k for k, label in enumerate(labels) if pattern.fullmatch(str(label).strip())]


def named_as_total(label: Any) -> bool:
    return bool(_TOTAL.fullmatch(str(label).strip()))


def named_totals(labels: NDArray[Any]) -> list[int]:
    return _matching(labels, _TOTAL)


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
