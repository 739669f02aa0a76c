"""The transitions of a chain: from trajectories and cross tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import as_count
from .._convert.frames import is_default
from .._errors import InputError
from .labels import as_labels, label_list


def steps_of(trajectories: Any, lag: int) -> NDArray[Any]:
    """(m, 2) labels. No step joins two trajectories."""
    lag = as_count(lag, "lag")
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
    several = len(listed) and np.iterable(listed[0]) and not isinstance(listed[0], str)
    if several and isinstance(listed[0], tuple):
        raise InputError(
            "trajectories lists tuples, which may be states or trajectories; give a list of "
            "lists, in which a tuple is one state"
        )
    steps = []
    for index, given in enumerate(listed if several else [listed]):
        name = f"trajectories[{index}]" if several else "trajectories"
        tuples = isinstance(given, list) and any(isinstance(state, tuple) for state in given)
        states = label_list(given) if tuples else as_labels(given, name)
        if states.ndim != 1:
            raise InputError(f"{name} has shape {states.shape}; it must be a sequence of labels")
        if len(states) > lag:
            steps.append(np.column_stack([states[:-lag], states[lag:]]))
    if not steps:
        raise InputError(f"trajectories holds no step: one must have more than {lag} states")
    return np.concatenate(steps)


def aligned_table(table: Any) -> Any:
    """A cross table lacks the row of a state that is never left, and likewise a column."""
    rows, columns = table.index, table.columns
    if not (rows.is_unique and columns.is_unique and rows.isin(columns).any()) or is_default(rows):
        return table
    labels = rows.append(columns[~columns.isin(rows)])
    return table.reindex(index=labels, columns=labels, fill_value=0)
