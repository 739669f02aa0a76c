"""Rows of text cells, the first a header, in several formats. A cell always stays text."""

import html
import re
from collections.abc import Collection, Container, Iterable, Sequence
from typing import Any

Rows = Sequence[Sequence[str]]

_BARE = re.compile(r'[^\s,;|"#%]*')
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "*": "{*}",
        "±": r"$\pm$",
        "σ": r"$\sigma$",
        "\n": " ",
    }
)


def to_text(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def to_markdown(rows: Rows) -> str:
    def escape(cell: str) -> str:
        return re.sub(r"[\\|*_`\[\]]", r"\\\g<0>", html.escape(" ".join(cell.split()), False))

    lines = ["| " + " | ".join(map(escape, row)) + " |" for row in rows]
    lines.insert(1, "|---|" + "--:|" * (len(rows[0]) - 1))
    return "\n".join(lines) + "\n"


def to_html(rows: Rows) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>\n"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table>\n<thead>{line(rows[0], 'th')}</thead>\n<tbody>{body}</tbody>\n</table>\n"


def to_latex(rows: Rows) -> str:
    lines = [" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in rows]
    lines.insert(1, r"\hline")
    start = r"\begin{tabular}{l" + "r" * (len(rows[0]) - 1) + "}"
    return "\n".join([start, *lines, r"\end{tabular}"]) + "\n"


def needs_guard(text: str) -> bool:
    """Whether a spreadsheet could run this as a formula, once any guards are taken off."""
    return text.lstrip("'")[:1] in ("=", "+", "-", "@", "\t", "\r")


def to_csv(rows: Iterable[Sequence[Any]], delimiter: str = ",") -> str:
    """Numbers keep full precision. Text that looks like a formula gets a leading apostrophe."""

    def cell(value: Any) -> str:
        if not isinstance(value, str):
            return repr(value)
        text = "'" + value if needs_guard(value) else value
        # Quoted too: what a reader could take for a comment, or for another delimiter.
        return text if _BARE.fullmatch(text) else '"' + text.replace('"', '""') + '"'

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def printable(name: object) -> str:
    """With escapes such as \\x1b for the characters that XML forbids, or that no font shows."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(name))


def unused(text: str, note: str, taken: Container[str]) -> str:
    """`text`, with the note in brackets after it if it is taken."""
    while text in taken:
        text += f" ({note})"
    return text


def distinct_texts(names: Collection[Any]) -> dict[Any, str]:
    """A text of its own for each name. Strings stay as they are, and others may gain their type."""
    texts: dict[Any, str] = {name: name for name in names if isinstance(name, str)}
    taken = set(texts)
    for name in names:
        if name not in texts:
            texts[name] = unused(str(name), type(name).__name__, taken)
            taken.add(texts[name])
    return texts


def first_few(names: Sequence[Any], most: int) -> str:
    rest = f" and {len(names) - most} more" * (len(names) > most)
    return ", ".join(map(str, names[:most])) + rest
