"""Writing results as rasters."""

import gzip
import re
from collections.abc import Sequence
from contextlib import ExitStack
from typing import IO, Any

from .._convert.arrays import Floats
from .._errors import InputError
from .._output.atomic import replacing
from ._ascii_grid import north_up, write_ascii_grid
from ._geotiff import import_rasterio, write_geotiff
from ._raster import Raster, beside

_ENDING = re.compile(r"\.(asc|tiff?)(\.gz)?$", re.I)


def raster_format(path: str) -> str | None:
    """By the name: "asc", "tif" or None."""
    match = _ENDING.search(path)
    return match[1][:3].lower() if match else None


def raster_files(path: str, like: Raster, names: Sequence[str]) -> list[str]:
    """Where the bands go. An ASCII grid has one, so x.asc is followed by such as x_low.asc."""
    if raster_format(path) == "tif":
        import_rasterio()
        return [path]
    if north_up(like) is None:
        raise InputError(f"{path}: an ASCII grid cannot hold a turned or flipped raster; use .tif")
    tails = (re.sub(r"[^\w.-]", "_", name.removeprefix("x_")) for name in names[1:])
    return [path, *(_ENDING.sub(rf"_{tail}\g<0>", path) for tail in tails)]


def write_raster(path: str, like: Raster, names: Sequence[str], bands: Sequence[Floats]) -> None:
    """With the georeference of `like`. No file appears until all are written."""
    paths, transform = raster_files(path, like, names), north_up(like)
    with ExitStack() as stack:

        def opened(name: str) -> IO[bytes]:
            file: Any = stack.enter_context(replacing(name))
            if name.lower().endswith(".gz"):
                file = stack.enter_context(gzip.GzipFile("", "wb", 1, file, 0))
            return file  # type: ignore[no-any-return]

        if raster_format(path) == "tif" or transform is None:
            write_geotiff(opened(path), like, list(zip(names, bands, strict=True)))
            return
        for name, values in zip(paths, bands, strict=True):
            write_ascii_grid(opened(name), transform, values)
            if like._crs:
                opened(str(beside(name, ".prj"))).write(like._crs.encode())
