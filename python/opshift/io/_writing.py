"""Writing results, as tables or as rasters."""

import glob
import gzip
import io
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._convert.arrays import Floats, as_floats, require_entries
from .._errors import InputError
from .._output.atomic import naming, replacing
from .._output.tables import to_csv
from ._formats.ascii_grid import north_up, write_ascii_grid
from ._formats.crs import import_rasterio
from ._formats.geotiff import write_geotiff
from ._formats.neighbours import Neighbours
from ._formats.raster import Raster
from ._formats.sidecars import beside
from ._formats.tiff import import_tifffile, write_tiff
from ._formats.volumes import import_nibabel, write_nifti
from ._text.source import PathLike

_ENDING = re.compile(r"\.(asc|tiff?|nii|raw)(\.gz)?$", re.I)
_FURTHER = re.compile(r"low|high|(low|high|current)_.+|displacement_\d")


@contextmanager
def _opened(path: PathLike) -> Iterator[Any]:
    """As `replacing`, but a final .gz compresses."""
    zipped = os.fspath(path).lower().endswith(".gz")
    with (
        replacing(path) as raw,
        gzip.GzipFile("", "wb", 1, raw, 0) if zipped else nullcontext(raw) as file,
    ):
        yield file


def raster_format(path: str) -> str | None:
    """By the name: "asc", "tif", "nii", "raw", "slices" for a folder, or None."""
    if path.endswith(("/", os.sep)):
        return "slices"
    match = _ENDING.search(path)
    return match[1][:3].lower() if match else None


def raster_files(path: str, like: Raster, names: Sequence[str]) -> list[str]:
    """Where the bands go. Only a TIFF has several, so x.asc is followed by such as x_low.asc."""
    form = raster_format(path)
    if form == "slices" and os.path.exists(path.rstrip("/" + os.sep)):
        raise InputError(f"{path} exists; a folder of slices must be new")
    if form in ("tif", "slices"):
        (import_tifffile if like._image else import_rasterio)()
        return [path]
    if form == "nii":
        import_nibabel()
    if form == "asc" and like.values.ndim > 2:
        raise InputError(f"{path}: an ASCII grid cannot hold an image of several pages; use .tif")
    if form == "asc" and north_up(like) is None:
        raise InputError(f"{path}: an ASCII grid cannot hold a turned or flipped raster; use .tif")
    tails = (re.sub(r"[^\w.-]", "_", name.removeprefix("x_")) for name in names[1:])
    return [path, *(_ENDING.sub(rf"_{tail}\g<0>", path) for tail in tails)]


def left_over(path: str, written: Sequence[str]) -> list[str]:
    """Other files beside `path` that are named as the command names its further bands."""
    ending = _ENDING.search(path)
    if ending is None or raster_format(path) == "tif":
        return []
    stem = path[: ending.start()] + "_"
    beside_it = glob.glob(f"{glob.escape(stem)}*{ending[0]}")
    tails = {name[len(stem) : -len(ending[0])] for name in beside_it}
    bands = {tail for tail in tails if _FURTHER.fullmatch(tail)}
    bands |= tails & {tail.removeprefix("low_") for tail in bands}  # a further load's own values
    return sorted({stem + tail + ending[0] for tail in bands} - set(written))


def _bands(values: Any, like: Raster) -> dict[str, Floats]:
    """By name, with NaN where they are masked."""
    several, cells = isinstance(values, Mapping), like.values.shape[-2:]
    bands = {}
    for name, given in values.items() if several else [("value", values)]:
        if not isinstance(name, str) or not name:
            raise InputError(f"values has the key {name!r}; a band's name must be a word")
        label = f"values[{name!r}]" if several else "values"
        band = bands[name] = as_floats(given, label, finite=False)
        require_entries(band, ~np.isinf(band), label, "write NaN where a cell has no data")
        if band.shape[-2:] != cells or band.ndim > 3 or band.size == 0:
            raise InputError(
                f"{label} has shape {band.shape}; like has the rows and columns {cells}"
            )
    if len({band.shape for band in bands.values()}) != 1:
        raise InputError("values must hold at least one band, and all with as many pages")
    return bands


def _write_tiff(file: IO[bytes], like: Raster, bands: dict[str, Floats]) -> None:
    if like._image:
        write_tiff(file, like, bands)
    else:
        write_geotiff(file, like, list(bands.items()))


def _write_slices(folder: Path, like: Raster, bands: dict[str, Floats]) -> None:
    """The folder gets its name once it is complete."""
    draft = folder.with_name(f".opshift-{secrets.token_hex(6)}.part")
    stacks = {name: band.reshape(-1, *band.shape[-2:]) for name, band in bands.items()}
    count = len(next(iter(stacks.values())))
    with naming(folder, draft), ExitStack() as cleanup:
        draft.mkdir()
        cleanup.callback(shutil.rmtree, draft, ignore_errors=True)
        for k in range(count):
            with open(draft / f"slice_{k:0{max(4, len(str(count)))}}.tif", "wb") as file:
                one = {name: stack[k : k + 1] for name, stack in stacks.items()}
                _write_tiff(
                    file, replace(like, values=np.ma.asarray(next(iter(one.values())))), one
                )
        draft.rename(folder)


def _write_volumes(paths: list[str], like: Raster, bands: dict[str, Floats]) -> None:
    with ExitStack() as stack:
        for path, band in zip(paths, bands.values(), strict=True):
            file = stack.enter_context(_opened(path))
            if raster_format(path) == "nii":
                write_nifti(file, like, band)
            else:
                file.write(band.astype("<f8").tobytes())


def write_raster(
    path: PathLike, values: ArrayLike | Mapping[str, ArrayLike], *, like: Raster
) -> None:
    """Write values on the cells of a raster or a scan, with its cell size and its place.

    No file appears until all are written. If a raster is replaced, the files beside it that
    described it, such as overviews, are removed.

    Args:
        path: Ending in ``.tif`` for the kind of TIFF that `like` is, ``.asc`` for an ASCII
            grid, ``.nii`` for NIfTI, or ``.raw`` for bare little-endian doubles. A further ``.gz``
            compresses. A string that ends in ``/`` names a new folder, for a TIFF of each slice.
        values: An array of rows and columns, or a dict from the names of bands to such arrays.
            NaN and masked cells have no data. Only a TIFF holds several bands; otherwise each
            further one gets a file such as ``head_low.asc``. A 3D array gives a TIFF of pages.
        like: From `read_raster` or `read_scan`.
    """
    path = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(path, str) or not raster_format(path):
        raise InputError(f"path is {path!r}; it must end in .tif, .asc, .nii, .raw or /")
    if not isinstance(like, Raster):
        raise InputError(f"like is {like!r:.60}; it must be a Raster, as read_raster gives")
    bands = _bands(values, like)
    like = replace(like, values=np.ma.asarray(next(iter(bands.values()))))
    paths, transform = raster_files(path, like, list(bands)), north_up(like)
    if len({name.lower() for name in paths}) < len(paths):
        raise InputError(f"two bands of values would share a file, among {', '.join(paths)}")
    if (form := raster_format(path)) == "slices":
        return _write_slices(Path(path), like, bands)
    if form in ("nii", "raw"):
        return _write_volumes(paths, like, bands)
    tiff = form == "tif"
    around = [Neighbours(name, like._crs, tiff) for name in paths]
    with ExitStack() as stack:
        if tiff or transform is None:
            _write_tiff(stack.enter_context(_opened(path)), like, bands)
        else:
            for near, band in zip(around, bands.values(), strict=True):
                write_ascii_grid(stack.enter_context(_opened(near.name)), transform, band)
                if near.prj:
                    stack.enter_context(_opened(beside(near.name, ".prj"))).write(near.prj.encode())
    for near in around:
        near.tidy()


def write_columns(
    path: PathLike, keys: dict[str, NDArray[Any]], values: Floats, names: Sequence[str]
) -> None:
    """CSV with the keys first, or the values alone for .npy."""
    name = os.fspath(path).lower().removesuffix(".gz")
    with _opened(path) as file:
        if name.endswith(".npy"):
            buffer = io.BytesIO()  # NumPy's own writing hides why it failed, and refuses a pipe
            np.save(buffer, values[:, 0] if values.shape[1] == 1 else values)
            file.write(buffer.getbuffer())
            return
        mark = "\t" if name.endswith(".tsv") else ","
        file.write(to_csv([[*keys, *names]], mark).encode())
        for first in range(0, len(values), 65536):
            parts = [part[first : first + 65536].tolist() for part in (*keys.values(), *values.T)]
            file.write(to_csv(zip(*parts, strict=True), mark).encode())
