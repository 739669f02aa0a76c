"""A file's bytes, decompressed and within limits, and its text."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any, TypeAlias

import numpy as np

from ..._convert.arrays import as_count, as_positive
from ..._errors import FileWarning, InputError, MemoryLimitError, invalid
from ..._messages import Message, Part, option
from ..._output.memory import require_room
from .slices import slice_files

PathLike: TypeAlias = "str | os.PathLike[str]"

_CHUNK = 1 << 20
_KEPT_UNCHECKED = 1 << 25  # more than this is decompressed twice: first only to measure it
_BINARY = (b"\x93NUMPY", b"PK\x03\x04")
TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_RAW_NAME = re.compile(r"\.(raw|vol|bin)(\.gz)?$", re.I)
_UNBACKED_SHARE = 0.01  # of max_entries, for what costs time and memory but holds no data
_CELL_BYTES = 20  # at the peak of reading: two copies and their masks
CELLS_PER_ENTRY = 1000  # of a dense array, that one entry of a sparse file accounts for
_BLANKS = b' \t\v\f,;"\0\xc2\xa0\xef\xbb\xbf'
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def is_nifti(data: bytes) -> bool:
    return data[344:348] == b"n+1\0" or data[4:8] == b"n+2\0"


def _count_lines(chunk: bytes) -> tuple[int, int]:
    """Roughly, in any encoding: all of them, and those that are empty or comments."""
    text = chunk.translate(None, _BLANKS)
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    codes = np.frombuffer(text, np.uint8)
    starts = codes[1:][codes[:-1] == ord("\n")]
    return len(starts), sum(int(np.count_nonzero(starts == mark)) for mark in b"\n#%")


def _is_utf8_instead(data: bytes, encoding: str) -> bool:
    """One flag serves several files, and accents in a code page hardly ever are valid UTF-8."""
    if data.isascii() or not codecs.lookup(encoding).name.startswith(("cp125", "iso8859", "mac")):
        return False
    return data.decode("utf-8", "ignore").encode() == data


@dataclass(frozen=True, kw_only=True)
class Format:
    """The options that every reader takes. None means: find it out from the file."""

    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    encoding: str | None = None
    shape: Sequence[int] | None = None
    dtype: Any = None
    max_bytes: float = 2e9
    max_line: float = 1e7
    max_entries: float = 2e8

    def __post_init__(self) -> None:
        if self.delimiter not in (None, ",", ";", "\t", " ", "|"):
            raise invalid("delimiter", f"is {self.delimiter!r}; it must be , ; | a tab or a space")
        if self.decimal not in (None, ".", ","):
            raise invalid("decimal", f"is {self.decimal!r}; it must be '.' or ','")
        for name in "max_bytes", "max_line", "max_entries":
            as_positive(getattr(self, name), name)
        if self.shape is not None:
            if not np.iterable(self.shape) or len(self.shape) not in (2, 3):
                raise invalid("shape", f"is {self.shape!r:.60}; it must be two or three extents")
            extents = tuple(as_count(extent, "an extent of shape") for extent in self.shape)
            object.__setattr__(self, "shape", extents)
        try:
            real = np.dtype(self.dtype).kind in "biuf"
        except (TypeError, ValueError, SyntaxError):
            real = False
        if not real:
            raise invalid("dtype", f"is {self.dtype!r}; it must be such as uint8, float32 or >u2")


class Source:
    """A folder or a pattern has no `data`, but the files of its `slices`."""

    max_memory: float | None = None
    signed = False  # its values are measurements that may be negative

    def __init__(self, path: PathLike, form: Format) -> None:
        self.name, self.format = os.fspath(path), form
        self.guessed_encoding = False
        self.notes: list[str] = []  # what was done to its values
        self.is_raw = form.shape is not None or form.dtype is not None
        self.data, self.slices = b"", slice_files(self.name)
        if self.slices:
            return
        with open(path, "rb") as file:
            self.require("max_bytes", os.fstat(file.fileno()).st_size, "its size")
            self.data = b"".join(self._chunks(file))
        bare = self.is_raw and not self.name.lower().endswith(".gz")  # it may start with anything
        if self.data.startswith(b"\x1f\x8b") and not bare:
            self.data = self._decompressed()

    def _about(self, message: str, line: int | None) -> Message:
        return Message(
            Part("file", self.name, self.name), f", line {line}: " if line else ": ", message
        )

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(self._about(message, line))

    def warn(self, message: str, line: int | None = None) -> None:
        FileWarning._give(self._about(message, line))

    def require(self, limit: str, value: float, what: str, line: int | None = None) -> None:
        allowed = getattr(self.format, limit)
        if value > allowed:
            raise self.error(
                f"{what} is over the limit of {allowed:g}; raise " + option(limit), line
            )

    def require_cells(self, count: int, what: str) -> None:
        """For cells that a small file can state, before any is allocated."""
        self.require("max_entries", count, what)
        if self.max_memory is not None and 0 < self.max_memory < _CELL_BYTES * count:
            raise MemoryLimitError(
                f"{self.name}: reading its {count:,} cells takes {_CELL_BYTES * count:.2g} bytes, "
                f"over the limit of {self.max_memory:g}; raise " + option("max_memory")
            )
        require_room(_CELL_BYTES * count, f"{self.name}: its {count:,} cells", "crop or coarsen it")

    def require_backed(self, count: int, backed: int, what: str, line: int | None = None) -> None:
        """Refuses a count that goes far beyond the part of it that the data account for."""
        if count - backed > _UNBACKED_SHARE * self.format.max_entries:
            raise self.error(
                f"it has over {_UNBACKED_SHARE * self.format.max_entries:g} {what}; raise "
                + option("max_entries")
                + f", of which they may be {_UNBACKED_SHARE:.0%}",
                line,
            )

    def _is_text(self, start: bytes) -> bool:
        """Judged by the first chunk, which also shows a raw volume that was not declared."""
        if start.startswith((*_BINARY, *TIFF_MARKS, b"\x1f\x8b")) or is_nifti(start):
            return False
        if _RAW_NAME.search(self.name) and re.search(rb"[\0-\x08\xf8-\xff]|^[^\n\r]{9999}", start):
            self.is_raw = True
        return not self.is_raw

    def _chunks(self, stream: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
        size = run = 0  # in all, and since the last line end
        text, lines, idle = True, 0, 0
        while chunk := stream.read(_CHUNK):
            text = text if size else self._is_text(chunk)
            size += len(chunk)
            self.require("max_bytes", size, "its decompressed size")
            end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
            run = run + len(chunk) if end < 0 else len(chunk) - end
            if text:  # a character takes at most four bytes; the exact check comes later
                self.require("max_line", run / 4, "the length of a line")
                counts = _count_lines(chunk)
                lines, idle = lines + counts[0], idle + counts[1]
                self.require_backed(idle, 2 * (lines - idle), "empty or comment lines")
            yield chunk

    def _decompressed(self) -> bytes:
        def chunks() -> Iterator[bytes]:
            return self._chunks(gzip.GzipFile(fileobj=io.BytesIO(self.data)))

        try:
            kept = [
                chunk if k < _KEPT_UNCHECKED // _CHUNK else b"" for k, chunk in enumerate(chunks())
            ]
            return b"".join(kept if all(kept) else chunks())
        except (OSError, EOFError, zlib.error) as error:
            raise self.error(f"the gzip data is damaged or cut short ({error})") from None

    @property
    def is_binary(self) -> bool:
        return self.data.startswith(_BINARY)

    def _decode(self) -> str:
        data = self.data
        encoding = next(
            (name for mark, name in _MARKS.items() if data.startswith(mark)), self.format.encoding
        )
        if encoding is None and b"\0" in data[:4]:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        try:
            if encoding and _is_utf8_instead(data, encoding):
                self.warn(f"it is UTF-8, and is read so and not as {encoding}")
                encoding = None
            return data.decode(encoding or "utf-8")
        except LookupError:
            raise invalid(
                "encoding", f"is {encoding!r}, which is not a known text encoding"
            ) from None
        except UnicodeError as error:
            if encoding:
                raise self.error(f"it is not valid {encoding} ({error})") from None
        # Some code page. They all agree on digits, so this matters only if a name is affected.
        self.guessed_encoding = True
        return data.decode("cp1252", "replace")

    def lines(self) -> list[str]:
        """Every line. The bytes are let go."""
        text, self.data = self._decode().rstrip("\x1a"), b""
        if "\0" in text:
            raise self.error("it is not a text, .npy or .npz file")
        if "\r" in text:
            text = (
                re.sub("\r\r?\n|\r", "\n", text)
                if "\r\r" in text
                else text.replace("\r\n", "\n").replace("\r", "\n")
            )
        if not text.isascii():
            text = text.replace("\ufeff", "").replace("\xa0", " ")
        self.require("max_entries", text.count("\n"), "the number of lines")
        return text.split("\n")
