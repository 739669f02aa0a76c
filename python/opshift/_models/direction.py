"""Which of two named columns or axes holds where a step starts, and which where it ends."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

_STARTS = "from source src origin orig start prev previous current old before departure"
_ENDS = "to target dst dest destination end next new after arrival"
_SIDES = dict.fromkeys(_STARTS.split(), -1) | dict.fromkeys(_ENDS.split(), 1)
_MEASURES = {"count", "counts", "n", "weight", "time", "date", "year", "lat", "lon", "lng"}
_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[a-z])(?=state|node)")


def _words(name: Any) -> list[str]:
    return [word.lower() for word in _BREAK.split(str(name)) if word]


def side(name: Any) -> int:
    """−1 for a name such as from_state, 1 for one such as next_state, and otherwise 0."""
    return next((_SIDES[word] for word in _words(name) if word in _SIDES), 0)


def named_direction(names: Iterable[Any]) -> tuple[int, int] | None:
    """The positions of (from, to), if one pair of names says so more clearly than any other."""
    parsed = [(side(name), set(_words(name)) - _SIDES.keys()) for name in names]
    if not any(mark for mark, _ in parsed):
        return None
    pairs: dict[tuple[bool, ...], list[tuple[int, int]]] = {}
    for (i, (start, first)), (j, (end, second)) in itertools.permutations(enumerate(parsed), 2):
        both, alike = end - start == 2, first == second
        if (both or (start < end and alike and first)) and not (first | second) & _MEASURES:
            pairs.setdefault((both, alike, not first), []).append((i, j))
    best = pairs[max(pairs)] if pairs else []
    return best[0] if len(best) == 1 else None


def forwards(pairs: Any) -> Any:
    """A DataFrame of two columns in the order (from, to); anything else as it is."""
    names = list(pairs.columns) if hasattr(pairs, "iloc") and pairs.ndim == 2 else []
    return pairs.iloc[:, ::-1] if len(names) == 2 and named_direction(names) == (1, 0) else pairs
