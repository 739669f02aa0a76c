"""NIfTI through nibabel, raw volumes, and what the readers of all images share."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..._convert.arrays import Floats
from ..._errors import MemoryLimitError, OpshiftError, OpshiftWarning, import_extra, warn
from ..._messages import advice, option
from .._text.source import Source
from .raster import Image, Raster, is_nodata, without_gaps

_NIFTI_UNITS = {"meter": "m", "mm": "mm", "micron": "µm"}


def import_nibabel() -> Any:
    return import_extra("a NIfTI file", "nibabel", "nifti")


@contextmanager
def decoding(source: Source, name: str) -> Iterator[None]:
    """Names the file in a library's failure. Of the warnings meanwhile, only our own are given."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except OpshiftError:
        raise
    except MemoryError:
        message = f"{source.name}: its cells do not fit in memory; crop or coarsen it"
        raise MemoryLimitError(message) from None
    except Exception as error:  # damaged files make the libraries raise almost anything
        cause = str(error.__cause__ or error).rpartition(": ")[2].partition("\n")[0]
        raise source.error(f"the {name} data is damaged or cut short ({cause})") from None
    warn(found.message for found in caught if isinstance(found.message, OpshiftWarning))


def choose(
    source: Source, layers: NDArray[Any], chosen: Any, noun: str, names: Sequence[str] = ()
) -> NDArray[Any]:
    """One of the layers along axis 0, by its name or by its number from 1."""
    numbers = [str(k + 1) for k in range(len(layers))]
    own = list(names[: len(layers)])
    known = own if all(own) and len(set(own)) == len(layers) else numbers
    for listed in known, numbers:
        if str(chosen) in listed:
            return np.asarray(layers[listed.index(str(chosen))])
    if chosen is None and len(layers) == 1:
        return np.asarray(layers[0])
    raise source.error(
        f"it holds the {noun} {', '.join(known):.200}; choose one with " + option("array")
    )


def refuse_infinite(source: Source, values: Floats) -> None:
    if np.isinf(values).any():
        cell = ":".join(map(str, np.argwhere(np.isinf(values))[0]))
        raise source.error(f"the cell {cell} is infinite; mark it as no data")


def as_raster(
    source: Source, stored: NDArray[Any], image: Image, offset: float = 0, scale: float = 1
) -> Raster:
    if stored.dtype.kind not in "biuf":
        kind = "complex numbers" if stored.dtype.kind == "c" else "colours or records"
        raise source.error(f"it holds {kind}")
    if not stored.size:
        raise source.error("it has no cells")
    values = stored.astype(np.float64, order="C")
    refuse_infinite(source, values)
    gaps = stored.dtype.kind == "f" and is_nodata(values, None)
    values *= scale
    values += offset
    if not all(0 < size < math.inf for size in image.voxel[-2:]):
        source.warn("its voxel size cannot be read, and is taken as 1")
        image = replace(image, voxel=())
    return Raster(without_gaps(values, gaps), _image=image)


def read_raw(source: Source) -> Raster:
    shape, dtype = source.format.shape, source.format.dtype
    if shape is None or dtype is None:
        raise source.error(
            advice("a raw volume does not describe itself; give {shape} and {dtype}")
        )
    kind, count = np.dtype(dtype), math.prod(shape)
    source.require_cells(count, "the stated size")
    if count * kind.itemsize != len(source.data):
        raise source.error(
            f"it has {len(source.data):,} bytes, but {' × '.join(map(str, shape))} values of "
            f"{kind.name} take {count * kind.itemsize:,}; " + advice("check {shape} and {dtype}")
        )
    with decoding(source, "raw"):
        return as_raster(source, np.frombuffer(source.data, kind).reshape(shape), Image("raw"))


def read_nifti(source: Source, chosen: Any) -> Raster:
    """The axes are in nibabel's order, and the values are scaled as the header says."""
    nibabel = import_nibabel()
    with decoding(source, "NIfTI"):
        version = nibabel.Nifti2Image if source.data[4:7] == b"n+2" else nibabel.Nifti1Image
        scan = version.from_bytes(source.data)
        stored, shape = scan.dataobj, (*scan.shape, 1)[: max(2, min(scan.ndim, 3))]
        source.require_cells(math.prod(scan.shape), "the stated size")
        if math.prod(scan.shape) * stored.dtype.itemsize > len(source.data) - stored.offset:
            raise source.error(f"it is too short for the shape {scan.shape}; it may be cut short")
        volumes = np.moveaxis(stored.get_unscaled().reshape(*shape, -1, order="F"), -1, 0)
        voxel = tuple(float(str(size)) for size in (*scan.header.get_zooms(), 1)[: len(shape)])
        image = Image(
            "nifti", voxel, _NIFTI_UNITS.get(scan.header.get_xyzt_units()[0], ""), scan.header
        )
        values = choose(source, volumes, chosen, "volumes")
        return as_raster(source, values, image, stored.inter, stored.slope)


def write_nifti(file: IO[bytes], like: Raster, values: Floats) -> None:
    """It lies where `like` does, if that was NIfTI too. Otherwise the last axis is x."""
    nibabel, image = import_nibabel(), like._image or Image("plain")
    if (header := image.header) is not None:
        wide = isinstance(header, nibabel.Nifti2Header)
        scan = (nibabel.Nifti2Image if wide else nibabel.Nifti1Image)(values, None, header)
        scan.set_data_dtype(np.float64)
        scan.header.set_intent("none")
        scan.header["cal_min"] = scan.header["cal_max"] = 0  # the range to display
    else:
        axes = [2, 1, 0, 3] if values.ndim == 3 else [1, 0, 2, 3]
        version = nibabel.Nifti2Image if max(values.shape) >= 2**15 else nibabel.Nifti1Image
        scan = version(values, np.diag([*like.spacing, 1, 1][:4])[axes])
        scan.header.set_xyzt_units({v: k for k, v in _NIFTI_UNITS.items()}.get(image.unit))
    file.write(scan.to_bytes())
