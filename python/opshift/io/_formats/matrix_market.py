"""Matrix Market files, read strictly: the right value, or an error with the line."""

import re

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..._convert.arrays import Floats, Sparse
from .._tables.table import Table
from .._text.source import Source

_WORDS = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric", "skew-symmetric"),
)
Indices = NDArray[np.int64]


def banner_line(lines: list[str]) -> int | None:
    """Its index, if the comments at the top hold one."""
    for index, line in enumerate(lines):
        start = line.lstrip()[:16].lower()
        if re.match(r"%+\s*matrixmarket", start):
            return index
        if start[:1] not in "#%":
            break
    return None


def _banner(source: Source, lines: list[str]) -> list[str]:
    index = banner_line(lines)
    if index is None:
        raise source.error("it has no %%MatrixMarket banner", 1)
    words = lines[index].lower().partition("matrixmarket")[2].split()
    if "complex" in words or "hermitian" in words:
        raise source.error("complex matrices are not supported", index + 1)
    known = len(words) == 4 and all(
        word in allowed for word, allowed in zip(words, _WORDS, strict=True)
    )
    if not known or words[1:3] == ["array", "pattern"]:
        expected = " ".join("|".join(allowed) for allowed in _WORDS)
        raise source.error(f"the banner must read %%MatrixMarket {expected}", index + 1)
    return words[1:]


def _sizes(table: Table, count: int) -> list[int]:
    cells = table.row(0) if table.lines else []
    if len(cells) != count or not all(re.fullmatch(r"[0-9]{1,30}", cell) for cell in cells):
        raise table.error(
            0, f"expected the size line: rows, columns{' and entries' * (count == 3)}"
        )
    return list(map(int, cells))


def _coordinates(table: Table, shape: tuple[int, int]) -> tuple[Indices, Indices]:
    places = table.numbers([0, 1])
    good = ((places >= 1) & (places <= shape) & (places % 1 == 0)).all(axis=1)
    if not good.all():
        raise table.error(
            int(np.argmin(good)),
            f"the indices must be whole numbers from 1 to {shape[0]} and to {shape[1]}",
        )
    rows, columns = places.astype(np.int64).T - 1
    return rows, columns


def _one_triangle(
    table: Table, rows: Indices, columns: Indices, values: Floats, sign: int
) -> NDArray[np.bool_]:
    """The entries to keep of a symmetric file: where it holds both triangles, they must agree."""
    upper = rows < columns
    if not upper.any() or not (rows > columns).any():
        return np.ones(len(rows), dtype=bool)
    keys = np.maximum(rows, columns) * (1 + max(rows.max(), columns.max())) + np.minimum(
        rows, columns
    )
    _, pair = np.unique(keys, return_inverse=True)
    twice = upper & (np.bincount(pair, ~upper) > 0)[pair]
    above, below = (np.bincount(pair, values * side)[pair] for side in (upper, ~upper))
    differs = twice & ~np.isclose(above, sign * below, rtol=1e-12, atol=0)
    if differs.any():
        k = int(np.argmax(differs))
        raise table.error(
            k, f"entry ({rows[k] + 1}, {columns[k] + 1}) contradicts its mirror image"
        )
    return np.asarray(~twice)


def read_market(source: Source, lines: list[str]) -> Sparse:
    storage, field, symmetry = _banner(source, lines)
    table = Table(source, lines)
    height, width, *stated = _sizes(table, 3 if storage == "coordinate" else 2)
    size_line, skew = table.line_number(0), symmetry == "skew-symmetric"
    if symmetry != "general" and height != width:
        raise source.error(f"a {symmetry} matrix must be square", size_line)
    stored = height * width if symmetry == "general" else height * (height + 1) // 2 - skew * height
    count = stated[0] if stated else stored
    source.require("max_entries", max(count, height, width), "the stated size", size_line)
    table.drop(1)
    if len(table.lines) != count:
        cause = "; the file may be cut short" if len(table.lines) < count else ""
        message = (
            f"line {size_line} promises {count} entries, but there are {len(table.lines)}{cause}"
        )
        raise table.error(min(count, len(table.lines) - 1), message)

    source.require_backed(
        max(height, width), 2 * count, "rows or columns without an entry", size_line
    )

    table.width = 1 if storage == "array" else 2 if field == "pattern" else 3
    if storage == "coordinate":
        rows, columns = _coordinates(table, (height, width))
    elif symmetry == "general":
        columns, rows = np.divmod(np.arange(count), max(height, 1))
    else:
        columns, rows = np.triu_indices(height, int(skew))
    values = np.ones(count) if field == "pattern" else table.numbers([table.width - 1])[:, 0]
    if field == "unsigned-integer" and (values < 0).any():
        raise table.error(int(np.argmax(values < 0)), "an unsigned integer must not be negative")
    if skew and (diagonal := (rows == columns) & (values != 0)).any():
        raise table.error(int(np.argmax(diagonal)), "a skew-symmetric matrix has a zero diagonal")

    if symmetry != "general":
        sign = -1 if skew else 1
        kept = _one_triangle(table, rows, columns, values, sign)
        mirrored = kept & (rows != columns)
        rows, columns = np.r_[rows[kept], columns[mirrored]], np.r_[columns[kept], rows[mirrored]]
        values = np.r_[values[kept], sign * values[mirrored]]
    matrix: Sparse = sp.csr_array((values, (rows, columns)), shape=(height, width))
    if not np.isfinite(matrix.data).all():
        raise source.error("repeated entries add up to more than a double can hold")
    if field == "pattern":
        matrix.data[:] = np.sign(matrix.data)  # an entry that is listed twice is still just present
    if storage == "array":
        matrix.eliminate_zeros()
    return matrix
