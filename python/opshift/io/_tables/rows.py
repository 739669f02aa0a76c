"""Which lines of a text table are its rows, and which its title, header and comments."""

import itertools
import re

from ... import _core
from ..._errors import InputError
from ..._messages import advice
from .._text.numbers import SPREADSHEET_ERROR, is_number, unguarded
from .._text.source import Source
from . import comments, dialect, reprs

_MOST_TITLE_LINES = 10
_FILLER = " \t,;"
_REMARK = re.compile(r"(?<=\d)\s+[#%]\s[^\"]*$")


def _has_content(line: str) -> bool:
    stripped = line.lstrip()
    comment = stripped[:1] in "#%" and not SPREADSHEET_ERROR.match(stripped)
    return not comment and line.strip(_FILLER + '"') != ""


class Rows:
    """`lines` has no comments or empty rows. `names` is the header, or None."""

    def __init__(self, source: Source, lines: list[str]) -> None:
        self.source, self._all = source, lines
        self._dropped = 0  # lines with content above the first row
        self.names: list[str] | None = None
        self.commented = False  # the names come from a comment, which may be mere prose
        self.from_dicts = False  # the names are the keys of attribute dicts
        self.switched_off = 0  # comments that look like rows
        self.delimiter, self.width = " ", 0
        self._decimal = source.format.decimal
        self._cells: list[str] | None = None
        longest, doubtful = _core.survey_lines(lines)
        if longest > source.format.max_line:
            source.require(
                "max_line", longest, "its length", list(map(len, lines)).index(longest) + 1
            )
        self._skipped = [index for index in doubtful if not _has_content(lines[index])]
        kept = lines.copy()
        for index in doubtful:
            kept[index] = _REMARK.sub("", kept[index])
        for index in self._skipped:
            kept[index] = ""
        self.lines = reprs.plain(list(filter(None, kept)))

    def _find_header(self) -> None:
        top = [self.row(i) for i in range(min(len(self.lines), _MOST_TITLE_LINES + 2))]
        later = [dialect.split(line, self.delimiter) for line in dialect.sample(self.lines)]
        columns = zip(self.row(-1), *later[1:], strict=False)
        numbered = any(not any(map(dialect.is_word, column)) and any(column) for column in columns)

        # Where rows have one filled cell, a title has no look of its own.
        lone = sum(sum(map(bool, row)) == 1 and dialect.is_word(row[0]) for row in later)
        padded = self.width > 1 and 2 * lone <= len(later)

        def is_header(i: int) -> bool:
            return len(top[i]) == self.width and dialect.looks_like_header(top[i])

        def is_wide_title(i: int) -> bool:
            """As many words as there are columns. With names below, they may be data."""
            numbers = all(map(is_number, top[min(i + 2, len(top) - 1)]))
            return self.delimiter == " " and numbers and is_header(i) and is_header(i + 1)

        first = 0
        while first + 1 < len(top) and (
            dialect.looks_like_title(top[first], self.width, padded) or is_wide_title(first)
        ):
            first += 1
        # Among names, a short first row is more likely a damaged one than a title.
        if is_header(first) or all(is_number(cell) for cell in top[first] if cell):
            self.drop(first)
        else:
            first = 0
        header = self.source.format.header
        counted = top[first] == list(map(str, range(self.width)))
        if header and not is_header(first) and not counted and self._commented_header():
            return
        if header or (header is None and numbered and is_header(first)):
            self.take_header()

    def _comment_lines(self) -> list[int]:
        return [index for index in self._skipped if self._all[index].lstrip()[:1] in ("#", "%")]

    def _commented_header(self) -> list[str] | None:
        first = self.line_number(0) - 1
        above = [self._all[index] for index in self._comment_lines() if index < first]
        above = above[-_MOST_TITLE_LINES:]
        if (self.delimiter, self.width) == (",", 2):  # two words of prose do not settle 1,5
            above = [line for line in above if "," in line]
        counted = self.row(0) == list(map(str, range(self.width)))
        if counted and re.search(r"\d[eE]-|[.,]\d*[1-9]", self.row(-1)[0]):
            return None  # no edge list, so the first row may be pandas' column numbers
        return comments.commented_header(above, self.delimiter, self.width)

    def _restore_rows(self) -> None:
        """Takes back the comments that are rows whose first name starts with # or %."""
        top = self.line_number(-1) if self._dropped else 0
        divided = re.compile(r"\S\s+\S" if self.delimiter == " " else re.escape(self.delimiter))
        marked = {
            index: self._all[index]
            for index in self._comment_lines()
            if index >= top and divided.search(self._all[index])
        }
        if not marked:
            return

        def split(line: str) -> list[str]:
            return dialect.split((reprs.find_dict(line) or [line])[0], self.delimiter)

        later = zip(*map(split, dialect.sample(self.lines)), strict=False)
        worded = [any(map(dialect.is_word, column)) for column in later]
        texts = reprs.plain([_REMARK.sub("", line) for line in marked.values()])
        marked = dict(zip(marked, texts, strict=True))
        rows = {index: split(line) for index, line in marked.items()}
        rows = {index: row for index, row in rows.items() if comments.fits(row, worded)}
        if not rows:
            return
        others = [split(line)[:2] for line in self.lines]
        named = any(dialect.is_word(row[0]) for row in others if row)
        known = set(itertools.chain.from_iterable(others))
        restored = {}
        for index, row in rows.items():
            verdict = comments.is_row(row, known, named)
            if verdict is None:
                raise self.source.error(
                    f"{row[0]!r} may be a name or start a comment; quote the name, or put a space "
                    f"after the {row[0][0]}",
                    index + 1,
                )
            if verdict:
                restored[index] = marked[index]
            else:
                bare = row[0].lstrip("#% ")
                self.switched_off += bare in known or is_number(bare)
        if restored:
            skipped = set(self._skipped)
            kept = [index for index in range(top, len(self._all)) if index not in skipped]
            merged = dict(zip(kept, self.lines, strict=True)) | restored
            self.lines = [merged[index] for index in sorted(merged)]
            self._skipped = sorted(skipped - restored.keys())

    def _spread_dicts(self) -> None:
        """Gives each key of the dicts that end the rows a column of its own."""
        found = list(map(reprs.find_dict, self.lines))
        first = next(k for k, parts in enumerate(found) if parts)
        names = ["source", "target"] if self.width == 2 else [""] * self.width
        for row in map(self.row, range(first)):
            if len(row) == self.width + 1 and dialect.looks_like_header(row):
                names = row[:-1]
            elif len(row) >= self.width and not all(map(dialect.is_word, row[: self.width])):
                first = 0
        self.drop(first)
        rows = []
        for k, parts in enumerate(found[first:]):
            values = reprs.attributes(parts[1]) if parts else None
            if parts is None or values is None:
                raise self.error(k, "expected a dict of attributes, such as {'weight': 1.5}")
            rows.append((parts[0], values))
        self.from_dicts = True
        keys = list(dict.fromkeys(key for _, values in rows for key in values))
        self.names, self.width, self._decimal = names + keys, self.width + len(keys), "."
        self.source.require_backed(
            len(keys) * len(rows), 10 * sum(len(values) for _, values in rows), "absent attributes"
        )
        self.lines = [
            self.delimiter.join([cells, *(values.get(key) or '""' for key in keys)])
            for cells, values in rows
        ]

    def no_data(self, message: str) -> InputError:
        marked = any(re.match(r"\s*[#%]\w+[,;|\t ]", self._all[k]) for k in self._comment_lines())
        return self.source.error(message + "; quote any names that start with # or %" * marked)

    def drop(self, count: int) -> None:
        del self.lines[:count]
        self._dropped += count
        self._cells = None

    def take_header(self) -> None:
        self.names, self.commented = list(map(unguarded, self.row(0))), False
        if len(self.names) != self.width:
            raise self._ragged(0, len(self.names))
        self.drop(1)

    def row(self, index: int) -> list[str]:
        return dialect.split(self.lines[index], self.delimiter)

    def line_number(self, row: int) -> int:
        index = self._dropped + row
        for skipped in self._skipped:
            index += skipped <= index
        return min(index + 1, len(self._all))

    def error(self, row: int, message: str) -> InputError:
        return self.source.error(message, self.line_number(row))

    def _ragged(self, row: int, found: int) -> InputError:
        commas = self.delimiter == "," and max(found, self.width) <= 2
        hint = advice("; for decimal commas, set {decimal}") if commas else ""
        return self.error(row, f"expected {self.width} fields, but found {found}" + hint)
