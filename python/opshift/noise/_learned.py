"""A law that is learned from the measurements."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import _core
from .._convert.arrays import Floats, frozen
from .._errors import warn
from ._law import Layout, Noise
from ._repeats import masked_gaps, noting_gaps
from ._stacking import stacked


class _Unsent(list[_core.Noise]):
    """A list that pickles as an empty one."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Unsent, ()


def _learn(table: Floats, shape: tuple[int, ...]) -> tuple[Floats, _core.Noise, list[Any]]:
    """The core mends repeats that have a shape as images, which a graph's matrices are not."""
    square = len(shape) == 2 and shape[0] == shape[1]
    matrices: Any = table.reshape(-1, *shape) if square else []
    symmetric = square and all(np.array_equal(one, one.T, equal_nan=True) for one in matrices)
    return _core.learn(table, () if symmetric else shape)


@dataclass(frozen=True, eq=False, repr=False)
class Learned(Noise):
    """`fit` has the members of the core's Fit, once a model was built with this law."""

    _table: Floats  # (repeats, parameters), with NaN for a gap
    fit: dict[str, Any] = field(default_factory=dict)
    _sums: bool = False  # the rows are blocks of a chain's steps, which add up to its counts
    _shape: tuple[int, ...] = ()  # of one repeat
    # The core's law from `learn`, which saves the first model from mending the repeats again.
    _ready: _Unsent = field(default_factory=_Unsent, init=False)

    @property
    def _count_unit(self) -> float:
        whole = not (np.nan_to_num(self._table) % 1).any()
        return bool(self.fit.get("counts", whole or (self._table == 0).any())) / len(self._table)

    @property
    def _signed(self) -> bool:
        return bool((self._table < 0).any())

    def _native(self, layout: Layout) -> _core.Noise:
        if self._sums:
            return _core.learn_from_blocks(self._table)
        if self._ready:
            return self._ready.pop()
        whole = math.prod(self._shape) == self._table.shape[1]  # a chain may add or drop counts
        return _learn(self._table, self._shape if whole else ())[1]

    def _of_entries(self, size: int, entries: Any, sign: int) -> Noise:
        if self._shape != (size, size) or self._table.shape[1] != size * size:
            return self
        return replace(self, _table=frozen(sign * self._table[:, entries] + 0.0), _shape=())

    def _fitted(self, fit: dict[str, Any]) -> Noise:
        return replace(self, fit=fit)

    def __repr__(self) -> str:
        repeats, size = self._table.shape
        return f"<learned from {repeats} × {size} measurements>"

    def __str__(self) -> str:
        return str(self.fit.get("sentence", "The noise is learned when a model is built with it."))


def learn(measurements: Any, *, axis: int | str | None = None) -> tuple[Any, Noise]:
    """The mean of the measurements, and a law for it that is learned from them.

    The law is fitted when a model is built with it. ``print(model.noise)`` then says what was
    found, and intervals allow for how well. The errors may multiply the values, be those of
    counts, or add to the values as a scanner's do.

    Repeats of an image are first checked for shifts, hot or dead pixels and unequal gains. These
    are mended before the mean is taken, with a `RepeatsWarning`.

    Args:
        measurements: A list of repeats, each a field, the edges' weights or one period's counts;
            or one field alone. Masked values are left out. Repeats with labels align by them.
        axis: For an array, the axis along which the repeats lie: its number, or its name in a
            DataArray or DataFrame. Without it, opshift guesses whether the array is one field or
            repeats along its first axis, and warns. For one field, pass ``[field]``.
    """
    values, frame = stacked(measurements, axis)
    table = frozen(values.reshape(len(values), -1))
    mean, native, doubts = _learn(table, values.shape[1:])
    mean = mean.reshape(values.shape[1:])
    warn(doubt for doubt in doubts if doubt.code != "transposed")  # `stacked` has settled that
    labelled = frame.around(mean) if frame and not np.isnan(mean).any() else masked_gaps(mean)
    law = Learned(table, _shape=values.shape[1:])
    law._ready.append(native)
    return labelled, noting_gaps(law, mean)
