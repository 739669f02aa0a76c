"""Columns of values that may be keyed by node: right-hand sides in, solutions out."""

import gzip
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats
from .._output.atomic import replacing
from .._output.tables import to_csv
from ._block import table_values
from ._content import Content
from ._numbers import unguarded, whole_number
from ._source import PathLike
from ._table import Table

_KEYS = re.compile(
    r"(node|vertex|bus)([ _]?(id|i|name|label|no|nr|num|number|index))?|id|label|name", re.I
)


def as_label(text: str, labels: NDArray[Any]) -> Any:
    """The label that this text stands for, among labels that are all names or all numbers."""
    number = None if isinstance(labels[0], str) else whole_number(text)
    return text if number is None else number


def is_remark(table: Table, column: int) -> bool:
    return not table.is_numeric(column) and not re.search(
        r"\d", "".join(table.distinct([column])[0])
    )


def _key_column(
    table: Table, key: str | None, labels: NDArray[Any] | None, rows: int
) -> int | None:
    if key is not None:
        return None if key == "none" else table.find(key, "rhs_key")
    columns = table.data_columns()
    if labels is None or table.width < 2 or not columns:
        return None
    named = [c for c in columns if table.names and _KEYS.fullmatch(table.names[c])]
    if len(named) == 1 or not table.is_numeric(columns[0]):
        return (named or columns)[0]
    first = [as_label(cell, labels) for cell in table.cells()[columns[0] :: table.width]]
    matches = len(set(first) & set(labels.tolist())) if len(columns) > 1 else 0
    if matches == len(first) != rows and table.names is None:  # as values, they would not fit
        return columns[0]
    if named or (2 * matches > len(first) and matches >= min(3, len(first))):
        raise table.source.error(
            "a column may hold node ids or values; name it with --rhs-key, or give --rhs-key none"
        )
    return None


def read_columns(
    content: Content,
    labels: NDArray[Any] | None,
    unknowns: NDArray[Any],
    key: str | None = None,
    columns: Sequence[str] = (),
    default: float | None = None,
) -> tuple[Floats, list[str] | None]:
    """The values, in the order of `unknowns` if they are keyed, and the columns' names.

    `labels` has the grounded nodes too, whose rows are ignored. It is None for a grid.
    """
    table = content.table
    if table is None:
        if key not in (None, "none") or columns:
            raise content.source.error("--rhs-key and --rhs-columns need a text table")
        if content.raster is not None:
            raise content.source.error("a raster can only be the load of a field")
        return content.dense(len(unknowns)), None
    key_column = _key_column(table, key, labels, len(unknowns))
    chosen = [table.find(column, "rhs_columns") for column in columns]
    chosen = chosen or [
        c
        for c in table.data_columns()
        if c != key_column and (key_column is None or not is_remark(table, c))
    ]
    names = table.names and [table.names[c] for c in chosen]
    if key_column is None:
        return table_values(table, chosen), names
    if labels is None or not chosen:
        raise table.source.error(
            "--rhs-key needs a graph or a matrix, and a column of values; a field's loads are "
            "keyed by a header such as i,j"
        )

    rows: dict[Any, int] = {}
    known = set(labels.tolist())
    texts, codes = table.ids([key_column])
    for row, code in enumerate(codes[:, 0].tolist()):
        text = unguarded(texts[code])
        label = as_label(text, labels)
        if label not in known or rows.setdefault(label, row) != row:
            raise table.error(
                row, f"node {text!r} is {'listed twice' if label in known else 'not in the graph'}"
            )
    absent = next((label for label in unknowns.tolist() if label not in rows), None)
    if absent is not None and default is None:
        raise table.source.error(f"node {absent!r} has no row; add one, or give --rhs-default 0")
    values = np.vstack([table.numbers(chosen), np.full(len(chosen), default or 0.0)])
    return values[[rows.get(label, -1) for label in unknowns.tolist()]], names


def write_columns(
    path: PathLike, keys: dict[str, NDArray[Any]], values: Floats, names: Sequence[str]
) -> None:
    """CSV with the keys first, or the values alone for .npy. A final .gz compresses."""
    name = os.fspath(path).lower()
    with replacing(path) as raw:
        file: Any = gzip.GzipFile("", "wb", 1, raw, 0) if name.endswith(".gz") else raw
        if name.removesuffix(".gz").endswith(".npy"):
            np.save(file, values[:, 0] if values.shape[1] == 1 else values)
        else:
            mark = "\t" if name.removesuffix(".gz").endswith(".tsv") else ","
            file.write(to_csv([[*keys, *names]], mark).encode())
            for first in range(0, len(values), 65536):
                parts = [
                    column[first : first + 65536].tolist() for column in (*keys.values(), *values.T)
                ]
                file.write(to_csv(zip(*parts, strict=True), mark).encode())
        if file is not raw:
            file.close()
