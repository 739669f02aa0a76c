"""The steps of a chain's trajectories."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, OpshiftWarning, warn
from .doubts import look_spelled
from .labels import as_labels, label_list


def _is_column(given: Any) -> bool:
    return bool(getattr(given, "shape", ())[1:] == (1,))


def _listed(trajectories: Any) -> dict[str, Any]:
    """Each trajectory, by its name in errors."""
    if _is_column(trajectories):
        return {"trajectories": trajectories}
    if (
        not np.iterable(trajectories)
        or isinstance(trajectories, str)
        or hasattr(trajectories, "columns")
    ):
        raise InputError(
            f"trajectories is a {type(trajectories).__name__}; it must be a sequence of labels, "
            "or a list of such sequences"
        )
    if isinstance(trajectories, Mapping):
        trajectories = list(trajectories.values())
    listed = trajectories if isinstance(trajectories, np.ndarray) else list(trajectories)
    if not len(listed) or not np.iterable(listed[0]) or isinstance(listed[0], str):
        if look_spelled(listed):
            message = (
                f"each string, such as {listed[0]!r:.40}, is taken for one state; if each letter "
                "is one, give [list(text) for text in trajectories], and otherwise [trajectories]"
            )
            warn([OpshiftWarning(message)])
        return {"trajectories": listed}
    if isinstance(listed[0], tuple):
        raise InputError(
            "trajectories lists tuples, which may be states or trajectories; give a list of "
            "lists, in which a tuple is one state"
        )
    return {f"trajectories[{index}]": given for index, given in enumerate(listed)}


def _is_missing(state: Any) -> bool:
    """None, NaN, and the masks of NumPy and pandas, which do not even compare."""
    same = state == state
    return state is None or not (isinstance(same, bool | np.bool_) and same)


def _frames(given: Any, gaps: list[Any], name: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The labels, with a filler at the gaps, and where those are."""
    states: Any = label_list(given) if isinstance(given, list | tuple) else np.asanyarray(given)
    states = states[:, 0] if _is_column(states) else states
    if states.ndim != 1:
        raise InputError(f"{name} has shape {states.shape}; it must be a sequence of labels")
    absent, states = np.ma.getmaskarray(states).copy(), np.ma.getdata(states)
    kinds = set(map(type, states)) if states.dtype.kind == "O" else set()
    if kinds & {list, np.ndarray}:
        raise InputError(f"{name} holds sequences; it must be a sequence of labels")
    if kinds - {int, str}:
        absent |= np.fromiter(map(_is_missing, states), bool)
    elif states.dtype.kind == "f":
        absent |= np.isnan(states)
    if gaps:
        absent[~absent] = [state in gaps for state in states[~absent].tolist()]
    if absent.all():
        return states[:0], absent[:0]
    states = states[np.where(absent, np.argmin(absent), np.arange(len(states)))]
    return states if tuple in kinds else as_labels(states, name), absent


def steps_of(trajectories: Any, lag: int, gaps: Any) -> NDArray[Any]:
    """(m, 2) labels. No step joins two trajectories, or crosses a gap."""
    steps, marks = [], label_list(gaps).tolist()
    for name, given in _listed(trajectories).items():
        states, absent = _frames(given, marks, name)
        passed = np.r_[0, np.cumsum(absent)]
        if (whole := passed[lag + 1 :] == passed[: -lag - 1]).any():
            steps.append(np.column_stack([states[:-lag], states[lag:]])[whole])
    if not steps:
        raise InputError(
            f"trajectories holds no step: with lag (--lag) {lag}, one must have more than {lag} "
            "states in a row"
        )
    return np.concatenate(steps)
