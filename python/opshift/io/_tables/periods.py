"""The column of a long table that tells its repeats apart."""

import numpy as np
from numpy.typing import NDArray

from .._text.numbers import MISSING, SPREADSHEET_ERROR, parse_labels
from .._text.source import Source
from .edge_list import settle_header
from .table import Column, Table


def take_periods(
    source: Source, table: Table | None, column: Column
) -> tuple[Table, NDArray[np.int64]]:
    """The table, with that column set aside, and each row's repeat, counted from 0."""
    if table is None:
        raise source.error("--repeats names a column of a text table, and this is none")
    settle_header(table, [column])
    table.aside = table.find(column, "repeats")
    texts, codes = table.distinct([table.aside])
    for code, text in enumerate(texts):
        if not text or text.lower() in MISSING or SPREADSHEET_ERROR.match(text):
            raise table.error_at(codes, code, f"the value of {column} is missing")
    return table, np.unique(parse_labels(texts), return_inverse=True)[1][codes[:, 0]]
