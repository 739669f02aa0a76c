"""GeoTIFF, through rasterio. GDAL sees the bytes alone, and never a path."""

import math
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from ..._convert.arrays import Floats
from ..._errors import InputError, OpshiftError
from ..._messages import option
from .._text.source import CELLS_PER_ENTRY, Source
from .crs import import_rasterio, parsed
from .raster import Raster, Transform, is_nodata, without_gaps
from .sidecars import WORLD_FILES, Auxiliary, appended, read_beside, world_transform
from .volumes import decoding, refuse_infinite


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    """The first page."""
    rasterio = import_rasterio()
    with (
        decoding(source, "TIFF"),
        rasterio.Env(),
        rasterio.MemoryFile(source.data) as memory,
        memory.open(driver="GTiff") as dataset,
    ):
        yield dataset


def is_cut(data: bytes) -> bool:
    """Whether the chain of pages leads outside the file. GDAL just ends it there."""
    order, big = "<" if data[:2] == b"II" else ">", b"+" in data[2:4]
    count, entry, link = (order + "Q", 20, order + "Q") if big else (order + "H", 12, order + "I")
    at, seen = 8 if big else 4, set()
    try:
        while (page := struct.unpack_from(link, data, at)[0]) and page not in seen:
            seen.add(page)
            at = page + struct.calcsize(count) + entry * struct.unpack_from(count, data, page)[0]
    except (struct.error, OverflowError):
        return True
    return False


def stated_cells(description: str, page: int) -> int:
    """How many ImageJ or tifffile says that the file has, if its first page has `page`. Else 0."""
    if images := re.search(r"^images=(\d+)", description, re.M):
        return int(images[1]) * page
    shape = re.match(r'\{.*?"shape": \[([\d, ]+)\]', description)
    return math.prod(map(int, re.findall(r"\d+", shape[1]))) if shape else 0


def _pages(source: Source, first: Any) -> Iterator[Any]:
    """Those like the first, each open in turn. GDAL lists no overviews or masks among them."""
    yield first
    # The names are GTIFF_DIR:<page>:<file>, and rasterio sorts them as text: 1, 10, 11, 2, ...
    for name in sorted(first.subdatasets, key=lambda name: int(name.split(":")[1]))[1:]:
        with import_rasterio().open(name, driver="GTiff") as page:
            if (page.shape, page.count) == (first.shape, first.count):
                yield page


def _band(source: Source, dataset: Any, chosen: Any, extra: Auxiliary) -> int:
    """Counted from 1."""
    names = [extra.names.get(k) or name or str(k) for k, name in enumerate(dataset.descriptions, 1)]
    for known in names, dataset.descriptions, [str(k) for k in dataset.indexes]:
        if str(chosen) in known:
            return int(known.index(str(chosen)) + 1)
    if chosen is None and sum(kind.name != "alpha" for kind in dataset.colorinterp) == 1:
        return 1
    raise source.error(
        f"it holds the bands {', '.join(names):.200}; choose one with " + option("array")
    )


def _stored_cells(page: Any, band: int, enough: float) -> int:
    """A sparse file leaves blocks out. The count stops at `enough`."""
    height, width = page.block_shapes[band - 1]
    across, stored = -(-page.width // width), 0
    for block in range(-(-page.height // height) * across):
        if stored >= enough:
            break
        row, column = divmod(block, across)
        if page.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", bidx=band):
            stored += height * width
    return stored


def _checked_depth(source: Source, first: Any, band: int) -> int:
    """The number of pages, once their headers show that they can be read."""
    depth = stored = 0
    cells = first.height * first.width
    for depth, page in enumerate(_pages(source, first), 1):
        block = math.prod(page.block_shapes[band - 1]) * page.count
        source.require_cells(max(depth * cells, block), "the stated size")
        if "complex" in page.dtypes[band - 1]:
            raise source.error("it holds complex numbers")
        stored += _stored_cells(page, band, cells / CELLS_PER_ENTRY)
    source.require_backed(depth * cells, CELLS_PER_ENTRY * stored, "cells that are not stored")
    if is_cut(source.data):
        source.warn(f"it is cut short, and only its pages up to {depth} are read")
    if depth < len(first.subdatasets):
        source.warn(f"of {len(first.subdatasets)} pages, those unlike the first are left out")
    layout = first.tags().get("TIFFTAG_IMAGEDESCRIPTION", "")
    if depth > 1 and re.search(r"^(channels|frames)=", layout, re.M):
        source.warn("its pages are taken for slices, but ImageJ calls some channels or frames")
    if depth * cells * first.count < stated_cells(layout, cells * first.count) or re.search(
        r"^(unit|spacing|cf)=|<OME", layout, re.M
    ):
        source.warn(
            "it describes slices, channels, voxel sizes or an offset that rasterio does not read; "
            "unless it is a map, install opshift's extra 'tiff'"
        )
    return depth


def mask_beside(source: Source, shape: tuple[int, ...], band: int = 1) -> Any:
    """The cells that a .msk file marks as without data."""
    for path in appended(source.name, ".msk")[:1]:
        try:
            with _opened(Source(path, source.format)) as mask:
                if mask.shape != shape[-2:]:
                    raise InputError(f"{path} has shape {mask.shape}")
                source.require_cells(math.prod(mask.block_shapes[0]) * mask.count, "its mask")
                return mask.read(min(band, mask.count)) == 0
        except (OpshiftError, OSError) as error:
            source.warn(f"its mask is ignored, so cells without data may conduct: {error}")
    return False


def _gaps(page: Any, band: int, cells: Floats, stated: float | None) -> Any:
    """As in GDAL, the no-data value `stated` beside the file replaces the TIFF's own."""
    if stated is not None and any(flag.name == "nodata" for flag in page.mask_flag_enums[band - 1]):
        return is_nodata(cells, stated)
    nodata = page.nodatavals[band - 1] if stated is None else stated
    return (page.read_masks(band) == 0) | is_nodata(cells, nodata)


def _transform(source: Source, dataset: Any, extra: Auxiliary) -> Transform | None:
    """In GDAL's order: the .aux.xml, the TIFF's own, a world file."""
    found = extra.transform or (None if dataset.transform.is_identity else dataset.transform[:6])
    if text := read_beside(source.name, *WORLD_FILES):
        world = world_transform(text)
        if not (found := found or world):
            raise source.error("the world file beside it must hold six numbers")
        cells = np.ma.MaskedArray(np.broadcast_to(0.0, dataset.shape))
        if world and not Raster(cells, world)._same_cells(Raster(cells, found)) and found != world:
            source.warn("the world file beside it gives another place or cell size, and is ignored")
    if found is None:
        return None
    a, b, c, d, e, f = found
    area = abs(a * e - b * d)
    if not (0 < area < math.inf and abs(a * b + d * e) <= 1e-6 * area and math.isfinite(c + f)):
        raise source.error("its cells are not rectangles; warp it to a regular grid")
    return a, b, c, d, e, f


def read_geotiff(source: Source, chosen: Any) -> Raster:
    """Several pages are axis 0 of a 3D image."""
    extra = Auxiliary(source)
    with _opened(source) as first:
        band = _band(source, first, chosen, extra)
        shape = _checked_depth(source, first, band), *first.shape
        values, masked = np.empty(shape), mask_beside(source, shape, band)
        for page, cells in zip(_pages(source, first), values, strict=True):
            cells[:] = page.read(band)
            cells[_gaps(page, band, cells, extra.nodata(band)) | masked] = np.nan
            extra.unpack(cells, band, page.scales[band - 1], page.offsets[band - 1])
        image = without_gaps(values if len(values) > 1 else values[0])
        refuse_infinite(source, image.data)
        crs = extra.crs or (first.crs.to_wkt() if first.crs else read_beside(source.name, ".prj"))
        return Raster(image, _transform(source, first, extra), crs)


def write_geotiff(file: IO[bytes], like: Raster, bands: Sequence[tuple[str, Floats]]) -> None:
    """NaN is no data. A 3D image gets a page for each slice."""
    rasterio = import_rasterio()
    height, width = like.values.shape[-2:]
    with warnings.catch_warnings(), rasterio.Env(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore")
        for page in range(like.values.size // (height * width)):
            with rasterio.open(
                memory.name,
                "w",
                driver="GTiff",
                height=height,
                width=width,
                count=len(bands),
                dtype="float64",
                nodata=math.nan,
                crs=like._crs and parsed(like._crs),
                transform=like._transform and rasterio.Affine(*like._transform),
                compress="deflate",
                bigtiff="yes" if like.values.size * len(bands) > 2.5e8 else "no",
                **({"APPEND_SUBDATASET": "YES"} if page else {}),
            ) as dataset:
                for band, (name, values) in enumerate(bands, 1):
                    dataset.write(values.reshape(-1, height, width)[page], band)
                    dataset.set_band_description(band, name)
        file.write(memory.getbuffer())
