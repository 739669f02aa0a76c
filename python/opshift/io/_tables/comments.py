"""Lines that start like a comment, but are a header or a row."""

import re
from collections.abc import Sequence

from .dialect import is_word, looks_like_header, split

_LEAD = re.compile(r"^[#%\s]+(?:(?:columns?|fields|format|header)\s*:\s*)?", re.I)
_WORD_AND_UNIT = re.compile(r"\S+(?:\s+[(\[][^)\]]*[)\]])?")
_USUAL = re.compile(r"from|to|source|target|src|dst|node\d?|weight|resistance|[uvijxy]", re.I)
_NUMBERED = re.compile(r"[#%]\d+")


def commented_header(comments: Sequence[str], delimiter: str, width: int) -> list[str] | None:
    """Of those with a name for each column, the last with the most of the usual names."""
    found = []
    for comment in reversed(comments):
        text = _LEAD.sub("", comment)
        readings = [split(text, mark) for mark in (delimiter, ",", ";", "\t") if mark in text]
        for names in *readings, _WORD_AND_UNIT.findall(text):
            if len(names) == width and looks_like_header(names):
                found.append([name.rstrip(",;") for name in names])
                break
    return max(found, key=lambda names: sum(map(bool, map(_USUAL.fullmatch, names))), default=None)


def fits(cells: list[str], worded: list[bool]) -> bool:
    """Whether these are as many as the columns, with no text where those have only numbers."""
    return len(cells) == len(worded) and all(
        words or not is_word(cell) for cell, words in zip(cells[1:], worded[1:], strict=True)
    )


def is_row(cells: list[str], known: set[str], named: bool) -> bool | None:
    """Whether the mark belongs to a name, or switches a row off. None if that cannot be told.

    `known` holds the cells of the other rows, and `named` says that their first column has names.
    """
    first, bare = cells[0], cells[0].lstrip("#%")
    if bare and first in known:
        return True
    if not named or not bare[:1].strip() or bare in known:
        return False
    if _NUMBERED.fullmatch(first) or any(re.match(r"[#%]\w", cell) for cell in cells[1:2]):
        return True
    return None if any(cell in known and is_word(cell) for cell in cells[1:2]) else False
