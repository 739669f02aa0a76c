"""The labels of pandas and xarray objects, read without importing either package."""

import copy
import numbers
import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._errors import LabelWarning, invalid

Indices: TypeAlias = NDArray[np.intp]


def _is(given: Any, package: str, name: str) -> bool:
    return isinstance(given, getattr(sys.modules.get(package), name, ()))


def is_numbered(index: Any) -> bool:
    """Whether an axis has no labels, or a range from 0."""
    return index is None or (
        _is(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
    )


def is_default(index: Any) -> bool:
    """Whether pandas made the labels up. Version 3 keeps real ones as a range too, but named."""
    return is_numbered(index) and getattr(index, "name", None) is None


def _nearest(values: NDArray[Any], wanted: NDArray[Any]) -> Indices:
    """As `find`, for coordinates that may have been rounded to single precision."""
    order = np.argsort(values)
    ranked = values[order]
    nearest = np.searchsorted((ranked[1:] + ranked[:-1]) / 2, wanted)
    slack = min(2.0**-23 * np.abs(ranked).max(), 0.4 * np.diff(ranked).min(initial=np.inf))
    return np.where(np.abs(ranked[nearest] - wanted) <= slack, order[nearest], -1)


def find(index: Any, labels: list[Any]) -> Indices:
    """Where each label is in `index`: −1 if it is absent, and for all if `index` has repeats."""
    rows = {label: row for row, label in enumerate(index.tolist())} if index.is_unique else {}
    found = np.array([rows.get(label, -1) for label in labels], dtype=np.intp)
    floats = index.dtype.kind == "f" and all(isinstance(label, float) for label in labels)
    if rows and floats and (found < 0).any():
        return np.where(found < 0, _nearest(index.to_numpy(float), np.array(labels)), found)
    return found


def by_position(name: str, cause: str) -> None:
    advice = "pass a NumPy array if that is meant"
    LabelWarning._give(f"{name} goes by position, because {cause}; {advice}")


def match(index: Any, labels: list[Any], name: str, what: str) -> Indices | None:
    """Where each label is in an index of their number; None if it goes by position."""
    if index is None:
        return None
    rows = find(index, labels)
    complete = (rows >= 0).all()
    if not is_default(index):
        if complete:
            return rows
        missing = labels[int(np.argmin(rows))]
        fault = f"lacks {missing!r}" if index.is_unique else "repeats a label"
        by_position(name, f"its index is not made of {what} (it {fault})")
    elif complete and (rows != np.arange(len(rows))).any():
        doubt_default(name, f"{what} are those in another order")
    return None


def doubt_default(name: str, cause: str) -> None:
    """For an index 0, 1, ... that may hold labels: pandas 3 keeps a dict's keys as a range."""
    by_position(
        name, f"it has the default index, though {cause}. If 0, 1, ... are labels, name the index"
    )


def with_levels(index: Any, names: Any) -> Any:
    """A MultiIndex with its levels in the order of `names`, if those are its own."""
    names = list(names)
    same = index.nlevels == len(names) == len(set(names)) > 1 and set(index.names) == set(names)
    return index.reorder_levels(list(map(list(index.names).index, names))) if same else index


def axis_number(given: Any, axis: Any, count: int, name: str) -> int:
    """One of the `count` axes of the argument `name`, from the user's number or name for it."""
    frame = Frame.of(given)
    names = frame.names if frame else []
    if isinstance(axis, numbers.Integral) and not isinstance(axis, bool):
        if -count <= int(axis) < count:
            return int(axis) % count
    elif isinstance(axis, str):
        if names.count(axis) == 1:
            return names.index(axis)
        if frame and not frame.dims and axis in ("index", "columns")[:count]:
            return int(axis == "columns")
    named = [repr(own) for own in names if own is not None and names.count(own) == 1]
    choices = f"a number from 0 to {count - 1}" + f", or one of {', '.join(named)}" * bool(named)
    raise invalid("axis", f"is {axis!r}; for these {name} it must be {choices}")


def _index_along(array: Any, dim: Any) -> Any:
    """A DataArray's labels as a pandas index, whatever kind of index xarray keeps for them."""
    if dim not in array.xindexes:
        return None
    try:
        return array.xindexes[dim].to_pandas_index()
    except TypeError:
        return sys.modules["pandas"].Index(array[dim].values, name=dim)


class Frame:
    """The labels of a Series, DataFrame or DataArray, without its values.

    Attributes:
        dims: A DataArray's dimension names; None for pandas.
        indexes: Each axis's pandas index, or None.
    """

    def __init__(self, given: Any) -> None:
        self.dims: tuple[Any, ...] | None = None
        if _is(given, "xarray", "DataArray"):
            self._kind, self.dims = sys.modules["xarray"].DataArray, tuple(given.dims)
            self.indexes = [_index_along(given, dim) for dim in given.dims]
            self._labels = {"coords": given.coords.copy(), "dims": self.dims}
        else:
            self._kind = getattr(sys.modules["pandas"], ("Series", "DataFrame")[given.ndim - 1])
            self.indexes = [axis.copy() for axis in given.axes]
            self._labels = dict(zip(("index", "columns"), self.indexes, strict=False))

    @classmethod
    def of(cls, given: Any) -> "Frame | None":
        if type(given) is np.ndarray:
            return None
        kinds = ("pandas", "Series"), ("pandas", "DataFrame"), ("xarray", "DataArray")
        if isinstance(given, Frame):
            return given
        return cls(given) if any(_is(given, *kind) for kind in kinds) else None

    @property
    def named(self) -> bool:
        """Whether the dimensions have names, other than those that xarray makes up."""
        return any(dim != f"dim_{axis}" for axis, dim in enumerate(self.dims or ()))

    @property
    def names(self) -> list[Any]:
        """Each axis's name; None for a pandas axis without one."""
        return list(self.dims or (index.name for index in self.indexes))

    @property
    def coordinates(self) -> Any:
        """A DataArray's, by name."""
        return self._labels.get("coords", {})

    def is_transpose_of(self, other: "Frame") -> bool:
        """Whether these are two tables, and their axes' names say so."""
        if not len(self.indexes) == len(other.indexes) == 2:
            return False
        (rows, columns), (down, across) = (
            [{dim} for dim in frame.dims]
            if frame.dims
            else [set(index.names) - {None} for index in frame.indexes]
            for frame in (self, other)
        )
        return len(rows & across) + len(columns & down) > len(rows & down) + len(columns & across)

    def extended(self, *dims: str, coordinates: bool = True) -> "Frame":
        """A DataArray's labels, with further dimensions at the end. A name in use gains a _."""
        wider = copy.copy(self)
        wider.dims, wider.indexes = self.dims or (), [*self.indexes, *[None] * len(dims)]
        for dim in dims:
            while dim in wider.dims or dim in self._labels["coords"]:
                dim += "_"
            wider.dims += (dim,)
        wider._labels = self._labels | {"dims": wider.dims}
        if not coordinates:
            wider.indexes = [None] * len(wider.dims)
            del wider._labels["coords"]
        return wider

    def around(self, values: NDArray[Any]) -> Any:
        """`values` with these labels."""
        return self._kind(values, **self._labels)
