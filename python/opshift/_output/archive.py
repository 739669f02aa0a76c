"""A .npz file of plain arrays with a JSON header. Nothing is pickled, and no size is trusted."""

import errno
import json
import math
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, MemoryLimitError, MissingExtraError, describe, invalid
from .atomic import replacing

PLAIN_KINDS = "biufcmMSU"  # NumPy's numbers, times and strings
_HEADER = "header"
# We never compress, but a user may. A file may then grow by this factor, or to this many bytes.
_MOST_GROWTH, _ALWAYS_ALLOWED = 100, 1 << 26


def _name(path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise invalid("path", f"is {path!r:.60}; it must be a file's name")
    return os.fsdecode(path)


def write(path: Any, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    """NumPy writes each array in pieces, so none is copied whole."""
    name = _name(path)
    if not (folder := Path(name).parent).exists():
        raise FileNotFoundError(errno.ENOENT, f"The folder {folder} does not exist", name)
    text = json.dumps(header, allow_nan=False, separators=(",", ":")).encode("ascii")
    with replacing(name) as file, zipfile.ZipFile(file, "w") as archive:
        for key, array in {_HEADER: np.frombuffer(text, np.uint8), **arrays}.items():
            with archive.open(zipfile.ZipInfo(f"{key}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


class Archive:
    """An open file. Each array is read when it is first asked for, and only once."""

    def __init__(self, archive: zipfile.ZipFile, size: int) -> None:
        self._archive = archive
        self._read: dict[str, NDArray[Any]] = {}
        stated = sum(member.file_size for member in archive.infolist())
        if f"{_HEADER}.npy" not in archive.namelist():
            raise InputError(
                f"it has no member {_HEADER!r}, so it is not a result that opshift saved; "
                "numpy.load reads other .npz files"
            )
        if stated > max(_MOST_GROWTH * size, _ALWAYS_ALLOWED):
            raise InputError(
                f"its members claim {stated} bytes, and the file has only {size}; "
                "if it is sound, pack it again without compression"
            )

    def header(self) -> Any:
        text = self.array(_HEADER).tobytes()
        try:
            return json.loads(text)
        except ValueError as error:
            raise InputError(
                f"its header is not JSON ({error}), so it is damaged, or opshift did not save it"
            ) from None

    def array(self, key: str) -> NDArray[Any]:
        if key not in self._read:
            self._read[key] = self._checked(key)
        return self._read[key]

    def _checked(self, key: str) -> NDArray[Any]:
        try:
            info = self._archive.getinfo(f"{key}.npy")
        except KeyError:
            raise InputError(f"its member {key!r} is missing") from None
        # zipfile expands the other methods without a limit.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"its member {key!r} is compressed by a method other than deflate")
        with self._archive.open(info) as member:
            if np.lib.format.read_magic(member) == (1, 0):
                shape, _, dtype = np.lib.format.read_array_header_1_0(member)
            else:
                shape, _, dtype = np.lib.format.read_array_header_2_0(member)
            if dtype.hasobject:
                raise InputError(f"its member {key!r} is pickled, and pickles are never loaded")
            if dtype.kind not in PLAIN_KINDS or not dtype.itemsize:
                raise InputError(f"its member {key!r} has the type {dtype}, which is never saved")
            if (held := info.file_size - member.tell()) != math.prod(shape) * dtype.itemsize:
                raise InputError(f"its member {key!r} claims the shape {shape}, in {held} bytes")
            member.seek(0)
            # Reading up to the member's last byte makes zipfile test its checksum.
            array: NDArray[Any] = np.lib.format.read_array(member, allow_pickle=False)
        return array.astype(dtype.newbyteorder("="), copy=False)


@contextmanager
def reading(path: Any) -> Iterator[Archive]:
    """Names the file in any failure of the block. Damage makes libraries raise almost anything."""
    name = _name(path)
    with open(name, "rb") as file:
        try:
            if not zipfile.is_zipfile(file):
                file.seek(0)
                start = file.read(2)
                causes = {b"": "it is empty", b"PK": "it is cut short, or its end is damaged"}
                raise InputError(causes.get(start, "it is not a .npz file, as opshift saves"))
            with zipfile.ZipFile(file) as archive:
                yield Archive(archive, os.fstat(file.fileno()).st_size)
        except (InputError, MissingExtraError) as error:
            raise type(error)(f"{name}: {error}") from None
        except MemoryError:
            raise MemoryLimitError(f"{name}: its arrays do not fit in memory") from None
        except KeyError as error:
            raise InputError(f"{name}: it is damaged; its header lacks {error}") from error
        except Exception as error:
            raise InputError(f"{name}: it is damaged ({describe(error):.200})") from error
