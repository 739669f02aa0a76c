"""Numbers and node labels as people write them."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._convert.arrays import Floats
from ..._errors import InputError
from ..._messages import Message, advice, option
from ..._output.tables import needs_guard
from .names import Spelling

Fail = Callable[[int, str], InputError]  # from a cell's index and a message

MISSING = {"", "na", "n/a", "nan", "null", "none", "inf", "-inf", "+inf", "infinity"}
MISSING |= {"<na>", "\\n"}  # pandas' and SQL's
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|NAME\?|[A-Z/0]+!)")
_NUMBER_LIKE = re.compile(r"[-+−]?[.,]?\d[\d.,]*([eEdD]?[-+−]\d+|[eEdD]\d+)?", re.ASCII)
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[dD]([-+]?\d+)|([-+]\d{3}))", re.ASCII)
_INTEGER = re.compile(r"0|-?[1-9]\d{0,99}", re.ASCII)
_GAP = re.compile(r"|[-+]?nan(\(ind\))?|na|n/a|#n/a|null|none|\*|--|-?1\.#(qnan|ind)0*", re.I)
_SPACES = " '\u2009\u202f\u2019"  # between thousands, in French, SI and Swiss usage
_SPACED = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{_SPACES}]\d{{3}})+([.,]\d+)?", re.ASCII)
_PADDED = re.compile(r"[-+]?0\d")


def is_number(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell) is not None


def _grouped(separator: str, tail: str = "") -> re.Pattern[str]:
    return re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+{tail}")


def _decimal_mark(cells: Sequence[str], joined: str, semicolons: bool, fail: Fail) -> str:
    if "," in joined and "." in joined:
        for mark, other in ".,", ",.":  # 1,234.5 and 1.234,5 explain themselves
            if any(map(_grouped(other, rf"[{mark}]\d+").fullmatch, cells)):
                return mark
        index = next(i for i, cell in enumerate(cells) if "," in cell)
        if is_number(cells[index]):
            raise fail(
                index,
                f"{cells[index]!r} has a comma, but decimal points occur too; set "
                + option("decimal"),
            )
    mark = "," if "," in joined else "."
    # Semicolons go with decimal commas. The other mark is in doubt if it could group thousands.
    if mark != ("," if semicolons else ".") and mark in joined:
        marked, grouped = [i for i, cell in enumerate(cells) if mark in cell], _grouped(mark)
        if all(grouped.fullmatch(cells[i]) for i in marked):
            raise fail(
                marked[0],
                f"in {cells[marked[0]]!r}, {mark!r} may mark decimals or thousands; "
                + advice("set {decimal} to '.' or ','"),
            )
    return mark


def _one_number(cell: str, mark: str) -> float:
    other = "," if mark == "." else "."
    cell = cell.replace("−", "-")
    if _SPACED.fullmatch(cell):
        cell = re.sub(f"[{_SPACES}]", "", cell)
    if other in cell:
        if not _grouped(other, rf"(?:[{mark}]\d*)?").fullmatch(cell):
            return math.nan
        cell = cell.replace(other, "")
    cell = cell.replace(",", ".")
    if fortran := _FORTRAN.fullmatch(cell):  # 1.5D+03, or 3.14-114 with no room for the letter
        if fortran[3] and "." not in cell:
            return math.nan
        cell = f"{fortran[1]}e{fortran[2] or fortran[3]}"
    try:
        return float(cell) if "_" not in cell else math.nan
    except ValueError:
        return math.nan


def parse_numbers(
    cells: Sequence[str], decimal: str | None, semicolons: bool, fail: Fail
) -> Floats:
    joined = "\n".join(cells)
    mark = decimal or _decimal_mark(cells, joined, semicolons, fail)
    try:
        if "_" in joined or ("," if mark == "." else ".") in joined:
            raise ValueError
        values = np.array(joined.replace(",", ".").split("\n"), dtype=np.float64)
    except ValueError:
        values = np.array([_one_number(cell, mark) for cell in cells])
    if not np.isfinite(values).all():
        index = int(np.argmin(np.isfinite(values)))
        if not cells[index]:
            raise fail(index, "a value is missing")
        complaint = f"{cells[index]!r:.40} is not a finite number"
        raise fail(index, Message(complaint, code="not_a_number"))
    return values


def parse_with_gaps(
    cells: Sequence[str], decimal: str | None, semicolons: bool, fail: Fail
) -> Floats:
    """NaN for an empty cell, and for the usual marks of a missing value."""
    marks = {cell for cell in set(cells) if _GAP.fullmatch(cell)}
    values = parse_numbers(["0" if c in marks else c for c in cells], decimal, semicolons, fail)
    if marks:
        values[[cell in marks for cell in cells]] = np.nan
    return values


def whole_number(cell: str) -> int | None:
    """For 7, +7, 7.0 and 7e0, but not for 007 or 7 000, which are labels as written."""
    if _INTEGER.fullmatch(cell):
        return int(cell)
    if _SPACED.fullmatch(cell):
        return None
    value = _one_number(cell, "," if re.fullmatch(r"-?\d+,0{1,2}", cell) else ".")
    exact = math.isfinite(value) and value.is_integer() and abs(value) < 2**53
    return int(value) if exact and not _PADDED.match(cell) and cell.isascii() else None


def unguarded(cell: str) -> str:
    """Without the apostrophe that kept a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and needs_guard(cell) else cell


def respelled(labels: NDArray[Any]) -> NDArray[Any]:
    """With one Unicode form for each name."""
    if not labels.size or not isinstance(labels.flat[0], str) or all(map(str.isascii, labels.flat)):
        return labels
    return np.array(list(map(Spelling(), labels.flat)), dtype=object).reshape(labels.shape)


def parse_labels(texts: Sequence[str]) -> NDArray[Any]:
    """Whole numbers if all of them are; otherwise all are names."""
    numbers = list(itertools.takewhile(lambda number: number is not None, map(whole_number, texts)))
    if len(numbers) < len(texts):
        names = [unguarded(text) if text[0] == "'" else text for text in texts]
        return respelled(np.array(names, dtype=object))
    small = all(abs(number or 0) < 2**63 for number in numbers)
    return np.array(numbers, dtype=np.int64 if small else object)


def label_reader(labels: NDArray[Any]) -> Callable[[str], Any]:
    """From a text to the label that it stands for, among all names or all numbers."""
    if isinstance(labels[0], str):
        return Spelling(labels)
    return lambda text: text if (number := whole_number(text)) is None else number
