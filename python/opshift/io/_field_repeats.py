"""Repeats of a field, on the same cells: a file for each, or one long table."""

from dataclasses import replace

import numpy as np

from ._field import Field, flat_cells, lay_out, place_columns, read_field, value_column
from ._formats.content import Content
from ._formats.marks import without_marks
from ._formats.raster import doubt_system, without_gaps
from ._tables.block import with_gaps
from ._tables.periods import require_room_for, take_periods
from ._tables.table import Column


def _from_long_table(content: Content, weight: Column | None, column: Column) -> list[Field]:
    table, periods = take_periods(content.source, content.table, column)
    keys, coordinates = place_columns(table)
    if not keys:
        raise table.source.error(
            "--repeats needs a row for each cell and scan, under a header such as i,j,scan,k or "
            "x,y,scan,k"
        )
    chosen = value_column(table, keys, weight)
    field, cells = lay_out(table, keys, coordinates)
    count = int(periods.max()) + 1
    require_room_for(table.source, count, field.values.size, "cells")
    table.source.require_cells(count * field.values.size, "the cells of all repeats")
    values = np.full((count, *field.values.shape), np.nan)
    flat = flat_cells(table, np.c_[periods, cells], values.shape)
    values.flat[flat] = without_marks(table.source, with_gaps(table, [chosen])[:, 0])
    return [replace(field, values=without_gaps(scan)) for scan in values]


def _form(field: Field) -> str:
    if field.raster is not None:
        return "a raster"
    if field.centres:
        return "a table of coordinates"
    return "a table of indices" if isinstance(field.first, tuple) else "a block of values"


def _describe(field: Field) -> str:
    text = f"{_form(field)} with {' × '.join(map(str, field.values.shape))} cells"
    if field.spacing:
        text += f" of size {' × '.join(f'{np.mean(step):g}' for step in field.spacing)}"
    transform = field.raster and field.raster._transform
    origin = [centres[0] for centres in field.centres]
    if start := transform[2::3] if transform else origin or field.first:
        text += f" from {', '.join(f'{value:.10g}' for value in np.ravel(start))}"
    return text


def _window(field: Field, whole: Field) -> tuple[slice, ...] | None:
    """Where the field lies in the whole; None if its cells are others."""
    shape, room = np.array(field.values.shape), np.array(whole.values.shape)
    if _form(field) != _form(whole) or len(shape) != len(room):
        return None
    if field.raster is not None and whole.raster is not None:
        return (slice(None),) if field.raster._same_cells(whole.raster) else None
    if field.centres:
        axes = list(zip(field.centres, whole.centres, whole.walls, strict=True))
        at = np.array([np.abs(all_ - own[0]).argmin() for own, all_, _ in axes])
        for start, (own, all_, walls) in zip(at, axes, strict=True):
            part = all_[start : start + len(own)]
            if len(part) < len(own) or np.abs(part - own).max() > 0.02 * np.diff(walls).min():
                return None
    elif isinstance(field.first, tuple):
        at = np.subtract(field.first, whole.first)
    else:
        return (slice(None),) if (shape == room).all() else None
    return tuple(map(slice, at, at + shape)) if ((at >= 0) & (at + shape <= room)).all() else None


def read_field_repeats(
    contents: list[Content], weight: Column | None, column: Column | None
) -> list[tuple[Content, Field]]:
    """Each repeat, with its file. `column` tells the repeats of a long table apart."""
    if column is not None:
        return [(contents[0], field) for field in _from_long_table(contents[0], weight, column)]
    fields = [(content, read_field(content, weight)) for content in contents]
    largest, whole = max(fields, key=lambda repeat: repeat[1].values.size)
    aligned = []
    for content, field in fields:
        window = _window(field, whole)
        if window is None:
            raise content.source.error(
                f"it is {_describe(field)}, but {largest.source.name} is {_describe(whole)}; "
                "repeats must lie on the same cells"
            )
        if field.raster is not None and whole.raster is not None:
            doubt_system(content.source, field.raster, whole.raster, largest.source.name)
        values = np.full(whole.values.shape, np.nan)
        values[window] = field.values.filled(np.nan)
        aligned.append((content, replace(whole, values=without_gaps(values))))
    return aligned
