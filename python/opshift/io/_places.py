"""Files that name places: pairs of nodes, and a field's sites and regions."""

import re

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import LARGEST_INDEX, Floats
from .._errors import InputError
from ._field import Field, place_columns, read_block
from ._formats.content import Content
from ._formats.marks import without_marks
from ._tables.block import framed, with_gaps
from ._tables.dialect import is_word
from ._tables.edge_list import choose_columns, settle_header
from ._tables.table import Table
from ._text.names import composed
from ._text.numbers import unguarded, whole_number

_WAYS = [
    re.compile(rf"(?<![a-z])((utm)?({words})|utm[ _]?{letter})(?![a-z])")
    for words, letter in (
        ("x|east(ing)?|lng|lon(g|gitude)?", "e"),
        ("y|north(ing)?|lat(itude)?", "n"),
    )
]
_FILLS = (127, 255, 9999, 32767, 65535, 2**31 - 1)  # mostly an integer type's largest number


def read_pairs(content: Content, axes: int = 1, sites: bool = False) -> list[list[str]]:
    """Two nodes for each row, as text. On a grid, a cell is `3:12`, or a column for each axis."""
    table = content.table
    if table is None:
        raise content.source.error("pairs must be a text table")
    if re.match(r"mode\W+exclude\b", table._all[0], re.I):
        table.source.warn("Circuitscape's mode exclude is not followed; the listed pairs are taken")
    columns = table.data_columns()
    if sites or axes < 2 or len(columns) != 2 * axes:
        settle_header(table, [])
        try:
            columns, axes = choose_columns(table, None, None, False)[0], 1
        except InputError:  # its advice is for INPUT's columns
            raise table.source.error(
                f"pairs are two columns, but this has {table.describe(columns)}; name those of the "
                "nodes from and to in a header"
            ) from None
    texts, codes = table.ids(columns)
    texts = [unguarded(text) if axes == 1 else str(whole_number(text)) for text in texts]
    return [
        [":".join(texts[code] for code in node) for node in row]
        for row in codes.reshape(-1, 2, axes).tolist()
    ]


def site_name(text: str) -> str:
    """7 and 7.0 are one site."""
    number = whole_number(text)
    return composed(unguarded(text)) if number is None else str(number)


def _keys(table: Table, axes: int) -> tuple[list[int], bool]:
    """As `place_columns`. A map's axes may also go by names such as utm_y or decimalLatitude."""
    keys, coordinates = place_columns(table, axes)
    if keys or axes != 2:
        return keys, coordinates
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower() for name in table.names or []]
    east, north = ([c for c, name in enumerate(names) if way.search(name)] for way in _WAYS)
    return (east + north, True) if len(east) == len(north) == 1 and east != north else ([], False)


def _by_row(table: Table, field: Field, keys: list[int], coordinates: bool, name: str) -> Floats:
    rest = [c for c in table.data_columns() if c not in keys]
    for word in name, "label", "id":
        named = [c for c in rest if table.names and table.names[c].lower() in (word, f"{word}s")]
        rest = named or rest
    if len(rest) > 1:
        raise table.source.error(f"of {table.describe(rest)}, name the column that counts {name}")
    values = np.full(field.values.shape, np.nan)
    flat = np.ravel_multi_index(tuple(field.locate(table, keys, coordinates).T), values.shape)
    try:
        listed = with_gaps(table, rest, truths=True)[:, 0] if rest else np.ones(len(table.lines))
    except InputError as error:
        raise error._saying(error._message, "; a label is a whole number") from None
    np.fmax.at(values.reshape(-1), flat, listed)  # points along a river may share a cell
    if (other := (listed > 0) & (listed != values.flat[flat])).any():
        row = int(np.argmax(other))
        both = f"{listed[row]:.10g} and {values.flat[flat][row]:.10g}"
        raise table.error(row, f"this cell is listed twice, with the labels {both}")
    return values


def read_marks(content: Content, field: Field, name: str) -> Floats:
    """A number for each cell, and 0 for none. In a table, `name` heads their column."""
    table, source, shape = content.table, content.source, field.values.shape
    keys, coordinates = ([], False) if table is None else _keys(table, len(shape))
    if table is not None and keys:
        values = _by_row(table, field, keys, coordinates, name)
    elif content.raster is not None and field.centres:
        raise source.error(
            "a raster has its rows first, but INPUT is a table with x first; give rows of "
            f"x,y,{name} instead"
        )
    else:
        field.require_aligned(content)
        block = None if table is None else framed(table, shape)
        values = read_block(content, load_on=field.values.size) if block is None else block
    if values.shape != shape:
        hint = f"; rows of cells need a header such as i,j,{name}" * (table is not None)
        raise source.error(f"it has shape {values.shape}, but the field has {shape}{hint}")
    return np.asarray(np.fmax(without_marks(source, values), 0))


def read_labels(content: Content, field: Field, name: str) -> NDArray[np.int64]:
    """As `read_marks`, for whole numbers."""
    values = read_marks(content, field, name)
    if (bad := (values != np.round(values)) | (values > LARGEST_INDEX)).any():
        raise content.source.error(
            f"the cell {field.name_first(bad)} holds {values[bad][0]:.10g}; a label is a whole "
            f"number up to {LARGEST_INDEX}"
        )
    top = values.max()
    if top in _FILLS and 0 < values.max(where=values < top, initial=0) < top - 1:
        content.source.warn(
            f"{top:.0f} is taken for a {name}, on {np.count_nonzero(values == top)} of the cells, "
            "but often marks no data; if so, state it as the no-data value, or write 0"
        )
    return values.astype(np.int64)


def _lists_points(table: Table, shape: tuple[int, ...]) -> bool:
    """Or else it is a block of ids."""
    if _keys(table, len(shape))[0]:
        return True
    columns = len(table.data_columns())
    fits = shape in [(len(table.lines), n) for n in (table.width, columns)]
    if fits and columns == len(shape) + 1 and table.names is None:
        table.source.warn(
            "it has the field's shape, but is read as rows of id, x, y; if they are, name them so "
            "in a header, and if it is a field of ids, give it as .npy or as a raster"
        )
    return columns == len(shape) + 1 if fits else framed(table, shape) is None


def read_sites(content: Content, field: Field) -> dict[str, NDArray[np.int64]]:
    """Each site's cells, a row for each. From a field of ids, or a table of points."""
    if content.table is not None and _lists_points(content.table, field.values.shape):
        return _points(content.table, field)
    labels = read_labels(content, field, "site")
    if not labels.any():
        raise content.source.error("it holds no site; a site's id is a positive whole number")
    used = labels > 0
    ids = np.unique(labels[used])
    order = np.argsort(labels[used], kind="stable")
    parts = np.split(np.argwhere(used)[order], np.searchsorted(labels[used][order], ids[1:]))
    return dict(zip(map(str, ids.tolist()), parts, strict=True))


def _points(table: Table, field: Field) -> dict[str, NDArray[np.int64]]:
    """Each site's cells, from rows of an id and coordinates, or of an id and indices."""
    unsettled = table.names is None and table.source.format.header is None
    if unsettled and table.lines[1:] and all(map(is_word, table.row(0))):
        table.take_header()  # gaps among the numbers hid it
    axes = field.values.ndim
    columns = table.data_columns()
    keys, coordinates = _keys(table, axes)
    if not keys:
        if len(columns) != axes + 1:
            raise table.source.error(
                f"sites have an id and {axes} coordinates, but this has the columns "
                f"{table.describe(columns)}; name the coordinates x and y in a header"
            )
        keys, coordinates = columns[1:], True
    others = [c for c in columns if c not in keys]
    named = [c for c in others if table.names and table.names[c].lower() in ("id", "site", "name")]
    if others:
        texts, codes = table.ids((named or others)[:1])
        ids = [site_name(texts[code]) for code in codes[:, 0]]
    else:
        ids = [str(row + 1) for row in range(len(table.lines))]
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(ids):
        rows.setdefault(name, []).append(row)
    cells = field.locate(table, keys, coordinates)
    return {name: np.unique(cells[own], axis=0) for name, own in rows.items()}
