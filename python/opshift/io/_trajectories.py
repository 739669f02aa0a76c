"""Trajectories of a chain: a state a line, an array, or a table with columns of states and runs."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import LabelWarning
from .._messages import advice
from .._models.doubts import look_spelled
from ._formats.content import Content
from ._graph import note
from ._tables.dialect import is_word, looks_like_header
from ._tables.edge_list import plain_names
from ._tables.periods import grouped, periods_of
from ._tables.table import Column, Table
from ._tables.times import doubt_order, in_order
from ._tables.units import drop_units
from ._text.names import composed
from ._text.numbers import MISSING, SPREADSHEET_ERROR, is_number, parse_labels, whole_number

_STATE = re.compile(r"((micro|macro)?state|cluster|class|label|dtraj)(s|es|id|name)?")
_RUN = re.compile(r"(run|traj|trajectory|episode|session|sequence|replica|subject)(id|no|nr)?")
_TIME = re.compile(r"t|time([munpf]?s)?|timestamp|frame|step|date|day|year|index")
_REMARK = re.compile(r"(remark|comment|note)s?")
_MOST_TITLE_LINES = 10

# The different texts, and for each run its frames' positions among them, with −1 for a gap.
_Coded = tuple[list[str], list[NDArray[Any]]]


def _from_array(content: Content, array: NDArray[Any]) -> _Coded:
    if array.ndim not in (1, 2) or not array.size or array.dtype.kind not in "iufUS":
        raise content.source.error(
            f"it holds {array.dtype} of shape {array.shape}; give a sequence of states, or a row "
            "for each trajectory"
        )
    rows = array.reshape(1, -1) if array.shape[1:] in ((), (1,)) else array
    if len(rows) > rows.shape[1]:
        content.source.warn(
            f"its {len(rows)} rows are taken for trajectories of {rows.shape[1]} frames; if the "
            "frames run down the columns, transpose it"
        )
    values, codes = np.unique(rows, return_inverse=True)
    return values.astype(str).tolist(), list(codes.reshape(rows.shape))


def _with_whole_lines(table: Table) -> Table:
    """Spaces in lines of uneven length belong to the states' names."""
    source = table.source
    if table.delimiter != " " or source.format.delimiter or table.names:
        return table
    if not is_word(table.lines[-1].split()[0]):
        return table
    if not table._dropped and len({len(line.split()) for line in table.lines}) == 1:
        return table
    source.format = replace(source.format, delimiter=",")
    return Table.detect(source, table._all)


def _is_single(table: Table) -> bool:
    """One column, though a delimiter may end each line."""
    return table.width == 1 or table.data_columns() == [0]


def _drop_title(table: Table) -> None:
    """Above one column of names, only a header such as state shows where the title ends."""
    top = table.lines[: _MOST_TITLE_LINES + 1]
    header = next((k for k, name in enumerate(plain_names(top)) if _STATE.fullmatch(name)), 0)
    if header and set(top[: header + 1]).isdisjoint(table.lines[header + 1 :]):
        table.drop(header)


def _settle_header(table: Table, chosen: list[Column | None]) -> None:
    """Above names, a header looks like any other row."""
    if table.source.format.header is None and not table.names and _is_single(table):
        _drop_title(table)
    first, headed = table.row(0), table.names and not table.commented
    if table.source.format.header is not None or headed or not looks_like_header(first):
        return
    if any(map(_STATE.fullmatch, plain_names(first))) or any(name in first for name in chosen):
        table.take_header()
        if not table.lines:
            raise table.no_data("it holds a header, but no data")
    elif (
        _is_single(table)
        and table.lines.count(table.lines[0]) == 1
        and not look_spelled(table.lines)
    ):
        raise table.error(0, advice("this row may be a header or a state; set {header}"))


def _columns(
    table: Table, state: Column | None, run: Column | None
) -> tuple[int, int | None, int | None]:
    """Those of the states, the runs and the time."""
    names, left = plain_names(table.names), table.data_columns()

    def take(given: Column | None, name: str, usual: re.Pattern[str]) -> int | None:
        found = [c for c in left if names and usual.fullmatch(names[c])]
        column = found[0] if len(found) == 1 else None
        column = column if given is None else table.find(given, name)
        left[:] = [c for c in left if c != column]
        return column

    states = take(state, "state", _STATE)
    runs = None if run == "none" else take(run, "run", _RUN)
    time = take(None, "time", _TIME) if states is not None or len(left) > 1 else None
    if states is not None:
        take(None, "remark", _REMARK)
    if states is None and len(left) == 1:
        states = left.pop()
    if states is None or states == runs or (left and run is runs is None):
        raise table.source.error(
            f"it has the columns {table.describe(range(table.width))}; name that of the states "
            "with --state, and that of the runs with --run, or give --run none"
        )
    return states, runs, time


def _with_empty_lines(table: Table, codes: NDArray[Any]) -> NDArray[Any]:
    """In a single column they are empty cells, unless one follows every line."""
    first, last = table.line_number(0), table.line_number(len(codes) - 1)
    inner = [index for index in table._skipped if first <= index < last]
    rows = [at - first + 1 - k for k, at in enumerate(inner) if not table._all[at].strip(' \t,;"')]
    return codes if len(set(rows)) == len(codes) - 1 else np.insert(codes, rows, -1)


def _from_table(table: Table, state: Column | None, run: Column | None) -> _Coded:
    table = _with_whole_lines(table)
    _settle_header(table, [state, run])
    if len(table.lines) == 1 and state is None and not table.names:
        texts, codes = table.distinct(range(table.width))
        return texts, [codes[0]]
    states, runs, time = _columns(table, state, run)
    drop_units(table, [states], time)
    texts, codes = table.distinct([states])
    if table.source.guessed_encoding and not "".join(texts).isascii():
        raise table.source.error(advice("a name is not UTF-8; set {encoding}, such as cp1252"))
    name = table.names[states] if table.names and not table.commented else ""
    if is_word(name) and name in texts:
        raise table.error_at(codes, texts.index(name), f"the header {name!r} occurs again")
    if _is_single(table):
        return texts, [_with_empty_lines(table, codes[:, 0])]
    groups = [np.arange(len(codes))] if runs is None else grouped(periods_of(table, runs))
    if time is not None:
        groups = in_order(table, time, groups)
    else:
        others = [c for c in table.data_columns() if c not in (states, runs)]
        named = [c for c, name in enumerate(plain_names(table.names)) if _TIME.fullmatch(name)]
        doubt_order(table, others, named, groups)
    return texts, [codes[rows, 0] for rows in groups]


def _coded(content: Content, state: Column | None, run: Column | None) -> list[_Coded]:
    if content.table is not None:
        return [_from_table(content.table, state, run)]
    if content.matrix is not None:
        raise content.source.error("it is a sparse matrix; for counts, give --kind markov")
    if state is not None or run is not None:
        raise content.source.error("--state and --run name columns of a table, and this is none")
    unnamed = content._array is None and all(name.startswith("arr_") for name in content.arrays)
    arrays = list(content.arrays.values()) if unnamed else []
    return [_from_array(content, array) for array in arrays or [content.chosen_array()]]


def _states(content: Content, texts: list[str], gaps: list[str]) -> list[str]:
    """Those of the texts that are no gaps. Among names, NA may be one more."""
    numbers = set(map(whole_number, gaps)) - {None}
    marks = set(map(composed, gaps))
    kept = [t for t in texts if t and composed(t) not in marks and whole_number(t) not in numbers]
    present = [t for t in kept if t.lower() not in MISSING and not SPREADSHEET_ERROR.match(t)]
    if odd := [text for text in present if text.isdecimal() and not text.isascii()]:
        raise content.source.error(f"the state {odd[0]!r} must be written with the digits 0 to 9")
    if not all(map(is_number, present)):
        return kept
    for text in present:
        if whole_number(text) is None and not text.isdigit():
            raise content.source.error(
                f"the state {text} is not a whole number; sort measurements into classes first"
            )
    return present


def read_trajectories(
    contents: list[Content], state: Column | None, run: Column | None, gaps: list[str]
) -> tuple[list[Any], NDArray[Any], tuple[str, ...]]:
    """The trajectories, masked at their gaps; the states' labels; and notes on what was read."""
    parts = [
        (texts, _states(content, texts, gaps), runs)
        for content in contents
        for texts, runs in _coded(content, state, run)
    ]
    names = list(dict.fromkeys(text for _, states, _ in parts for text in states))
    if not names:
        raise contents[0].source.error("no frame has a state")
    labels, trajectories = parse_labels(names), []
    everywhere = {name: k for k, name in enumerate(names)}
    for texts, states, runs in parts:
        places = {name: everywhere[name] for name in states}
        numbers = np.array([*(places.get(text, -1) for text in texts), -1])
        trajectories += [np.ma.array(labels[numbers[r]], mask=numbers[r] < 0) for r in runs]
    if all(look_spelled(frames.compressed()) for frames in trajectories):
        LabelWarning._give(
            f"each line, such as {names[0]!r:.40}, is taken for one state; if it is a whole "
            "trajectory, give each a file with one state a line"
        )
    count, frames = len(trajectories), sum(map(len, trajectories))
    read = f"{count} trajector{'ies' if count > 1 else 'y'}, {frames} frames, from first to last"
    missing = int(sum(map(np.ma.count_masked, trajectories)))
    split = note(missing, "frame", "without a state {} left out, and no step crosses a gap")
    return trajectories, np.unique(labels), (read, *split)
