"""GeoTIFF, through rasterio. GDAL sees the bytes alone, and never a path."""

import math
import warnings
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from ..._convert.arrays import Floats
from ..._errors import OpshiftError, import_extra
from .._text.source import Source, option
from .raster import Raster, Transform, is_nodata, read_beside, without_gaps

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def import_rasterio() -> Any:
    return import_extra("a GeoTIFF file", "rasterio", "raster")


def _band(source: Source, dataset: Any, chosen: Any) -> int:
    """Counted from 1."""
    names = [name or str(k) for k, name in enumerate(dataset.descriptions, 1)]
    for known in names, [str(k) for k in dataset.indexes]:
        if str(chosen) in known:
            return known.index(str(chosen)) + 1
    if chosen is None and sum(kind.name != "alpha" for kind in dataset.colorinterp) == 1:
        return 1
    raise source.error(
        f"it holds the bands {', '.join(names):.200}; choose one with {option('array')}"
    )


def _transform(source: Source, dataset: Any) -> Transform | None:
    if not dataset.transform.is_identity:
        a, b, c, d, e, f = dataset.transform[:6]
    elif world := read_beside(source.name, ".tfw", ".tifw", ".wld"):
        try:
            a, d, b, e, c, f = map(float, world.replace(",", ".").split())
        except ValueError:
            raise source.error("the world file beside it must hold six numbers") from None
        c, f = c - (a + b) / 2, f - (d + e) / 2  # from the first cell's centre
    else:
        return None
    area = abs(a * e - b * d)
    if not (0 < area < math.inf and abs(a * b + d * e) <= 1e-6 * area and math.isfinite(c + f)):
        raise source.error("its cells are not rectangles; warp it to a regular grid")
    return a, b, c, d, e, f


def _read(source: Source, dataset: Any, chosen: Any) -> Raster:
    band = _band(source, dataset, chosen)
    height, width = dataset.block_shapes[band - 1]
    stated = max(dataset.height * dataset.width, height * width * dataset.count)
    source.require("max_entries", stated, "the stated size")
    if "complex" in dataset.dtypes[band - 1]:
        raise source.error("it holds complex numbers")
    values = dataset.read(band).astype(np.float64)
    gaps = (dataset.read_masks(band) == 0) | is_nodata(values, dataset.nodatavals[band - 1])
    values[gaps] = np.nan
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise source.error(f"the cell {row}:{column} is infinite; mark it as no data")
    values = values * dataset.scales[band - 1] + dataset.offsets[band - 1]
    crs = dataset.crs.to_wkt() if dataset.crs else read_beside(source.name, ".prj")
    return Raster(without_gaps(values), _transform(source, dataset), crs)


def read_geotiff(source: Source, band: Any) -> Raster:
    rasterio = import_rasterio()
    try:
        with warnings.catch_warnings(), rasterio.MemoryFile(source.data) as memory:
            warnings.simplefilter("ignore")
            with memory.open(driver="GTiff") as dataset:
                return _read(source, dataset, band)
    except (OpshiftError, MemoryError):
        raise
    except Exception as error:  # GDAL's own errors have no public base class
        cause = str(error.__cause__ or error).rpartition(": ")[2]
        raise source.error(f"the TIFF data is damaged or cut short ({cause})") from None


def write_geotiff(file: IO[bytes], like: Raster, bands: Sequence[tuple[str, Floats]]) -> None:
    """NaN is no data."""
    rasterio = import_rasterio()
    height, width = like.values.shape
    with warnings.catch_warnings(), rasterio.Env(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore")
        try:
            crs = like._crs and rasterio.CRS.from_wkt(like._crs)
        except rasterio.errors.CRSError:  # a .prj in the format before well-known text
            crs = None
        with memory.open(
            driver="GTiff",
            height=height,
            width=width,
            count=len(bands),
            dtype="float64",
            nodata=math.nan,
            crs=crs,
            transform=like._transform and rasterio.Affine(*like._transform),
            compress="deflate",
            bigtiff="if_safer",
        ) as dataset:
            for band, (name, values) in enumerate(bands, 1):
                dataset.write(values, band)
                dataset.set_band_description(band, name)
        file.write(memory.getbuffer())
