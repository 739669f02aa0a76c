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
        return _core.learn(self._table, self._shape if whole else ())[1]

    def _fitted(self, fit: dict[str, Any]) -> Noise:
        return replace(self, fit=fit)

    def __repr__(self) -> str:
        repeats, size = self._table.shape
        return f"<learned from {repeats} × {size} measurements>"

    def __str__(self) -> str:
        return str(self.fit.get("sentence", "The noise is learned when a model is built with it."))


def learn(measurements: Any) -> tuple[Any, Noise]:
    """The mean of the measurements, and a law for it that is learned from them.

    The law is fitted when a model is built with it. ``print(model.noise)`` then says what was
    found, and intervals allow for how well. The errors may multiply the values, be those of
    counts, or add to the values as a scanner's do.

    Repeats of an image are first checked for shifts, hot or dead pixels and unequal gains. These
    are mended before the mean is taken, with a `RepeatsWarning`.

    Args:
        measurements: A list of repeats, each a field, the edges' weights or one period's counts;
            or one field alone. Masked values are left out. Repeats with labels align by them. An
            array is read as repeats along its first axis if they look exchangeable, and otherwise
            as one field; ``list(table)`` and ``[field]`` settle it.
    """
    values, frame = stacked(measurements)
    table = frozen(values.reshape(len(values), -1))
    mean, native, doubts = _core.learn(table, values.shape[1:])
    mean = mean.reshape(values.shape[1:])
    warn(doubt for doubt in doubts if doubt.code != "transposed")  # `stacked` has settled that
    labelled = frame.around(mean) if frame and not np.isnan(mean).any() else masked_gaps(mean)
    law = Learned(table, _shape=values.shape[1:])
    law._ready.append(native)
    return labelled, noting_gaps(law, mean)
