"""Files that refer to a field's cells: loads, and named sites."""

from collections.abc import Sequence

import numpy as np

from .._convert.arrays import Floats
from ._content import Content
from ._field import Field, flat_cells, place_columns, read_block, spans_a_grid
from ._keyed import is_remark, read_columns
from ._numbers import unguarded, whole_number
from ._source import PathLike


def _check_aligned(content: Content, field: Field) -> None:
    load, cells = content.raster, field.raster
    if load is None:
        return
    shape = field.values.shape
    if load.values.shape != shape:
        raise content.source.error(f"it has shape {load.values.shape}, but the field has {shape}")
    if cells is not None and cells._transform and load._transform:
        reach = [shape[1], shape[0], 1] * 2
        shift = np.abs(np.subtract(load._transform, cells._transform)) * reach
        if shift.max() > 0.05 * min(cells.spacing):
            raise content.source.error(
                f"{load._extent()}, does not lie on the cells of INPUT: {cells._extent()}"
            )


def _on_active(
    content: Content, field: Field, values: Floats, default: float | None, lack: str
) -> Floats:
    """From a row for each cell of the box, with NaN for no value."""
    active = ~np.ma.getmaskarray(field.values).ravel()
    absent = np.isnan(values).any(axis=1) & active
    if absent.any() and default is None:
        cell = np.add(np.unravel_index(np.argmax(absent), field.values.shape), field.first)
        raise content.source.error(
            f"the cell {':'.join(map(str, cell))} has no {lack}; add one, or give --rhs-default 0"
        )
    return np.where(np.isnan(values), default or 0.0, values)[active]


def read_loads(
    content: Content, field: Field, key: str | None, columns: Sequence[str], default: float | None
) -> tuple[Floats, list[str] | None]:
    """As `read_columns`, for the active cells. Values at the others are ignored."""
    table, shape, size = content.table, field.values.shape, field.values.size
    unknowns = np.arange(field.values.count())
    if table is not None and key is None:
        keys, coordinates = place_columns(table, len(shape))
        chosen = [table.find(column, "rhs_columns") for column in columns]
        chosen = chosen or [
            c for c in table.data_columns() if c not in keys and not is_remark(table, c)
        ]
        bare = len(shape) == 1 and coordinates and field.origin is None  # as -o names a solution
        if keys and chosen and not bare and not set(keys) & set(chosen):
            values = np.full((size, len(chosen)), np.nan)
            cells = field.locate(table, keys, coordinates)
            values[flat_cells(table, cells, shape)] = table.numbers(chosen)
            names = table.names and [table.names[c] for c in chosen]
            return _on_active(content, field, values, default, "row"), names
    if key not in (None, "none") or columns:
        return read_columns(content, None, unknowns, key, columns, default)
    _check_aligned(content, field)
    values = read_block(content, load_on=size)
    names = None
    if table is not None and values.shape != shape:
        wide = values.ndim == 2 and values.shape[1] > len(shape) > 1
        if wide and key is None and spans_a_grid(values[:, : len(shape)]):
            raise table.source.error(
                "the first columns may place the cells; if so, name them in a header as "
                f"{','.join('ijk'[: len(shape)])}; if all are loads, give --rhs-key none"
            )
        if table.names:
            used = table.data_columns()
            names = [table.names[c] for c in used]
            values = values.reshape(len(values), -1)[:, np.subtract(used, used[0])]
    if values.shape == shape or (values.ndim in (1, 2) and len(values) == size and values.size):
        return _on_active(content, field, values.reshape(size, -1), default, "value"), names
    if np.isnan(values).any() and values.shape[:1] == unknowns.shape:
        raise content.source.error("a value is missing")
    return values, names


def site_name(text: str) -> str:
    """7 and 7.0 are one site."""
    number = whole_number(text)
    return unguarded(text) if number is None else str(number)


def read_sites(path: PathLike, field: Field) -> dict[str, tuple[int, ...]]:
    """Each site's cell, from rows of an id and coordinates, or of an id and indices."""
    content, axes = Content(path, {}), field.values.ndim
    table = content.table
    if table is None:
        raise content.source.error("sites must be a text table of id, x, y")
    columns = table.data_columns()
    keys, coordinates = place_columns(table, axes)
    if not keys:
        if len(columns) != axes + 1:
            raise content.source.error(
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
    sites: dict[str, tuple[int, ...]] = {}
    inactive = np.ma.getmaskarray(field.values)
    for row, cell in enumerate(map(tuple, field.locate(table, keys, coordinates).tolist())):
        if ids[row] in sites:
            raise table.error(row, f"site {ids[row]!r} is listed twice; a site is one point")
        if inactive[cell]:
            raise table.error(row, f"site {ids[row]!r} lies on a cell without data")
        sites[ids[row]] = cell
    return sites
