"""The column of a long table that tells its repeats or runs apart."""

import numpy as np
from numpy.typing import NDArray

from ..._output.memory import require_room
from .._text.names import case_doubts
from .._text.numbers import MISSING, SPREADSHEET_ERROR, parse_labels
from .._text.source import Source
from .edge_list import settle_header
from .table import Column, Table

_VALUE_BYTES = 40  # at least, while the repeats are laid out and their noise is learned


def periods_of(table: Table, column: int) -> NDArray[np.int64]:
    """Each row's repeat, counted from 0."""
    texts, codes = table.distinct([column])
    for code, text in enumerate(texts):
        if not text or text.lower() in MISSING or SPREADSHEET_ERROR.match(text):
            raise table.error_at(codes, code, f"the value of {table.describe([column])} is missing")
    for doubt in case_doubts(texts):
        table.source.warn(f"in {table.describe([column])}, {doubt}")
    return np.unique(parse_labels(texts), return_inverse=True)[1][codes[:, 0]]


def grouped(periods: NDArray[np.int64]) -> list[NDArray[np.intp]]:
    """Each repeat's rows, in their order."""
    return np.split(np.argsort(periods, kind="stable"), np.cumsum(np.bincount(periods))[:-1])


def require_room_for(source: Source, repeats: int, places: int, noun: str) -> None:
    """Every repeat gets a value for every place, however few rows it has."""
    require_room(
        _VALUE_BYTES * repeats * places,
        f"{source.name}: {repeats:,} repeats of {places:,} {noun}",
        "a repeat is one measurement of the whole system, so --repeats needs a column that many "
        "rows share, such as the day",
    )


def take_periods(
    source: Source, table: Table | None, column: Column
) -> tuple[Table, NDArray[np.int64]]:
    """The table, with that column set aside, and `periods_of` it."""
    if table is None:
        raise source.error("--repeats names a column of a text table, and this is none")
    settle_header(table, [column])
    table.aside = table.find(column, "repeats")
    return table, periods_of(table, table.aside)
