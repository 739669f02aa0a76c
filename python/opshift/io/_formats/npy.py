"""NumPy's .npy and .npz files. Nothing is ever unpickled, and no stated size is trusted."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..._convert.arrays import Sparse, as_sparse
from ..._errors import InputError
from .._text.source import Source

Arrays = dict[str, NDArray[Any]]


@contextmanager
def parsing(source: Source) -> Iterator[None]:
    """Names the file in any failure. Damaged files make zipfile and NumPy raise almost anything."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError as error:
        raise error if error._message.names("file") else source.error(error._message) from None
    except MemoryError:
        raise
    except Exception as error:
        raise source.error(f"it is not a valid .npy or .npz file ({error})") from None


def _array(source: Source, data: bytes) -> NDArray[Any]:
    stream = io.BytesIO(data)
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, fortran, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise source.error("it holds pickled objects, which are never loaded")
    count = math.prod(shape)
    source.require("max_entries", max([count, *shape]), "the stated size")
    if len(data) - stream.tell() != count * dtype.itemsize or min(shape, default=0) < 0:
        raise source.error(f"its length does not fit the shape {shape}; it may be cut short")
    values = np.frombuffer(data, dtype, count, stream.tell())
    return values.reshape(shape, order="F" if fortran else "C").copy()


def read_arrays(source: Source) -> Arrays:
    """By name. That of a .npy file is empty."""
    with parsing(source):
        if not source.data.startswith(b"PK"):
            return {"": _array(source, source.data)}
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            members = archive.infolist()
            if not all(member.filename.endswith(".npy") for member in members):
                raise source.error("it is a zip archive or a workbook; save the table as CSV")
            source.require(
                "max_bytes", sum(member.file_size for member in members), "its decompressed size"
            )
            return {
                m.filename[:-4]: _array(source, archive.open(m).read(m.file_size)) for m in members
            }


def to_sparse(source: Source, arrays: Arrays) -> Sparse:
    """From what `scipy.sparse.save_npz` writes."""
    with parsing(source):
        kind, (height, width) = str(arrays["format"].astype(str)), map(int, arrays["shape"])
        shape = height, width
        source.require("max_entries", max(shape), "the stated size")
        data = arrays["data"]
        source.require_backed(max(shape), 2 * data.size, "rows or columns without an entry")
        matrix: Any
        if kind == "coo":
            places = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
            matrix = sp.coo_array((data, tuple(places)), shape=shape)
        elif kind == "dia":
            matrix = sp.dia_array((data, arrays["offsets"]), shape=shape)
        else:
            starts = arrays["indptr"]
            if (starts[1:] < starts[:-1]).any():
                raise ValueError("indptr must not fall")
            make: Any = {"csr": sp.csr_array, "csc": sp.csc_array, "bsr": sp.bsr_array}[kind]
            matrix = make((data, arrays["indices"], starts), shape=shape)
            matrix.check_format(full_check=True)
        return as_sparse(matrix, "the matrix")
