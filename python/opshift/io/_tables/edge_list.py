"""The columns of an edge list: which hold the nodes and the weight, and the nodes' ids."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._messages import advice, remedy
from .._text.numbers import SPREADSHEET_ERROR, is_number, parse_labels, whole_number
from .dialect import looks_like_header
from .table import Column, Table

# The names that the two node columns go by, without case or punctuation.
_ENDS = {
    "source": "target",
    "from": "to",
    "src": "dst",
    "fbus": "tbus",
    "frombus": "tobus",
    "fromnode": "tonode",
    "fromnodeid": "tonodeid",
    "node1": "node2",
    "id1": "id2",
    "start": "end",
    "u": "v",
    "i": "j",
    "row": "col",
}
_WEIGHTS = ("weight", "weights", "w", "conductance")
# A lone extra column with such a word in its name is still not taken for the weight.
_NOT_WEIGHT = re.compile(
    r"(?<![a-z])(id|index|key|no|nr|r|x|status|year|date|len|[kcm]m|mi|miles?|ft|feet|met(er|re)s?"
    r"|sd|se|sem|cv|rsd|var|err|tol|unc)(?![a-z])|resist|react|imped|ohm|ω|length|dist|time|kilomet"
    r"|std|error|sigma|σ|varian|deviat|uncert|toleran|noise|^m$"
)
# With `resistance` set, a lone column of such a name is the one that is meant.
_RESISTANCE = re.compile(r"(r|resistances?)?(in)?([km]?(ohms?|ω))?")
_NO_ID = {"na", "n/a", "nan", "null", "none", "nil", "missing", "undefined"}
_NO_NUMBER = {"?", "-", "--", ".", "\N{EN DASH}", "\N{EM DASH}"}
_WRAPPED_NUMBER = re.compile(r"[=:(\[{]\s*[-+]?\.?\d")


def plain_names(names: list[str] | None) -> list[str]:
    return [re.sub(r"[\W_]", "", name).lower() for name in names or []]


def named_ends(names: list[str]) -> list[int] | None:
    return next(
        ([names.index(a), names.index(b)] for a, b in _ENDS.items() if a in names and b in names),
        None,
    )


def _stands_alone(table: Table) -> bool:
    """Whether no filled cell of the first row occurs again."""
    _, codes = table.distinct([c for c, cell in enumerate(table.row(0)) if cell])
    return bool(codes[1:].min() > codes[0].max())


def settle_header(table: Table, chosen: list[Column | None]) -> None:
    """Above names with no numbers, a header looks like any other row."""
    first = table.row(0)
    headed = table.names and not table.commented
    if table.source.format.header is not None or headed or not looks_like_header(first):
        return
    known = named_ends(plain_names(first)) or any(column in first for column in chosen)
    if len(table.lines) == 1:
        if known:
            raise table.no_data("it holds a header, but no data")
    elif (known or not named_ends(plain_names(table.names))) and _stands_alone(table):
        if not known:
            raise table.error(0, advice("this row may be a header or an edge; set {header}"))
        table.take_header()


def choose_columns(
    table: Table,
    source: Column | None,
    target: Column | None,
    weight: Column | bool | None,
    std: int | None = None,
    resistance: bool = False,
) -> tuple[list[int], int | None]:
    names, columns = plain_names(table.names), [c for c in table.data_columns() if c != std]
    if std is not None and names:
        names[std] = ""
    if table.commented and not named_ends(names):
        if weight is source is None and set(names[:2]) & set(_WEIGHTS):
            raise table.source.error(
                f"the comment above the data may be a header ({table.describe(columns)}); "
                + advice("set {weight}, or set header to False (--no-header)")
            )
        if not set(names[2:]) & set(_WEIGHTS):
            names = []
    if (source is None) != (target is None):
        raise table.source.error(advice("set both {source} and {target}, or neither"))
    chosen = None if weight is None or isinstance(weight, bool) else table.find(weight, "weight")
    if chosen is None and weight is not False:
        chosen = next((names.index(name) for name in _WEIGHTS if name in names), None)
    if source is not None and target is not None:
        ends = [table.find(source, "source"), table.find(target, "target")]
    else:
        others = [c for c in columns if c != chosen and not (names and names[c] in ("id", "index"))]
        ends = named_ends(names) or others[:2]
        numeric = list(map(table.is_numeric, others))
        spare = sum(numeric[2:]) > (weight is None and chosen is None)  # besides one for the weight
        mixed = len(others) > 2 and (not all(numeric[2:]) or numeric[:2] == [False, True])
        doubtful = (spare and (names or weight is None)) or (mixed and (names or not numeric[0]))
        if len(ends) < 2 or (doubtful and not named_ends(names)):
            raise table.source.error(
                f"an edge list has two node columns and perhaps a weight, but this has the columns "
                f"{table.describe(columns)}; "
                + advice("choose with {source}, {target} and {weight}. For ")
                + remedy("read_array", "a grid of coefficients, use read_array (--kind field)")
            )
    if len({*ends, chosen}) < 3:
        raise table.source.error("source, target and weight must be three different columns")
    table.require_apart([*ends, chosen])
    if std is not None and std in (*ends, chosen):
        raise table.source.error("the errors need a column apart from the nodes and the weight")
    rest = [c for c in columns if c not in ends and table.is_numeric(c)]
    if chosen is None and weight is not False and not rest and not names:
        for c, cell in enumerate(table.row(0)):
            if c in columns and c not in ends and _WRAPPED_NUMBER.search(cell):
                raise table.error(
                    0,
                    f"{cell!r:.40} may hold a weight, but is not a number; "
                    + advice("to ignore it, set {weight} to False (none)"),
                )
    if chosen is not None or weight is False or not rest:
        return ends, chosen
    if resistance and len(rest) == 1 and table.names:
        name = plain_names(table.names)[rest[0]]
        if _RESISTANCE.fullmatch(name):
            return ends, rest[0]
    if len(rest) > 1 or (table.names and _NOT_WEIGHT.search(table.describe(rest).lower())):
        raise table.source.error(
            f"it is not clear which column is the weight (of {table.describe(rest)}); name it with "
            + advice("{weight}, or give False (none); add {resistance} if the weight is 1 / value")
        )
    return ends, rest[0]


def _require_ids(table: Table, texts: list[str], codes: NDArray[np.int64], stated: bool) -> None:
    """Refuses marks for a missing value, and pieces of a bracketed row, as names."""
    names = {code: text for code, text in enumerate(texts) if not is_number(text)}
    proper = sum(text.lower() not in _NO_ID and text not in _NO_NUMBER for text in names.values())
    numbered = len(texts) - len(names) > proper
    for code, text in names.items():
        if (
            (numbered and (text.lower() in _NO_ID or (not proper and text in _NO_NUMBER)))
            or text in ("<NA>", "\\N")
            or (text[0] == "#" and SPREADSHEET_ERROR.fullmatch(text))
        ):
            cause = (
                f"a node id is missing ({text!r}); remove the row, or give the node another name"
            )
        elif numbered and text.isdecimal():
            cause = f"the node id {text!r:.40} must be written with the digits 0 to 9"
        elif not stated and text[0] in "([{" and not any(mark in text for mark in ")]}"):
            cause = (
                f"the node id {text!r:.40} opens a bracket; remove the brackets, or if it is "
                + advice("meant as a name, set {source} and {target}")
            )
        else:
            continue
        raise table.error_at(codes, code, cause)


def read_ends(table: Table, columns: list[int], stated: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    """The labels, and integers that are equal exactly where those are."""
    if (plain := table.integers(columns)) is not None:
        return plain, plain
    texts, codes = table.ids(columns)
    if (
        table.names
        and not (table.commented or table.from_dicts)
        and table.source.format.header is None
        and any(table.names[c] in texts for c in columns)
    ):
        raise table.error(-1, advice("this row may be a header or a damaged edge; set {header}"))
    labels = parse_labels(texts)
    if not isinstance(labels[0], str):
        return labels[codes], labels[codes]
    _require_ids(table, texts, codes, stated)
    if not stated and all(map(is_number, texts)):
        for code, text in enumerate(texts):
            if whole_number(text) is None and not text.isdigit():
                raise table.error_at(
                    codes,
                    code,
                    f"the node id {text} is not a whole number; if it is meant as a name, "
                    + advice("set {source} and {target}"),
                )
    return labels[codes], codes
