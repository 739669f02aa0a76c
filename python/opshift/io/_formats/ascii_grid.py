"""ESRI's ASCII grids, and reading those of GRASS."""

import itertools
import math
import re
from typing import IO

import numpy as np

from ... import _core
from ..._convert.arrays import Floats
from ..._errors import InputError
from .._text.numbers import parse_with_gaps
from .._text.source import Source
from .geotiff import mask_beside
from .raster import Raster, Transform, is_nodata, without_gaps
from .sidecars import Auxiliary, read_beside

_MOST_HEADER_LINES = 40
_ESRI = r"ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|[xy]dim|nodata(?:_?value)?"
_GRASS = r"north|south|east|west|rows|cols|null|multiplier|type"
_ENTRY = re.compile(
    rf"\s*(?:({_ESRI}|byteorder)[\s,;:=]|({_GRASS})\s*:)[\s=]*([^\s;]+?)[\s,;]*", re.I
)
_SAME = {
    "rows": "nrows",
    "cols": "ncols",
    "xdim": "dx",
    "ydim": "dy",
    "xllcentre": "xllcenter",
    "yllcentre": "yllcenter",
    "nodata": "nodata_value",
    "nodatavalue": "nodata_value",
    "null": "nodata_value",
}


def _entries(lines: list[str]) -> list[tuple[str, str, int]]:
    """The header's names, values and line numbers."""
    filled = ((number, line) for number, line in enumerate(lines[:1000], 1) if line.strip())
    found = []
    for number, line in itertools.islice(filled, _MOST_HEADER_LINES):
        if len(line) < 1e6 and (match := _ENTRY.fullmatch(line.rstrip(" \t,;")[:200])):
            name = (match[1] or match[2]).lower()
            found.append((_SAME.get(name, name), match[3], number))
    return found


def is_ascii_grid(lines: list[str]) -> bool:
    names = {name for name, _, _ in _entries(lines)}
    return len(names) > 1 and bool(names & {"ncols", "nrows", "cellsize", "nodata_value"})


class _Header:
    def __init__(self, source: Source, lines: list[str]) -> None:
        self.source = source
        self.entries: dict[str, tuple[str, int]] = {}
        for name, text, line in _entries(lines):
            if name in self.entries:
                raise source.error(f"the header has {name} twice", line)
            self.entries[name], self.end = (text, line), line

    def number(self, name: str, positive: bool = False) -> float:
        if name not in self.entries:
            raise self.source.error(f"it starts like an ASCII grid, but its header has no {name}")
        text, line = self.entries[name]
        value = _as_float(text)
        if not math.isfinite(value) or (positive and value <= 0):
            kind = "a positive number" if positive else "a number"
            raise self.source.error(f"{name} is {text!r}; it must be {kind}", line)
        return value

    def count(self, name: str) -> int:
        value = self.number(name, positive=True)
        if not value.is_integer():
            raise self.source.error(f"{name} must be a whole number", self.entries[name][1])
        return int(value)

    def transform(self, rows: int, columns: int) -> Transform:
        if "north" in self.entries:
            north, south, east, west = map(self.number, ("north", "south", "east", "west"))
            if north <= south or east <= west:
                raise self.source.error("north must be above south, and east above west")
            return (east - west) / columns, 0, west, 0, (south - north) / rows, north
        names = ("dx", "dy") if self.entries.keys() & {"dx", "dy"} else ("cellsize", "cellsize")
        dx, dy = (self.number(name, positive=True) for name in names)
        west, south = (
            self.number(f"{axis}llcenter") - step / 2
            if f"{axis}llcenter" in self.entries
            else self.number(f"{axis}llcorner")
            for axis, step in (("x", dx), ("y", dy))
        )
        return dx, 0, west, 0, -dy, south + rows * dy


def _as_float(text: str) -> float:
    try:
        return float(text.replace(",", ".").replace("−", "-").lower().replace("d", "e"))
    except ValueError:
        return math.nan


def _values(header: _Header, lines: list[str], rows: int, columns: int, mark: str) -> Floats:
    source, decimal = header.source, header.source.format.decimal
    numbered = [
        (number, line)
        for number, line in enumerate(lines[header.end :], header.end + 1)
        if line.strip(" \t,;") and not line.lstrip().startswith(("# ", "%"))
    ]
    body = [line for _, line in numbered]
    if len(body) == rows and decimal != ",":
        values = _core.scan_numbers(body, " ", columns, range(columns), ".")
        if values is not None:
            return values
    split = [line.replace(";", " ").split() for line in body]
    if sum(map(len, split)) != rows * columns and not any(len(row) > 1 for row in split):
        split = [line.strip(" \t,").split(",") for line in body]
    elif any(", " in line for line in body[:1]):
        split = [line.replace(",", " ").split() for line in body]
    counts = list(map(len, split))
    if len(body) == rows and len(set(counts)) > 1:
        row = next(k for k, count in enumerate(counts) if count != columns)
        raise source.error(f"expected {columns} values, but found {counts[row]}", numbered[row][0])
    if sum(counts) != rows * columns:
        hint = "; it may be cut short" if sum(counts) < rows * columns else ""
        raise source.error(
            f"the header states {rows} rows of {columns} values, but there are {sum(counts)} "
            f"values{hint}"
        )
    if rows != columns and min(rows, columns) > 1 and counts == [rows] * columns:
        raise source.error(
            f"it has {columns} lines of {rows} values; nrows and ncols may be exchanged"
        )

    def fail(index: int, message: str) -> InputError:
        row = int(np.searchsorted(np.cumsum(counts), index, side="right"))
        return source.error(message, numbered[row][0])

    cells = ["" if cell == mark else cell for row in split for cell in row]
    commas = any("," in text for text, _ in header.entries.values())
    return parse_with_gaps(cells, decimal or ("," if commas else None), False, fail)


def read_ascii_grid(source: Source, lines: list[str]) -> Raster:
    header = _Header(source, lines)
    rows, columns = header.count("nrows"), header.count("ncols")
    source.require_cells(rows * columns, "the stated size")
    transform = header.transform(rows, columns)
    mark = header.entries.get("nodata_value", ("-9999", 0))[0]
    values = _values(header, lines, rows, columns, mark).reshape(rows, columns)
    gaps = is_nodata(values, _as_float(mark)) | mask_beside(source, values.shape)
    extra = Auxiliary(source)
    if (other := is_nodata(values, extra.nodata(1)) & ~gaps).any():
        if "nodata_value" in header.entries:
            source.warn(
                f"its header marks no data by {mark}, and its .aux.xml by {extra.nodata(1):g}; as "
                "in GDAL the header counts, so cells with the other number have a value"
            )
        else:
            gaps |= other
    extra.unpack(values, 1)
    if "multiplier" in header.entries:
        values = values * header.number("multiplier")
    crs = read_beside(source.name, ".prj") or extra.crs
    return Raster(without_gaps(values, gaps), transform, crs)


def north_up(raster: Raster) -> Transform | None:
    """The transform, if an ASCII grid can hold it."""
    rows = raster.values.shape[0]
    a, b, _, d, e, _ = transform = raster._transform or (1, 0, 0, 0, -1, rows)
    return transform if b == d == 0 and a > 0 > e else None


def write_ascii_grid(file: IO[bytes], transform: Transform, values: Floats) -> None:
    """NaN is no data."""
    (rows, columns), (dx, _, west, _, down, north) = values.shape, transform
    nodata = -9999
    while (values == nodata).any():
        nodata = 10 * nodata - 9
    header = {"ncols": columns, "nrows": rows, "xllcorner": west, "yllcorner": north + rows * down}
    header |= {"cellsize": dx} if math.isclose(dx, -down) else {"dx": dx, "dy": -down}
    header["NODATA_value"] = nodata
    file.write("".join(f"{name} {value!r}\n" for name, value in header.items()).encode())
    for row in values:
        file.write((" ".join(map(repr, row.tolist())).replace("nan", str(nodata)) + "\n").encode())
