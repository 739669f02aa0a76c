"""Right-hand sides: columns that may be keyed by node, or values on a field's cells."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats
from .._messages import advice
from ._field import Field, flat_cells, place_columns, read_block, spans_a_grid
from ._formats.content import Content
from ._formats.marks import doubt_marks
from ._tables.block import framed, table_values
from ._tables.table import Table
from ._text.numbers import label_reader, unguarded

_ADD_ONE = advice("; add one, or give {--rhs_default} 0")
_KEYS = re.compile(
    r"(node|vertex|bus)([ _]?(id|i|name|label|no|nr|num|number|index))?|id|label|name", re.I
)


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
    first = list(map(label_reader(labels), table.cells()[columns[0] :: table.width]))
    matches = len(set(first) & set(labels.tolist())) if len(columns) > 1 else 0
    if matches == len(first) != rows and table.names is None:  # as values, they would not fit
        return columns[0]
    if named or (2 * matches > len(first) and matches >= min(3, len(first))):
        raise table.source.error(
            "a column may hold node ids or values; "
            + advice("name it with {--rhs_key}, or give {--rhs_key} none")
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
            raise content.source.error(advice("{--rhs_key} and {--rhs_columns} need a text table"))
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
            advice("{--rhs_key} needs a graph or a matrix, and a column of values; a field's ")
            + "loads are keyed by a header such as i,j"
        )

    rows: dict[Any, int] = {}
    known, as_label = set(labels.tolist()), label_reader(labels)
    texts, codes = table.ids([key_column])
    for row, code in enumerate(codes[:, 0].tolist()):
        text = unguarded(texts[code])
        label = as_label(text)
        if label not in known or rows.setdefault(label, row) != row:
            raise table.error(
                row, f"node {text!r} is {'listed twice' if label in known else 'not in the graph'}"
            )
    absent = next((label for label in unknowns.tolist() if label not in rows), None)
    if absent is not None and default is None:
        raise table.source.error(f"node {absent!r} has no row" + _ADD_ONE)
    values = np.vstack([table.numbers(chosen), np.full(len(chosen), default or 0.0)])
    return values[[rows.get(label, -1) for label in unknowns.tolist()]], names


def _on_active(
    content: Content, field: Field, values: Floats, default: float | None, lack: str, held: Any
) -> Floats:
    """From a row for each cell of the box, with NaN for no value."""
    active = field.active.ravel()
    absent = np.isnan(values).any(axis=1) & active & ~np.ravel(held)
    if absent.any() and default is None:
        raise content.source.error(f"the cell {field.name_first(absent)} has no {lack}" + _ADD_ONE)
    doubt_marks(content.source, values[active])
    return np.where(np.isnan(values), default or 0.0, values)[active]


def read_loads(
    content: Content,
    field: Field,
    key: str | None,
    columns: Sequence[str],
    default: float | None,
    held: Any = False,
) -> tuple[Floats, list[str] | None]:
    """As `read_columns`, for the active cells. Others, and those `held` fixed, need no value."""
    table, shape, size = content.table, field.values.shape, field.values.size
    unknowns = np.arange(field.values.count())
    if table is not None and key is None:
        keys, coordinates = place_columns(table, len(shape))
        chosen = [table.find(column, "rhs_columns") for column in columns]
        chosen = chosen or [
            c for c in table.data_columns() if c not in keys and not is_remark(table, c)
        ]
        bare = len(shape) == 1 and coordinates and not field.centres  # as -o names a solution
        if keys and chosen and not bare and not set(keys) & set(chosen):
            values: Any = np.full((size, len(chosen)), np.nan)
            cells = field.locate(table, keys, coordinates)
            values[flat_cells(table, cells, shape)] = table.numbers(chosen)
            names = table.names and [table.names[c] for c in chosen]
            return _on_active(content, field, values, default, "row", held), names
    if key not in (None, "none") or columns:
        return read_columns(content, None, unknowns, key, columns, default)
    field.require_aligned(content)
    if table is None or (values := framed(table, shape)) is None:
        values = read_block(content, load_on=size)
    names = None
    if table is not None and values.shape != shape:
        wide = values.ndim == 2 and values.shape[1] > len(shape) > 1
        if wide and key is None and spans_a_grid(values[:, : len(shape)]):
            raise table.source.error(
                "the first columns may place the cells; if so, name them in a header as "
                f"{','.join('ijk'[: len(shape)])}"
                + advice("; if all are loads, give {--rhs_key} none")
            )
        if table.names:
            used = table.data_columns()
            names = [table.names[c] for c in used]
            values = values.reshape(len(values), -1)[:, np.subtract(used, used[0])]
    if values.shape == shape or (values.ndim in (1, 2) and len(values) == size and values.size):
        return _on_active(content, field, values.reshape(size, -1), default, "value", held), names
    if np.isnan(values).any() and values.shape[:1] == unknowns.shape:
        raise content.source.error("a value is missing")
    return values, names
