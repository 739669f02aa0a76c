"""A row of units under a header, which among names would pass for data."""

import re

from .table import Table

_UNIT = re.compile(r"[-\u2013\u2014]*|[(\[][^\d,][^,]*[)\]]|\[1?\]")


def drop_units(table: Table, names: list[int], time: int | None = None) -> None:
    """`names` are the columns of nodes or states. `time` is one that otherwise holds digits."""
    if not table.names or table.commented or len(table.lines) < 2:
        return
    first, second = table.row(0), table.row(1)
    if len(first) != table.width or len(second) != table.width:
        return
    marks = all(_UNIT.fullmatch(first[c]) for c in names)
    when, later = ("", "") if time is None else (first[time], second[time])
    timeless = when and not re.search(r"\d", when) and re.search(r"\d", later)
    bare = all(map(_UNIT.fullmatch, first)) and not any(
        second[c] and _UNIT.fullmatch(second[c]) for c in names
    )
    if not (timeless or bare):
        return
    codes = table.distinct(names)[1]
    if (timeless and marks) or set(codes[0].tolist()).isdisjoint(codes[1:].ravel().tolist()):
        table.source.warn(
            f"{table.lines[0]!r:.60} is taken for a row of units, and left out",
            table.line_number(0),
        )
        table.drop(1)
