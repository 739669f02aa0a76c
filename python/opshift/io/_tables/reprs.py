"""Cells that Python wrote with `repr`: NumPy scalars, tuples and networkx's attribute dicts."""

import re
from collections.abc import Iterator

from .dialect import sample

_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:float|u?int|longdouble)\d*\('?([-+.\w]+)'?\)")
_TUPLE = re.compile(r"(?<![^\s,;|])\([^()\"]*,[^()\"]*\)(?![^\s,;|])")
_DICT_START = re.compile(r"([,;|\t ]) *(\"?)\{(?=\s*(?:\}|['\"]|\w+\s*:))")
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^'"()\[\]{},:]+|.""")
_ONE_PAIR = re.compile(r"'(\w+)': ([-+.\w]+)")
_UNSAFE = re.compile(r"[^-+.\w]")


def plain(lines: list[str]) -> list[str]:
    """With `np.float64(4.0)` as `4.0`, and a node such as `(0, 1)` quoted to stay one cell."""
    if not any("(" in line for line in lines):
        return lines
    lines = [_SCALAR.sub(r"\1", line) for line in lines]
    if any(len(_TUPLE.findall(line.partition("{")[0])) > 1 for line in sample(lines)):
        parts = (line.partition("{") for line in lines)
        return [
            (head if '"' in head else _TUPLE.sub(r'"\g<0>"', head)) + brace + rest
            for head, brace, rest in parts
        ]
    return lines


def find_dict(line: str) -> tuple[str, str] | None:
    """For a line that ends in a dict: the cells before it, and the text within its braces."""
    line = line.rstrip(" \t,;")
    start = _DICT_START.search(line) if line.endswith(("}", '}"')) else None
    if start is None:
        return None
    body = line[start.end() : line.rindex("}")]
    return line[: start.start()], body.replace('""', '"') if start[2] else body


def _items(body: str) -> Iterator[list[str]]:
    """Split at the commas and colons that lie outside all brackets and strings."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(body):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if depth or token not in (",", ":"):
            parts[-1] += token
        elif token == ":":
            parts.append("")
        else:
            yield parts
            parts = [""]
    if "".join(parts).strip():
        yield parts


def attributes(body: str) -> dict[str, str] | None:
    """Values as cells that are safe under any delimiter. None if this is not a dict."""
    if pair := _ONE_PAIR.fullmatch(body):
        return {pair[1]: pair[2]}
    items = [[part.strip().strip("'\"") for part in item] for item in _items(body)]
    if any(len(item) != 2 for item in items):
        return None
    return {key: _UNSAFE.sub("?", value) for key, value in items}
