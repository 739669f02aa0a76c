"""Numbers, labels and labelled arrays as JSON and plain arrays, and back.

docs/saving.md defines these forms. Saved files hold them, so a form never changes its meaning.
"""

import contextlib
import datetime as dt
import importlib
import math
import sys
import uuid
import zoneinfo
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, MissingExtraError, import_extra
from .._output.archive import PLAIN_KINDS
from .frames import Frame


def _pandas() -> Any:
    return import_extra("a result with pandas labels", "pandas", "pandas")


def _zone_name(zone: Any) -> str | float | None:
    """Its name in the IANA database, or else its offset in seconds; UTC's if it has neither."""
    if zone is None:
        return None
    name: str | None = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name or (zone.utcoffset(None) or dt.timedelta()).total_seconds()


def _in_zone(times: Any, name: str | float | None) -> Any:
    if name is None:
        return times
    zone = zoneinfo.ZoneInfo(name) if isinstance(name, str) else dt.timezone(dt.timedelta(0, name))
    return times.tz_localize("UTC").tz_convert(zone)


def _same_labels(first: Any, second: Any) -> bool:
    if type(first) is not type(second) or first.shape != second.shape:
        return False
    if hasattr(type(first), "coords"):  # a Series has its labels as attributes
        return bool(first.dims == second.dims and first.coords.identical(second.coords))
    return all(a.identical(b) for a, b in zip(first.axes, second.axes, strict=True))


class Packer:
    """Collects what does not go into the JSON values that it returns.

    Attributes:
        arrays: By the name of their member.
        frames: Each distinct set of labels. Arrays refer to it by position.
        as_text: The types of the labels that have no form, and were turned into text.
    """

    def __init__(self) -> None:
        self.arrays: dict[str, NDArray[Any]] = {}
        self.frames: list[Any] = []
        self.as_text: set[str] = set()
        self._framed: list[Any] = []

    def pack(self, value: Any, member: str | None = None) -> Any:
        """An array gets the name `member`, or else a number."""
        if isinstance(value, np.datetime64 | np.timedelta64):
            return {"time64": [int(value.astype(np.int64)), value.dtype.name]}
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list):
            return [self.pack(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": self.pack(list(value))}
        if isinstance(value, np.ndarray):
            return self._array(value, member)
        if Frame.of(value):
            return self._array(np.asarray(value), member) | self._labels(value)
        return self._pandas_label(value) or self._python_label(value)

    def _array(self, array: NDArray[Any], member: str | None) -> dict[str, Any]:
        if array.dtype.kind not in PLAIN_KINDS:
            return {"objects": self.pack(array.ravel().tolist()), "shape": list(array.shape)}
        known = (name for name, other in self.arrays.items() if other is array)
        member = member or next(known, f"labels/{len(self.arrays)}")
        self.arrays[member] = array
        return {"array": member}

    def _labels(self, array: Any) -> dict[str, Any]:
        entry = {"frame": self._frame(array)}
        if not hasattr(type(array), "columns") and array.name is not None:
            entry["name"] = self.pack(array.name)
        if array.attrs:
            entry["attrs"] = self.pack(dict(array.attrs))
        return entry

    def _python_label(self, value: Any) -> Any:
        if isinstance(value, frozenset):
            return {"frozenset": self.pack(sorted(value, key=repr))}
        if isinstance(value, dict):
            return {"dict": self.pack(list(map(list, value.items())))}
        if isinstance(value, bytes):
            return {"bytes": value.hex()}
        if isinstance(value, uuid.UUID):
            return {"uuid": str(value)}
        if isinstance(value, dt.timedelta):
            return {"timedelta": [value.days, value.seconds, value.microseconds]}
        for kind in dt.datetime, dt.date, dt.time:
            if isinstance(value, kind):
                return {kind.__name__: value.isoformat()}
        self.as_text.add(type(value).__name__)
        return str(value)

    def _pandas_label(self, value: Any) -> dict[str, Any] | None:
        if (pandas := sys.modules.get("pandas")) is None:
            return None
        if value is pandas.NA or value is pandas.NaT:
            return {"missing": "NA" if value is pandas.NA else "NaT"}
        if isinstance(value, pandas.Timestamp):
            return {"timestamp": [self.pack(value.asm8), _zone_name(value.tz)]}
        if isinstance(value, pandas.Timedelta):
            return {"duration": self.pack(value.asm8)}
        if isinstance(value, pandas.Period):
            return {"period": [value.ordinal, value.freqstr]}
        if isinstance(value, pandas.Interval):
            return {"interval": self.pack([value.left, value.right, value.closed])}
        return None

    def _index(self, index: Any) -> dict[str, Any]:
        pandas = _pandas()
        if isinstance(index, pandas.MultiIndex):
            levels = [self._index(level) for level in index.levels]
            return {"levels": levels, "codes": self.pack(list(index.codes))}
        named = {"name": self.pack(index.name)}
        if isinstance(index, pandas.RangeIndex):
            return named | {"range": self.pack([index.start, index.stop, index.step])}
        if isinstance(index, pandas.CategoricalIndex):
            coded = {"codes": self.pack(index.codes), "ordered": bool(index.ordered)}
            return named | coded | {"categories": self._index(index.categories)}
        if isinstance(index, pandas.DatetimeIndex | pandas.TimedeltaIndex):
            zone = _zone_name(getattr(index, "tz", None))
            times = self.pack((index if zone is None else index.tz_convert(None)).to_numpy())
            return named | {"times": times, "zone": zone, "freq": index.freqstr}
        values = index.to_numpy(None if isinstance(index.dtype, np.dtype) else object)
        return named | {"values": self.pack(values), "dtype": str(index.dtype)}

    def _coordinates(self, array: Any) -> list[dict[str, Any]]:
        along = zip(array.dims, Frame(array).indexes, strict=True)
        indexes = {dim: index for dim, index in along if index is not None}
        levels = {name for index in indexes.values() if index.nlevels > 1 for name in index.names}
        found = []
        for name, given in array.coords.items():
            entry = {"name": name, "dims": list(given.dims), "attrs": dict(given.attrs)}
            entry = {key: self.pack(value) for key, value in entry.items()}
            if name in indexes and given.dtype.kind not in "SU":
                entry["index"] = self._index(indexes[name])
            elif name not in levels:
                entry["values"] = self.pack(given.values)
            found.append(entry)
        return found

    def _frame(self, array: Any) -> int:
        for number, earlier in enumerate(self._framed):
            if _same_labels(earlier, array):
                return number
        if (dims := Frame(array).dims) is None:
            frame = {"axes": [self._index(axis) for axis in array.axes]}
        else:
            frame = {"dims": self.pack(list(dims)), "coords": self._coordinates(array)}
        self._framed.append(array)
        self.frames.append(frame)
        return len(self.frames) - 1


# Each takes what its key holds, already unpacked.
_LABELS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "tuple": tuple,
    "frozenset": frozenset,
    "dict": dict,
    "bytes": bytes.fromhex,
    "uuid": uuid.UUID,
    "datetime": dt.datetime.fromisoformat,
    "date": dt.date.fromisoformat,
    "time": dt.time.fromisoformat,
    "timedelta": lambda parts: dt.timedelta(*parts),
    "time64": lambda parts: np.array(parts[0], np.int64).view(parts[1])[()],
    "missing": lambda word: {"NA": _pandas().NA, "NaT": _pandas().NaT}[word],
    "timestamp": lambda parts: _in_zone(_pandas().Timestamp(parts[0]), parts[1]),
    "duration": lambda time: _pandas().Timedelta(time),
    "period": lambda parts: _pandas().Period(ordinal=parts[0], freq=parts[1]),
    "interval": lambda parts: _pandas().Interval(*parts),
}


class Unpacker:
    """The inverse of a `Packer`, from its frames and a function that reads a member."""

    def __init__(self, member: Callable[[str], NDArray[Any]], frames: list[Any]) -> None:
        self._member, self._frames = member, frames
        self._axes: dict[int, list[Any]] = {}

    def unpack(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.unpack(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "array" in value or "objects" in value:
            array = self._array(value)
            if "frame" not in value:
                return array
            labelled = self._framed(array, value["frame"])
            for key in value.keys() & {"name", "attrs"}:
                setattr(labelled, key, self.unpack(value[key]))
            return labelled
        for key in value.keys() & _LABELS.keys():
            return _LABELS[key](self.unpack(value[key]))
        raise InputError(f"its header holds {value!r:.60}, which is no value that opshift saves")

    def _array(self, value: dict[str, Any]) -> NDArray[Any]:
        if "array" in value:
            return self._member(value["array"])
        return np.fromiter(self.unpack(value["objects"]), object).reshape(value["shape"])

    def _index(self, entry: dict[str, Any]) -> Any:
        pandas = _pandas()
        if "levels" in entry:
            levels = [self._index(level) for level in entry["levels"]]
            names = [level.name for level in levels]
            return pandas.MultiIndex(levels, self.unpack(entry["codes"]), names=names)
        name = self.unpack(entry["name"])
        if "range" in entry:
            return pandas.RangeIndex(*entry["range"], name=name)
        if "categories" in entry:
            parts = self.unpack(entry["codes"]), self._index(entry["categories"]), entry["ordered"]
            return pandas.CategoricalIndex(pandas.Categorical.from_codes(*parts), name=name)
        # Another version of pandas may not know a frequency or a type. The labels hold without.
        unknown = contextlib.suppress(TypeError, ValueError, ImportError)
        if "times" in entry:
            index = _in_zone(pandas.Index(self.unpack(entry["times"]), name=name), entry["zone"])
            with unknown:
                index.freq = entry["freq"]
            return index
        values, dtype = self.unpack(entry["values"]), entry["dtype"]
        with unknown:
            return pandas.Index(values, dtype, name=name, tupleize_cols=False)
        return pandas.Index(values, name=name, tupleize_cols=False)

    def _framed(self, values: NDArray[Any], number: int) -> Any:
        frame = self._frames[number]
        if "dims" in frame:
            return self._data_array(values, frame)
        if number not in self._axes:
            self._axes[number] = [self._index(axis) for axis in frame["axes"]]
        kind = _pandas().Series if values.ndim == 1 else _pandas().DataFrame
        return kind(values, *(axis.copy() for axis in self._axes[number]), copy=False)

    def _data_array(self, values: NDArray[Any], frame: dict[str, Any]) -> Any:
        try:
            xarray = importlib.import_module("xarray")
        except ImportError:
            raise MissingExtraError(
                "a result with xarray labels needs xarray; install it"
            ) from None
        array = xarray.DataArray(values, dims=self.unpack(frame["dims"]))
        for entry in frame["coords"]:
            name, dims = self.unpack(entry["name"]), self.unpack(entry["dims"])
            if "values" in entry:
                array.coords[name] = dims, self.unpack(entry["values"])
            elif "index" in entry and "levels" in entry["index"]:
                index = self._index(entry["index"])
                array = array.assign_coords(xarray.Coordinates.from_pandas_multiindex(index, name))
            elif "index" in entry:
                array.coords[name] = dims, self._index(entry["index"])
        for entry in frame["coords"]:
            array.coords[self.unpack(entry["name"])].attrs.update(self.unpack(entry["attrs"]))
        return array
