"""A text table as a block of numbers, in which every row and column keeps its place."""

import re
from dataclasses import replace

import numpy as np

from ..._convert.arrays import Floats
from ..._errors import InputError
from ..._messages import advice
from .._text.numbers import parse_with_gaps
from .table import Table

_TRUTH = {"true": "1", "false": "0"}


def _check_commas(table: Table, lenient: bool) -> None:
    """Rows such as 1,5 may be two numbers or one. If `lenient`, they are two, with a warning."""
    form = table.source.format
    unstated = table.names is None and form.delimiter is form.decimal is None
    if not unstated or (table.delimiter, table.width) != (",", 2):
        return
    if not all(re.fullmatch(r"[-+]?\d+,\d+", line) for line in table.lines):
        return
    tails = table.cells()[1::2]
    padded = any(len(tail) > 1 and tail[0] == "0" for tail in tails)
    # Decimals are written to a fixed length, or else without final zeros.
    whole = len(set(map(len, tails))) > 1 and any(re.fullmatch(r"\d+0", tail) for tail in tails)
    if whole and not padded:
        return
    doubt = f"{table.lines[0]!r} may be two whole numbers or one with a decimal comma; "
    doubt += advice("set {delimiter} or {decimal} to ','")
    if padded or not lenient:
        raise table.error(0, doubt)
    table.source.warn(doubt + ". It is read as two", table.line_number(0))


def _check_counted(table: Table, cells: bool) -> None:
    """pandas numbers the columns from 0. A load may well start so, but a field hardly does."""
    first = table.row(0)
    if table.names is not None or table.source.format.header is not None:
        return
    if first != list(map(str, range(len(first)))) or (len(first) == 1 and not cells):
        return
    fractions = any(re.search(r"[.eE]", line) for line in table.lines[1:]) or (
        table.delimiter != "," and any("," in line for line in table.lines[1:])
    )
    if fractions or (cells and len(first) > 2 and len(table.lines) > 1):
        raise table.error(0, advice("this row may be data or column numbers; set {header}"))


def table_values(table: Table, columns: list[int], lenient: bool = False) -> Floats:
    """The numbers in these columns, unless the table could be read in two ways."""
    if not columns:
        raise table.source.error("it holds no column of values")
    _check_commas(table, lenient)
    values = table.numbers(columns)
    _check_counted(table, cells=False)
    return values


def _with_tabs(table: Table) -> Table:
    """Tabs between numbers count as white space, which would close the gaps between them."""
    source, tabs = table.source, {line.count("\t") for line in table.lines}
    gaps = any("\t\t" in line.strip() for line in table.lines)
    ragged = "\t" in table.lines[0] and len({len(line.split()) for line in table.lines}) > 1
    if table.delimiter != " " or source.format.delimiter or len(tabs) > 1 or not (gaps or ragged):
        return table
    if not ragged:
        raise source.error(
            "two tabs in a row may be an empty cell or padding; "
            + advice("set {delimiter} to a tab or a space")
        )
    source.format = replace(source.format, delimiter="\t")
    return Table.detect(source, table._all)


def _inner_columns(table: Table) -> list[int]:
    columns = table.data_columns()
    if not columns:
        raise table.source.error("it holds no column of values")
    return list(range(columns[0], columns[-1] + 1))


def _empty_row(table: Table) -> str:
    if table.width == 1:
        return '""'
    tabs = table.delimiter == " " and "\t" in table.lines[0]
    return ("\t" if tabs else table.delimiter) * (table.width - 1)


def doubt_margins(table: Table) -> None:
    """Empty cells around a block may be a spreadsheet's padding, or cells without a value."""
    columns, empty = _inner_columns(table), _empty_row(table)
    above, below = table.line_number(0) - 1, table.line_number(len(table.lines) - 1)
    tabs = table.delimiter == " "
    margins = {
        "first column": columns[0] > 0 or (tabs and all(r[0] == "\t" for r in table.lines)),
        "last column": columns[-1] < table.width - 1
        or (tabs and all(r[-1] == "\t" for r in table.lines)),
        "first row": table._all[above - 1 : above] == [empty],
        "last row": table._all[below : below + 1] == [empty],
    }
    if table.names and not table.commented:  # a column of cells would have a name
        margins["first column"] = margins["last column"] = False
    if found := [name for name, present in margins.items() if present]:
        table.source.warn(
            f"the empty {' and '.join(found)} {'are' if found[1:] else 'is'} left out, so the "
            "field is smaller; if those are inactive cells, write NaN in them"
        )


def _empty_rows(table: Table) -> list[int]:
    """The line numbers of the rows of empty cells that lie between the others."""
    empty = _empty_row(table)
    first, last = table.line_number(0), table.line_number(len(table.lines) - 1)
    return [k for k, line in enumerate(table._all[first:last], first + 1) if line == empty]


def whole_block(table: Table) -> Floats:
    """A block in which no value may be missing."""
    table = _with_tabs(table)
    values = table_values(table, _inner_columns(table), lenient=True)
    if empty := _empty_rows(table):
        raise table.source.error("the values of this row are missing", empty[0])
    return values


def _parsed(table: Table, cells: list[str], width: int, truths: bool) -> Floats:
    def fail(index: int, message: str) -> InputError:
        return table.error(index // width, message)

    cells = [_TRUTH.get(cell.lower(), cell) for cell in cells] if truths else cells
    return parse_with_gaps(cells, table.source.format.decimal, table.delimiter == ";", fail)


def with_gaps(table: Table, columns: list[int], truths: bool = False) -> Floats:
    """The numbers in these columns, with NaN where one is missing. With `truths`, TRUE is 1."""
    try:
        return table.numbers(columns)
    except InputError:
        values = _parsed(table, table._select(columns), len(columns), truths)
        return values.reshape(-1, len(columns))


def framed(table: Table, shape: tuple[int, ...]) -> Floats | None:
    """A block of this known shape, if the table is one whose margins count.

    Then empty outer rows and columns are cells too, and pandas' column numbers are none.
    """
    if len(shape) != 2 or shape[1] < 2 or table.source.format.header:
        return None
    mark = "\t" if table.delimiter == " " else table.delimiter
    lines = [line for line in table._all if mark in line]
    if len(lines) - shape[0] not in (0, 1) or len(table.lines) > len(lines):
        return None
    rows = [[cell.strip(' "') for cell in line.split(mark)] for line in lines]
    if any(len(row) != shape[1] for row in rows):
        return None
    counted = rows[0] == list(map(str, range(shape[1]))) and table.source.format.header is None
    if len(rows) > shape[0] and counted:
        del rows[0]
    elif len(rows) > shape[0] or all(cell.lower() not in ("", *_TRUTH) for r in rows for cell in r):
        return None
    try:
        return _parsed(table, [cell for row in rows for cell in row], 1, True).reshape(shape)
    except InputError:  # a header or a comment is among the lines
        return None


def block_values(table: Table, load: bool) -> Floats:
    """NaN where a value is missing. Inner empty rows and columns are kept."""
    table = _with_tabs(table)
    _check_commas(table, lenient=False)
    values = with_gaps(table, _inner_columns(table))
    _check_counted(table, cells=not load)
    if not load:
        doubt_margins(table)
    if empty := _empty_rows(table):
        skipped = np.ones(len(table._all) + 1, dtype=bool)
        skipped[table.line_number(0) :] = False
        skipped[np.array(table._skipped, dtype=np.int64) + 1] = True
        values = np.insert(values, np.cumsum(~skipped)[empty], np.nan, axis=0)
    return values
