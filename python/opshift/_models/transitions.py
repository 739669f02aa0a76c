"""The steps of a chain's trajectories."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._convert.frames import axis_number
from .._errors import InputError, LabelWarning, invalid
from .._messages import Part, option
from .doubts import look_spelled
from .labels import as_labels, label_list


def _is_column(given: Any) -> bool:
    return bool(getattr(given, "shape", ())[1:] == (1,))


def _along(table: Any, axis: Any) -> list[Any]:
    """The trajectories that lie side by side along this axis."""
    if isinstance(table, list | tuple) and axis == 0:
        return list(table)
    if len(getattr(table, "shape", ())) != 2:
        raise invalid("axis", "is given, but trajectories is no array or table with two axes")
    values = np.asanyarray(table)
    return list(values.T if axis_number(table, axis, 2, "trajectories") else values)


def _doubt_rows(shape: tuple[int, ...]) -> None:
    if len(shape) == 2 and min(shape) > 1:
        LabelWarning._give(
            f"trajectories has shape {shape}, and is taken for {shape[0]} trajectories of "
            f"{shape[1]} frames, which is a guess. Give axis=0 if each row is a trajectory, or "
            "axis=1 if each column is"
        )


def _listed(trajectories: Any) -> dict[str, Any]:
    """Each trajectory, by its name in errors."""
    if _is_column(trajectories):
        return {"trajectories": trajectories}
    if (
        not np.iterable(trajectories)
        or isinstance(trajectories, str)
        or hasattr(trajectories, "columns")
    ):
        raise invalid(
            "trajectories",
            f"is a {type(trajectories).__name__}; it must be a sequence of labels, "
            "or a list of such sequences"
            + "; if each column is one, give axis=1"
            * hasattr(trajectories, "columns"),
        )
    _doubt_rows(getattr(trajectories, "shape", ()))
    if isinstance(trajectories, Mapping):
        trajectories = list(trajectories.values())
    listed = trajectories if isinstance(trajectories, np.ndarray) else list(trajectories)
    if not len(listed) or not np.iterable(listed[0]) or isinstance(listed[0], str):
        if look_spelled(listed):
            LabelWarning._give(
                f"each string, such as {listed[0]!r:.40}, is taken for one state; if each letter "
                "is one, give [list(text) for text in trajectories], and otherwise [trajectories]"
            )
        return {"trajectories": listed}
    if isinstance(listed[0], tuple):
        raise invalid(
            "trajectories",
            "lists tuples, which may be states or trajectories; give a list of "
            "lists, in which a tuple is one state",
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
    states = states.astype(object) if states.dtype.kind == "T" else states  # StringDType
    if states.ndim != 1:
        raise invalid(name, f"has shape {states.shape}; it must be a sequence of labels")
    absent, states = np.ma.getmaskarray(states).copy(), np.ma.getdata(states)
    kinds = set(map(type, states)) if states.dtype.kind == "O" else set()
    if kinds & {list, np.ndarray}:
        raise invalid(name, "holds sequences; it must be a sequence of labels")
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


def steps_of(trajectories: Any, lag: int, gaps: Any, axis: Any = None) -> NDArray[Any]:
    """(m, 2) labels. No step joins two trajectories, or crosses a gap."""
    marks, runs, codes, count = label_list(gaps).tolist(), [], [np.full(1, -1)], 0
    for name, given in _listed(
        trajectories if axis is None else _along(trajectories, axis)
    ).items():
        states, absent = _frames(given, marks, name)
        if len(states) > lag:  # each frame's code is its position, and a gap follows each run
            runs.append(states)
            codes += [np.where(absent, -1, count + np.arange(len(states))), codes[0]]
            count += len(states)
    try:
        steps = _core.steps_of(np.concatenate(codes).astype(np.int32), lag)
    except InputError as error:
        raise error._saying(error._message.reworded(_with_flag)) from None
    return np.concatenate(runs)[steps]


def _with_flag(part: Part) -> str | None:
    return option("lag") if part.kind == "remedy" else None
