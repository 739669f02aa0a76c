"""Cells with a size, and perhaps with a place on a map."""

import math
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ..._convert.arrays import Floats, as_floats
from ..._errors import InputError
from .._text.source import Source
from .crs import distortion, in_degrees, same_system, system_name

Masked: TypeAlias = "np.ma.MaskedArray[Any, np.dtype[np.float64]]"
# x = a·column + b·row + c and y = d·column + e·row + f, from the first cell's outer corner.
Transform: TypeAlias = tuple[float, float, float, float, float, float]


@dataclass(frozen=True, eq=False)
class Image:
    """What a file that is no map says beyond its values. Results are written with the same."""

    form: str  # plain, imagej, ome, nifti or raw
    voxel: tuple[float, ...] = ()  # its size along the last axes; NaN if that of slices is unknown
    unit: str = ""
    header: Any = None  # nibabel's


@dataclass(frozen=True, eq=False)
class Raster:
    """What `read_raster` and `read_scan` return.

    Attributes:
        values: A masked array of rows and columns, as the file has them: usually from the north
            and from the west. Cells without data are masked. A scan has up to three axes.
    """

    values: Masked
    _transform: Transform | None = field(default=None, repr=False)
    _crs: str | None = field(default=None, repr=False)  # as well-known text
    _walls: tuple[Floats, ...] = field(default=(), repr=False)  # only to draw a table's cells
    _image: Image | None = field(default=None, repr=False)

    @property
    def spacing(self) -> tuple[float, ...]:
        """A cell's size along each axis, in the file's units, as `GridModel.from_cells` takes it.

        It is 1 if the file states none. Slices lie a cell's width apart unless it says otherwise.
        """
        sizes = self._stated_sizes() or (1.0, 1.0)
        depth = sizes[-1] if self._guesses_depth() or len(sizes) < 3 else sizes[0]
        return (depth, *sizes[-2:])[-max(self.values.ndim, 2) :]

    def _stated_sizes(self) -> tuple[float, ...]:
        if self._transform is None:
            return self._image.voxel if self._image else ()
        a, b, _, d, e, _ = self._transform
        return math.hypot(b, e), math.hypot(a, d)

    def _guesses_depth(self) -> bool:
        """Whether the file gives the cells' width, but not how far apart its slices lie."""
        sizes = self._stated_sizes()
        return self.values.ndim > 2 and bool(sizes) and not (sizes[2:] and 0 < sizes[0] < math.inf)

    def index(self, x: float, y: float) -> tuple[int, int]:
        """The row and column of the cell that holds this point of the map."""
        point = as_floats([x, y], "the point")
        if point.shape != (2,):
            raise InputError("x and y must each be one number")
        row, column = self._cells(point[np.newaxis])[0].tolist()
        if row < 0:
            raise InputError(f"the point {x:.10g}, {y:.10g} is outside {self._extent()}")
        return row, column

    def _georeference(self) -> Transform:
        if self._transform is None:
            raise InputError("the raster has no georeference, so coordinates mean nothing in it")
        return self._transform

    def _cells(self, points: Floats) -> Any:
        """The row and column of each (x, y); −1 outside. The outer edge counts as inside."""
        a, b, c, d, e, f = self._georeference()
        x, y, shape = points[:, 0] - c, points[:, 1] - f, np.array(self.values.shape[-2:])
        with np.errstate(over="ignore", invalid="ignore"):
            at = np.column_stack([a * y - d * x, e * x - b * y]) / (a * e - b * d) + 1e-9
        inside = ((at >= 0) & (at <= shape + 2e-9)).all(axis=1, keepdims=True)
        return np.where(inside, np.minimum(at, shape - 1), -1).astype(np.int64)

    def _same_cells(self, other: "Raster") -> bool:
        """Without a georeference, the shapes decide."""
        shape = self.values.shape
        if shape != other.values.shape or not (self._transform and other._transform):
            return bool(shape == other.values.shape)
        reach = [shape[-1], shape[-2], 1] * 2
        shift = np.abs(np.subtract(self._transform, other._transform)) * reach
        return bool(shift.max() <= 0.05 * min(other.spacing))

    def _corners(self) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self._georeference()
        rows, columns = (np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * self.values.shape[-2:]).T
        return a * columns + b * rows + c, d * columns + e * rows + f

    def _extent(self) -> str:
        x, y = self._corners()
        return (
            f"the raster, which has x from {x.min():.10g} to {x.max():.10g} and y from "
            f"{y.min():.10g} to {y.max():.10g}"
        )


def doubt_degrees(source: Source, raster: Raster) -> None:
    """With no coordinate system, small cells away from the origin may be degrees too."""
    if raster._transform is None:
        return
    x, y = raster._corners()
    if raster._crs:
        degrees = in_degrees(raster._crs)
    else:
        off_origin = min(np.abs(x).min(), np.abs(y).min()) > 1e-9
        degrees = off_origin and np.abs(x).max() <= 360 and max(raster.spacing) < 0.1
    north = int(abs(raster._transform[3]) > abs(raster._transform[4]))
    if degrees and (effect := distortion((y.min(), y.max()), raster.spacing, north)):
        source.warn(f"its cells {'are' if raster._crs else 'seem to be'} in degrees: {effect}")


def doubt_system(source: Source, raster: Raster, other: Raster, name: str) -> None:
    """For two rasters that are laid on each other. `name` is the other's."""
    if raster._crs and other._crs and not same_system(raster._crs, other._crs):
        source.warn(
            f"its coordinate system is {system_name(raster._crs)}, but {name} has "
            f"{system_name(other._crs)}; cells are matched as if these were one. If they are not, "
            "warp it"
        )


def without_gaps(values: Floats, gaps: Any = False) -> Masked:
    """NaN is masked too. Every masked cell holds NaN, so that none can pass for data."""
    mask = np.isnan(values) | gaps
    return np.ma.MaskedArray(np.where(mask, np.nan, values), mask, fill_value=np.nan)


def is_nodata(values: Floats, nodata: float | None) -> Any:
    """Headers and cells round the mark differently, often through single precision.

    The largest single-precision number is a mark even where none is stated.
    """
    gaps = (np.abs(values) >= 3.39e38) & (np.abs(values) <= 3.41e38)
    if nodata is None:
        return gaps
    rounding = 1e-5 if abs(nodata) >= 1e15 else 0 if nodata % 1 == 0 else 2e-7
    with np.errstate(over="ignore"):
        return gaps | np.isclose(values, nodata, rtol=rounding, atol=0)
