"""Fields of cells: a raster, a block of values with gaps, or a table with a row for each cell."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats
from .._messages import option
from .._models import spacing as layers
from ._formats.content import Content
from ._formats.crs import distortion
from ._formats.marks import without_marks
from ._formats.raster import Masked, Raster, doubt_degrees, doubt_system, without_gaps
from ._tables.block import block_values, with_gaps
from ._tables.centres import find_centres, require_filled
from ._tables.table import Column, Table
from ._text.source import Source

# The names of the columns that place a cell, in the order of the axes.
_INDICES = ("i j k", "ix iy iz", "row col", "row column")
_COORDINATES = (
    "x y z",
    "lon lat",
    "long lat",
    "lng lat",
    "longitude latitude",
    "easting northing",
    "xcoord ycoord",
    "pointx pointy",
)


@dataclass(frozen=True, eq=False)
class Field:
    """`first` holds the first cell's indices. A table of coordinates gives `centres` and `walls`.

    An axis's `spacing` is one value, or a width for each layer.
    """

    values: Masked
    spacing: tuple[float | Floats, ...] | None = None
    raster: Raster | None = None
    first: tuple[int, ...] | int = 0
    centres: tuple[Floats, ...] = ()
    walls: tuple[Floats, ...] = ()
    stds: Floats | None = None
    degrees: bool = False  # the coordinates are longitude and latitude
    window: tuple[slice, ...] = ()  # where the values lie in the file's, if they were cropped
    inside: NDArray[np.bool_] | None = None  # the cells of that window that were kept

    @cached_property
    def active(self) -> NDArray[np.bool_]:
        return ~np.ma.getmaskarray(self.values)

    def name_first(self, marked: NDArray[np.bool_]) -> str:
        """The first marked cell, as the file counts."""
        cell = np.unravel_index(np.argmax(marked), self.values.shape)
        return ":".join(map(str, np.add(cell, self.first)))

    def only(self, kept: NDArray[np.bool_] | None) -> "Field":
        """The smallest box around the cells that are kept. Its other cells have no value."""
        if kept is None:
            return self
        window = tuple(slice(at.min(), at.max() + 1) for at in np.nonzero(kept))
        return Field(
            without_gaps(self.values.filled(np.nan)[window], ~kept[window]),
            self.spacing
            and tuple(
                widths[cut] if isinstance(widths, np.ndarray) else widths
                for widths, cut in zip(self.spacing, window, strict=True)
            ),
            self.raster,
            tuple(np.add(self.first, [cut.start for cut in window]).tolist()),
            stds=None if self.stds is None else self.stds[window],
            window=window,
            inside=kept[window],
        )

    def on_raster(self, values: Floats) -> Floats:
        """A value for each cell, on all the raster's cells; those that were cropped get NaN."""
        if not self.window or self.raster is None:
            return values
        whole = np.full(self.raster.values.shape, np.nan)
        whole[self.window] = values
        return whole

    def with_widths(self, widths: list[Floats]) -> "Field":
        """Stated widths move the walls, along each axis whose centres they explain."""
        walls = list(self.walls)
        for axis, centres in enumerate(self.centres):
            stated = _walls(centres, widths[axis])
            if (np.abs(stated[:-1] + widths[axis] / 2 - centres) < 0.02 * widths[axis]).all():
                walls[axis] = stated
        return replace(self, walls=tuple(walls))

    def on_a_map(self) -> Raster | None:
        """For drawing. Coordinates make a raster too, whose rows run along x."""
        if len(self.walls) != 2:
            return self.raster
        return Raster(self.values, (0, 1, 0, 1, 0, 0), _walls=self.walls)

    def require_aligned(self, content: Content) -> None:
        """If the file is a raster, it must lie on these cells."""
        other, own, shape = content.raster, self.raster, self.values.shape
        if other is not None and other.values.shape != shape:
            raise content.source.error(
                f"it has shape {other.values.shape}, but the field has {shape}"
            )
        if other is not None and own is not None:
            doubt_system(content.source, other, own, "INPUT")
            if not other._same_cells(own):
                turned = other._extent() == own._extent()
                raise content.source.error(
                    "its rows or columns run another way than INPUT's; warp it to INPUT's grid"
                    if turned
                    else f"{other._extent()}, does not lie on the cells of INPUT: {own._extent()}"
                )

    def doubt_spacing(self, source: Source) -> None:
        """For a model that takes its cell size from the file."""
        if self.raster is not None and self.values.ndim == 2:
            doubt_degrees(source, self.raster)
        elif self.raster is not None and self.raster._guesses_depth():
            source.warn("its pages are taken to lie a cell's width apart; see --spacing")
        elif self.degrees and self.values.ndim == 2:
            steps = tuple(float(np.diff(walls).mean()) for walls in self.walls)
            if effect := distortion((self.centres[1][0], self.centres[1][-1]), steps, north=1):
                source.warn(f"its cells are in degrees: {effect}")

    def locate(self, table: Table, columns: list[int], coordinates: bool) -> NDArray[np.int64]:
        """The cell that each row names, counted from 0."""
        shape, given = np.array(self.values.shape), table.numbers(columns)
        if not coordinates:
            at = _whole(table, given) - self.first
            ranges = zip(np.broadcast_to(self.first, len(shape)), shape, strict=True)
            extent = "the field, whose indices run " + " and ".join(
                f"from {first} to {first + count - 1}" for first, count in ranges
            )
        elif self.raster is not None and len(shape) == 2:
            at, extent = self.raster._cells(given), self.raster._extent()
        elif self.walls:
            at, extent = _between(self.walls, given), "the field"
        else:
            raise table.source.error(
                f"it has the coordinates {table.describe(columns)}, but the field has none; give "
                f"the cells' indices, under the names {','.join('ijk'[: len(shape)])}"
            )
        outside = ((at < 0) | (at >= shape)).any(axis=1)
        if outside.any():
            row = int(np.argmax(outside))
            shown = ", ".join(f"{value:.10g}" for value in given[row])
            raise table.error(row, f"{shown} is outside {extent}")
        return np.asarray(at, dtype=np.int64)


def _walls(centres: Floats, widths: float | Floats) -> Floats:
    sizes = np.broadcast_to(widths, len(centres))
    return layers.walls(sizes, centres[0] - sizes[0] / 2)


def _between(walls: tuple[Floats, ...], points: Floats) -> Any:
    """Each point's cell. One on a wall belongs to the cell after it, despite rounding."""
    return np.column_stack(
        [
            np.searchsorted(along - 1e-9 * np.diff(along).min(), values, "right") - 1
            for along, values in zip(walls, points.T, strict=True)
        ]
    )


def place_columns(table: Table, axes: int | None = None) -> tuple[list[int], bool]:
    """The columns that place a cell, if any, and whether they are coordinates and not indices.

    If the number of axes is not known, a column must remain for the values: x,y,z has two axes.
    """
    names = [re.sub(r"\s*[(\[].*|[\W_]", "", name).lower() for name in table.names or []]
    spare = len(table.data_columns()) - 1
    for count in [axes] if axes else range(min(3, spare), 0, -1):
        for family in _INDICES + _COORDINATES:
            wanted = family.split()[:count]
            if len(wanted) == count and all(names.count(name) == 1 for name in wanted):
                if count == 1 and not axes and (family[1] != " " or spare > 2):
                    continue
                return [names.index(name) for name in wanted], family in _COORDINATES
    return [], False


def _whole(table: Table, indices: Floats) -> Floats:
    broken = ((indices % 1 != 0) | (np.abs(indices) > 2**53)).any(axis=1)
    if broken.any():
        raise table.error(int(np.argmax(broken)), "a cell's indices must be whole numbers")
    return indices


def flat_cells(table: Table, cells: NDArray[np.int64], shape: tuple[int, ...]) -> NDArray[Any]:
    """Their positions in C order. No cell may have two rows."""
    flat = np.asarray(np.ravel_multi_index(tuple(cells.T), shape))
    order = np.argsort(flat, kind="stable")
    again = order[1:][np.diff(flat[order]) == 0]
    if len(again):
        earlier = table.line_number(int(np.argmax(flat == flat[again.min()])))
        raise table.error(int(again.min()), f"this cell is listed twice; see line {earlier}")
    return flat


def value_column(table: Table, taken: list[int], weight: Column | None) -> int:
    rest = [c for c in table.data_columns() if c not in taken and table.is_numeric(c)]
    chosen = rest if weight is None else [table.find(weight, "weight")]
    if len(chosen) != 1:
        raise table.source.error(
            f"it is not clear which column holds the cells' values (of "
            f"{table.describe(rest or table.data_columns())}); name it with " + option("weight")
        )
    table.require_apart(taken + chosen)
    return chosen[0]


def lay_out(table: Table, keys: list[int], coordinates: bool) -> tuple[Field, NDArray[np.int64]]:
    """The field that the rows span, still without values, and each row's cell."""
    given = table.numbers(keys)
    if coordinates:
        axes = find_centres(table, keys, given)
        centres = tuple(along for along, _ in axes)
        spacing = tuple(step or layers.widths_around(along) for along, step in axes)
        walls = tuple(map(_walls, centres, spacing))
        degrees = table.describe(keys[-1:]).lower().lstrip("_").startswith("lat")
        empty = without_gaps(np.full(tuple(map(len, centres)), np.nan))
        field = Field(empty, spacing, centres=centres, walls=walls, degrees=degrees)
        return field, _between(walls, given).astype(np.int64)
    low = _whole(table, given).min(axis=0)
    if low.min() in (0, 1):  # where the file counts from; the first rows may have no cells
        low[:] = low.min()
    shape = tuple(int(extent) + 1 for extent in (given - low).max(axis=0))
    require_filled(table, shape)
    field = Field(without_gaps(np.full(shape, np.nan)), first=tuple(map(int, low)))
    return field, (given - low).astype(np.int64)


def _keyed(
    table: Table, keys: list[int], coordinates: bool, weight: Column | None, std: Column | None
) -> Field:
    errors = [] if std is None else [table.find(std, "std")]
    chosen = value_column(table, keys + errors, weight)
    field, cells = lay_out(table, keys, coordinates)
    flat = flat_cells(table, cells, field.values.shape)
    values = np.full((1 + len(errors), *field.values.shape), np.nan)
    listed = with_gaps(table, [chosen, *errors])
    listed[:, 0] = without_marks(table.source, listed[:, 0])
    unknown = np.isnan(listed[:, -1]) & ~np.isnan(listed[:, 0])
    if unknown.any():
        raise table.error(int(np.argmax(unknown)), f"the value of {std} is missing")
    values.reshape(len(values), -1)[:, flat] = listed.T
    return replace(field, values=without_gaps(values[0]), stds=values[1] if errors else None)


def spans_a_grid(keys: Floats) -> bool:
    """Whether the rows run through a whole grid, once. Measured values hardly do."""
    counts = [len(np.unique(column)) for column in keys.T]
    return min(counts) > 1 and math.prod(counts) == len(keys) == len(np.unique(keys, axis=0))


def _refuse_unnamed_keys(table: Table, values: Floats) -> None:
    unstated = table.source.format.header is None
    if unstated and values.shape[1] in (3, 4) and spans_a_grid(values[:, :-1]):
        raise table.source.error(
            "the first columns may place the cells; if so, name them in a header as i,j or x,y "
            f"(i,j,k or x,y,z); if all are cells, give --{'' if table.names else 'no-'}header"
        )


def read_block(content: Content, load_on: int = 0) -> Floats:
    """The values as they are laid out, with NaN where one is missing.

    For a load, `load_on` is the number of the field's cells.
    """
    if content.raster is not None:
        return np.asarray(content.raster.values.filled(np.nan))
    if content.table is not None:
        values = block_values(content.table, load=load_on > 0)
        if not load_on:
            _refuse_unnamed_keys(content.table, values)
        return values[:, 0] if values.shape[1] == 1 else values
    if content.matrix is not None:
        return content.dense(load_on)
    array = content.chosen_array()
    gaps = np.isnan(array) if array.dtype.kind == "f" else np.zeros(array.shape, bool)
    return np.where(gaps, np.nan, content.floats(np.where(gaps, 0, array) if gaps.any() else array))


def read_field(content: Content, weight: Column | None = None, std: Column | None = None) -> Field:
    """`weight` and `std` choose columns of a table that has a row for each cell."""
    table, raster = content.table, content.raster
    keys, coordinates = place_columns(table) if table is not None else ([], False)
    if table is not None and keys:
        return _keyed(table, keys, coordinates, weight, std)
    if weight is not None or std is not None:
        flag = "--weight" if std is None else "--noise"
        raise content.source.error(
            f"{flag} names the column {std or weight!r}, which needs a table with a row for each "
            "cell, under a header such as i,j or x,y"
        )
    values = without_gaps(without_marks(content.source, read_block(content)))
    if raster is None:
        return Field(values)
    if values.ndim > 2 and not (raster._image and raster._image.form in ("nifti", "raw")):
        parts = "slices" if content.source.slices else "pages"
        content.source.notes.append(
            f"the {len(values)} {parts} of {content.source.name} are axis 0"
        )
    return Field(values, raster.spacing, raster)
