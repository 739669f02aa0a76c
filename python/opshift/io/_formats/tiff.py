"""TIFF images and stacks, through tifffile. A TIFF that is a map is left to `geotiff`."""

import importlib.util
import io
import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ..._convert.arrays import Floats
from ..._errors import import_extra, missing_extra
from .._text.source import Source
from .geotiff import is_cut, read_geotiff, stated_cells
from .raster import Image, Raster
from .sidecars import has_sidecars
from .volumes import as_raster, choose, decoding

# Pixel scale, tie points, transformation, keys, and GDAL's metadata and no-data value.
_MAP_TAGS = (33550, 33922, 34264, 34735, 42112, 42113)
_METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9, "Å": 1e-10, "in": 0.0254}
_MICRONS = ("um", "micron", "microns", "μm", "\\u00B5m")
_MOST_CHANNELS = 4  # more of them, in a file without slices, are slices under a wrong name
_IMAGEJ_LINEAR = 0  # its number for the calibration c0 + c1 · value


def import_tifffile() -> Any:
    return import_extra("a TIFF stack", "tifffile", "tiff")


def _installed(package: str) -> bool:
    return importlib.util.find_spec(package) is not None


@contextmanager
def _opened(source: Source, **flags: bool) -> Iterator[Any]:
    """tifffile sees the bytes alone. It only logs damage, so the reader checks for that itself."""
    tifffile, log = import_tifffile(), logging.getLogger("tifffile")
    silence = logging.Filter("nothing")
    log.addFilter(silence)
    try:
        with (
            decoding(source, "TIFF"),
            tifffile.TiffFile(io.BytesIO(source.data), _multifile=False, **flags) as file,
        ):
            yield file
    finally:
        log.removeFilter(silence)


def _needs_gdal(source: Source, file: Any) -> bool:
    """For a place on a map, cells without data, or a compression that tifffile lacks."""
    page, tiff = file.pages[0], import_tifffile().TIFF
    if page.compression not in tiff.DECOMPRESSORS or page.predictor not in tiff.UNPREDICTORS:
        if not _installed("rasterio"):
            raise missing_extra(f"the compression of {source.name}", "imagecodecs", "tiff")
        return True
    masked = any(page.extrasamples) or any(other.is_mask for other in file.pages[1:3])
    marked = any(tag in page.tags for tag in _MAP_TAGS) or has_sidecars(source.name)
    return marked or 0 in page.databytecounts or (masked and _installed("rasterio"))


def _first_series(source: Source, file: Any) -> Any:
    series = file.series[0]
    absent = file.is_ome and any(page is None for page in series)
    if absent or series.size < stated_cells(file.pages[0].description, file.pages[0].size):
        raise source.error(
            "it holds fewer slices than it states; it is cut short, or some are in other files"
        )
    source.require_cells(max(series.size, math.prod(series.keyframe.chunks)), "the stated size")
    if is_cut(source.data):
        source.warn(f"it is cut short, and only its pages up to {len(series)} are read")
    if len(file.series) > 1:
        source.warn(f"of {len(file.pages)} pages, those unlike the first are left out")
    return series


def _in_slices(source: Source, series: Any, chosen: Any, names: list[str]) -> NDArray[Any]:
    """The chosen channel or frame, with the slices along axis 0."""
    sizes = dict(zip(series.axes, series.shape, strict=True))
    others = [k for k, axis in enumerate(series.axes) if axis not in "YX" and series.shape[k] > 1]
    depth = [k for k in others if series.axes[k] == "Z"]
    depth = depth or [k for k in others if series.axes[k] in "QI"][-1:]
    doubtful = [k for k in others if series.axes[k] == "T"]
    if sizes.get("C", 1) > _MOST_CHANNELS:
        doubtful.append(series.axes.index("C"))
    if not depth and doubtful and (chosen is None or len(others) > 1):
        depth = doubtful[:1]
        source.warn("its pages are taken for slices, but it calls them channels or frames")
    layers = [k for k in others if k not in depth]
    values = np.moveaxis(series.asarray().reshape(series.shape), layers, range(len(layers)))
    shape = *(series.shape[k] for k in depth), sizes["Y"], sizes["X"]
    return choose(source, values.reshape(-1, *shape), chosen, "channels or frames", names)


def _unit(name: str) -> str:
    return "µm" if name in _MICRONS else {"inch": "in", "meter": "m"}.get(name, name)


def _image(form: str, sizes: list[Any], units: list[str]) -> Image:
    """From the stated sizes and units along z, y and x. All take the unit of x."""
    unit = _unit(units[-1])
    factors = [_METRES.get(_unit(own), math.nan) / _METRES.get(unit, math.nan) for own in units]
    voxel = (
        abs(float(size or math.nan)) * (1 if own == units[-1] else factor)
        for size, own, factor in zip(sizes, units, factors, strict=True)
    )
    return Image(form, tuple(voxel), unit)


def _imagej(source: Source, file: Any) -> tuple[Image, tuple[float, float]]:
    """Also the offset and the scale of the values. ImageJ stores signed 16 bits with an offset."""
    notes, tags, calibration = file.imagej_metadata, file.pages[0].tags, (0.0, 1.0)
    if notes.get("cf") == _IMAGEJ_LINEAR:
        calibration = float(notes["c0"]), float(notes["c1"])
    elif "c0" in notes:
        source.warn("ImageJ's calibration of its values is no straight line, and is ignored")
    ratios = [tags.valueof(name, (1, 1)) for name in ("YResolution", "XResolution")]
    sizes = [notes.get("spacing"), *(length / count if count else None for count, length in ratios)]
    units = [str(notes.get(f"{axis}unit", notes.get("unit", ""))) for axis in "zyx"]
    stated = units[-1] or sizes[0]
    return _image("imagej", sizes, units) if stated else Image("imagej"), calibration


def _ome(description: str) -> tuple[Image, list[str]]:
    """Also the channels' names."""
    pixels = ElementTree.fromstring(description).findall(".//{*}Pixels")[0]
    sizes = [pixels.get(f"PhysicalSize{axis}") for axis in "ZYX"]
    units = [pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "ZYX"]
    names = [channel.get("Name", "") for channel in pixels.findall("{*}Channel")]
    return _image("ome", sizes, units) if any(sizes) else Image("ome"), names


def read_tiff(source: Source, chosen: Any, is_slice: bool = False) -> Raster:
    """Any TIFF, through the library that understands it. Slices are axis 0."""
    if not _installed("tifffile"):
        if not _installed("rasterio"):
            raise missing_extra("a TIFF file", "rasterio (extra 'raster') or tifffile", "tiff")
        return read_geotiff(source, chosen)
    with _opened(source) as file:
        first, single = file.pages[0], len(file.pages) == 1
        flat = single and not (is_slice or file.is_shaped or file.is_imagej or file.is_ome)
        gdal = _needs_gdal(source, file) or (
            flat and first.imagedepth == 1 and _installed("rasterio")
        )
        # A stack that was written page by page describes each page as an image of its own.
        appended = file.is_shaped and stated_cells(first.description, first.size) == first.size
        flags = {"is_shaped": False} if appended or (file.is_shaped and file.series[1:]) else {}
        if is_slice and single:  # its OME description may cover the other files too
            flags["is_ome"] = False
        image, calibration = Image("plain"), (0.0, 1.0)
        names: list[str] = []
        if file.is_ome:
            image, names = _ome(first.description)
        elif file.is_imagej:
            image, calibration = _imagej(source, file)
            names = file.imagej_metadata.get("Labels", [])
        elif file.is_shaped and not flags:
            names = file.shaped_metadata[0].get("names", [])
    if gdal:
        return read_geotiff(source, chosen)
    with _opened(source, **flags) as file:
        values = _in_slices(source, _first_series(source, file), chosen, names)
        return as_raster(source, values, image, *calibration)


def write_tiff(file: IO[bytes], like: Raster, bands: Mapping[str, Floats]) -> None:
    """In the dialect that `like` was read from, with a channel for each band."""
    image, names = like._image or Image("plain"), list(bands)
    values = np.stack([band.reshape(-1, *band.shape[-2:]) for band in bands.values()], axis=1)
    sizes = dict(zip("XYZ", like.spacing[::-1], strict=False)) if image.voxel else {}
    notes: dict[str, Any] = {"axes": "ZCYX"}
    options: dict[str, Any] = {}
    if image.form == "imagej":
        values, options["imagej"] = values.astype(np.float32), True  # ImageJ has no doubles
        notes["Labels"] = names * len(values)
        if sizes:
            unit = image.unit.encode("unicode_escape").decode().replace("\\xb5", "u") or "pixel"
            notes |= {"unit": unit, "spacing": sizes.get("Z", sizes["X"])}
            options["resolution"] = 1 / sizes["X"], 1 / sizes["Y"]
    elif image.form == "ome" or sizes:
        options["ome"], notes["Channel"] = True, {"Name": names}
        unit = image.unit if image.unit in _METRES else "pixel"
        for axis, size in sizes.items():
            notes |= {f"PhysicalSize{axis}": size, f"PhysicalSize{axis}Unit": unit}
    elif len(names) > 1:  # as samples, so that each slice is still one page
        notes, options["planarconfig"] = {"axes": "ZSYX", "names": names}, "separate"
    else:
        values, notes = values.reshape(like.values.shape), {}
    buffer = io.BytesIO()  # `file` may be a pipe or compressed, and tifffile seeks
    import_tifffile().imwrite(buffer, values, photometric="minisblack", metadata=notes, **options)
    file.write(buffer.getbuffer())
