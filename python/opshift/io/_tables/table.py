"""A text table: rows of equally many cells, perhaps under a header."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._convert.arrays import Floats
from ..._errors import InputError
from ..._messages import Message, advice, option
from .._text.names import Spelling, composed, folded
from .._text.numbers import parse_numbers
from .._text.source import Source
from . import dialect, reprs
from .rows import Rows

Column = int | str


class Table(Rows):
    """The cells, by column."""

    aside: int | None = None  # the column that tells repeats apart

    @classmethod
    def detect(cls, source: Source, lines: list[str]) -> "Table":
        """Finds the delimiter, and passes over a title. An all-text first row is the header."""
        table = cls(source, lines)
        stated = re.fullmatch(r"sep=([,;\t|])", table.lines[0].strip(' "')) if table.lines else None
        if stated:
            table.drop(1)
        if not table.lines:
            raise table.no_data("it holds no data")
        later = dialect.sample(table.lines)
        dicts = list(filter(None, map(reprs.find_dict, later)))
        plain = [cells for cells, _ in dicts] or table.lines
        table.delimiter = stated[1] if stated else dialect.find_delimiter(plain, source.format)
        table.width = dialect.usual_width(plain, table.delimiter)
        if dicts:
            table._restore_rows()
            table._spread_dicts()
        else:
            table._find_header()
            if not table.lines:
                raise table.no_data("it holds a header, but no data")
            table._restore_rows()
            if table.names is None and source.format.header is not False:
                table.names = table._commented_header()
                table.commented = table.names is not None
        source.require("max_entries", table.width * len(table.lines), "the number of cells")
        return table

    def cells(self) -> list[str]:
        """All of them, row after row."""
        if self._cells is None:
            mark = None if self.delimiter == " " else self.delimiter
            if any('"' in line for line in self.lines):
                rows = [self.row(i) for i in range(len(self.lines))]
                counts, cells = list(map(len, rows)), list(itertools.chain.from_iterable(rows))
                for i, line in enumerate(self.lines):
                    if line.count('"') % 2:
                        raise self.error(i, "a quotation mark is not closed")
            else:
                counts = [len(line.split(mark)) for line in self.lines]
                cells = list(map(str.strip, self.delimiter.join(self.lines).split(mark)))
            if counts.count(self.width) != len(counts):
                row = next(i for i, count in enumerate(counts) if count != self.width)
                raise self._ragged(row, counts[row])
            self._cells = cells
        return self._cells

    def _select(self, columns: Sequence[int]) -> list[str]:
        cells, picked = self.cells(), [""] * (len(columns) * len(self.lines))
        for k, column in enumerate(columns):
            picked[k :: len(columns)] = cells[column :: self.width]
        return picked

    def numbers(self, columns: Sequence[int]) -> Floats:
        decimal, semicolons = self._decimal, self.delimiter == ";"
        usual = decimal or ("," if semicolons else ".")
        values = _core.scan_numbers(self.lines, self.delimiter, self.width, columns, usual)

        def fail(index: int, message: str) -> InputError:
            row = index // len(columns)
            heads = row == 0 and (self.names is None or self.commented)
            if heads and Message(message).code == "not_a_number":
                message += advice("; if this is a header, set {header}")
            return self.error(row, message)

        if values is None:
            values = parse_numbers(self._select(columns), decimal, semicolons, fail)
        return values.reshape(-1, len(columns))

    def distinct(self, columns: Sequence[int]) -> tuple[list[str], NDArray[np.int64]]:
        """The different texts in these columns, and each cell's position among them."""
        found = _core.scan_distinct(self.lines, self.delimiter, self.width, columns)
        if found is not None:
            texts = found[0]
            apart = "".join(texts).isascii() or len(set(map(composed, texts))) == len(texts)
            if apart and list(map(str.strip, texts)) == texts:
                return found
        positions: dict[str, int] = {}
        cells = map(Spelling(), self._select(columns))
        codes = [positions.setdefault(cell, len(positions)) for cell in cells]
        return list(positions), np.array(codes, dtype=np.int64).reshape(-1, len(columns))

    def ids(self, columns: Sequence[int]) -> tuple[list[str], NDArray[np.int64]]:
        """`distinct`, for columns of node ids."""
        texts, codes = self.distinct(columns)
        doubtful = self.source.guessed_encoding and not "".join(texts).isascii()
        if doubtful or "" in texts:
            code = next(k for k, t in enumerate(texts) if not t or (doubtful and not t.isascii()))
            cause = advice("a name is not UTF-8; set {encoding}, such as cp1252")
            raise self.error_at(codes, code, cause if texts[code] else "a node id is missing")
        return texts, codes

    def error_at(self, codes: NDArray[np.int64], code: int, message: str) -> InputError:
        """At the first row that holds this one of the `distinct` texts."""
        return self.error(int(np.argmax((codes == code).any(axis=1))), message)

    def integers(self, columns: Sequence[int]) -> NDArray[np.int64] | None:
        """None unless every cell is plainly one."""
        return _core.scan_integers(self.lines, self.delimiter, self.width, columns)

    def data_columns(self) -> list[int]:
        """All but those that are empty throughout, and the row numbers that pandas and R write."""
        first, names = self.row(0), self.names
        columns = [
            c
            for c in range(self.width)
            if c != self.aside
            and (c >= len(first) or first[c] or (names and names[c]) or any(self.distinct([c])[0]))
        ]
        if names and names[0] in ("", "Unnamed: 0") and columns[:1] == [0] and len(columns) > 1:
            counted = self.integers([0])
            if (
                counted is not None
                and counted[0, 0] in (0, 1)
                and (np.diff(counted[:, 0]) == 1).all()
            ):
                return columns[1:]
        return columns

    def require_apart(self, columns: Sequence[int | None]) -> None:
        if self.aside is not None and self.aside in columns:
            raise self.source.error(
                f"--repeats names {self.describe([self.aside])}, which is in use as a place or a "
                "value; it needs a column of its own"
            )

    def is_numeric(self, column: int) -> bool:
        rows = (
            dialect.split(line, self.delimiter)
            for line in [self.lines[0], *dialect.sample(self.lines)]
        )
        return any(column < len(row) and not dialect.is_word(row[column]) for row in rows)

    def describe(self, columns: Sequence[int]) -> str:
        shown = [self.names[c] if self.names else str(c + 1) for c in columns[:8]]
        return ", ".join(shown + ["..."] * (len(columns) > 8))

    def find(self, column: Column, name: str) -> int:
        """By its name in the header, or by its number, counted from 1."""
        names = self.names or []
        for fold in str, composed, folded:
            matches = [c for c, given in enumerate(names) if fold(given) == fold(str(column))]
            if len(matches) > 1:
                raise self.source.error(
                    f"several columns are called {column!r}; give " + option(name) + " a number"
                )
            if matches and isinstance(column, str):
                return matches[0]
        if re.fullmatch(r"[0-9]{1,9}", str(column)) and 1 <= int(column) <= self.width:
            return int(column) - 1
        raise self.source.error(
            option(name) + f" is {column!r}, but the columns are "
            f"{self.describe(range(self.width))} (numbers count from 1)"
        )
