"""A number, or an array of them, with its interval."""

import math
from dataclasses import KW_ONLY, InitVar, dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats, as_floats, frozen
from .._core import rounded
from .._errors import InputError, import_extra

_COLUMNS = ("value", "low", "high", "std", "plain")
_FOR_CDF = ("_samples", "_least", "_most", "_power")


@dataclass(frozen=True)
class Interval:
    """A quantity. Without samples, `low`, `high` and `std` are NaN.

    If the quantity is an array, so are these fields, except `level`, and ``interval[k]`` is the
    `Interval` of an entry. The level holds for each entry on its own.

    Attributes:
        value: The best estimate.
        low: The interval's lower end.
        high: Its upper end.
        std: The standard deviation of the estimate's error.
        plain: What the plain solve gives; NaN if the observed matrix is singular.
        level: The share of such intervals that should hold the truth.
        sensitivity: How far the value would move if the stated noise were 10% larger. It is 0 for
            a law that carries its own uncertainty.
        transfer_std: The part of `std` that the transfer's `error` causes. The rest, in squares,
            is the noise's.
        coarse: For a grid of cells with a transfer, what the plain solve gives at half the
            resolution, or else None. No interval covers that change.
    """

    value: Any
    low: Any
    high: Any
    std: Any
    plain: Any
    level: float
    sensitivity: Any = 0.0
    transfer_std: Any = 0.0
    coarse: Any = None
    # For `cdf`, as in the core's Interval. They are not fields, so that `asdict` and `astuple`
    # leave them out; `replace` still keeps them.
    _: KW_ONLY
    _samples: InitVar[int] = 0
    _least: InitVar[Any] = -math.inf
    _most: InitVar[Any] = math.inf
    _power: InitVar[Any] = 1

    def __post_init__(self, _samples: int, _least: Any, _most: Any, _power: Any) -> None:
        vars(self).update(_samples=_samples, _least=_least, _most=_most, _power=_power)

    @classmethod
    def _from_core(cls, rows: Floats, shape: tuple[int, ...] = ()) -> "Interval":
        """From a row for each entry, with the members of the core's Interval."""
        columns: list[Any] = [frozen(c.reshape(shape)) if shape else c.item() for c in rows.T]
        *numbers, sensitivity, transfer_std, coarse, _, _, least, most, power = columns
        level, samples = rows[0, 8:10].tolist()
        coarse = None if np.isnan(coarse).all() else coarse
        value, low, high, std, plain = numbers
        for_cdf = dict(zip(_FOR_CDF, (int(samples), least, most, power), strict=True))
        return cls(
            value, low, high, std, plain, level, sensitivity, transfer_std, coarse, **for_cdf
        )

    def cdf(self, limit: ArrayLike) -> Any:
        """The confidence that the truth is below `limit`, which may be an array.

        For a 90% interval it is 0.05 at `low`, and 0.95 at `high`. Far beyond those ends it says no
        more than "very unlikely", since so few samples cannot show the tails.
        """
        limits = as_floats(limit, "limit", finite=False)
        if np.isnan(self.low).all():
            raise InputError("cdf needs an interval, and samples=0 gives none")
        try:
            np.broadcast_shapes(limits.shape, np.shape(self.value))
        except ValueError:
            raise InputError(
                f"limit has shape {limits.shape}, and the quantity has shape {np.shape(self.value)}"
            ) from None
        ends = self.value, self.low, self.high
        return _core.cdf(limits, *ends, self.level, *self._for_cdf().values())

    @property
    def currents(self) -> Any:
        """Of a resistance: `Solution.currents` under its unit current.

        With more than 32 resistances the maps are not kept, and this one is solved for when it is
        first read.
        """
        if "_currents" not in vars(self):
            raise AttributeError("only a resistance has currents; see the solution's own")
        if callable(vars(self)["_currents"]):
            vars(self)["_currents"] = vars(self)["_currents"]()
        return vars(self)["_currents"]

    def __getstate__(self) -> dict[str, Any]:
        return self._public() | self._for_cdf()  # the currents travel with the solution

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Interval):
            return NotImplemented
        pairs = zip(self._public().values(), other._public().values(), strict=True)
        return all(a is b or np.array_equal(a, b, np.ndim(a) > 0 < np.ndim(b)) for a, b in pairs)

    def __getitem__(self, index: Any) -> "Interval":
        if not np.ndim(self.value):
            raise TypeError("this Interval is of one number, and has no entries")
        parts = self._public() | self._for_cdf()
        taken = {name: part[index] for name, part in parts.items() if np.ndim(part)}
        return replace(self, **{n: part if part.ndim else part.item() for n, part in taken.items()})

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each entry."""
        pandas = import_extra("a pandas table", "pandas", "pandas")
        shape = np.shape(self.value)
        index = pandas.MultiIndex.from_product(map(range, shape)) if len(shape) > 1 else None
        return pandas.DataFrame({c: np.ravel(getattr(self, c)) for c in _COLUMNS}, index)

    def _public(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)}

    def _for_cdf(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FOR_CDF}

    def _entries(self, name: Any, most: int | None = None) -> "dict[Any, Interval]":
        """Each entry, or the first few, under a name such as ``stress[3]``."""
        shape = np.shape(self.value)
        if not shape:
            return {name: self}
        indices = zip(*np.unravel_index(np.arange(self.value.size)[:most], shape), strict=True)
        return {f"{name}[{', '.join(map(str, index))}]": self[index] for index in indices}

    def _wording(self) -> tuple[str, list[str], str]:
        """The core's sentence, its numbers and its caveat."""
        return _core.wording(
            self.value, self.low, self.high, self.plain, self.level, self.sensitivity
        )

    def _texts(self) -> list[str]:
        """The value, the two ends and the plain value, to the digits that the width justifies."""
        return self._wording()[1]

    def __str__(self) -> str:
        if np.ndim(self.value) and self.value.size < 2:
            return str(self[(0,) * self.value.ndim]) if self.value.size else "no numbers"
        if np.ndim(self.value):
            known = [
                None if np.isnan(part).all() else part
                for part in (self.high - self.low, self.plain)
            ]
            return (
                f"{self.value.size} numbers {overview(self.value, known[0], known[1], self.level)}"
            )
        return self._wording()[0]

    def _caveat(self) -> str:
        return self._wording()[2]

    def _sources(self, stated: bool) -> str:
        """Where a scan's error comes from."""
        noise = math.sqrt(max(0.0, self.std**2 - self.transfer_std**2))
        transfer = rounded(self.transfer_std, 2) if stated else "0, as no error is stated"
        line = (
            f"a standard deviation of {rounded(noise, 2)} from the noise, and from the transfer "
            f"{transfer}."
        )
        if self.coarse is None or not math.isfinite(move := self.coarse - self.plain):
            return line
        return (
            f"{line} At half the resolution the plain solve moves by {'+' * (move > 0)}"
            f"{rounded(move, 2)}, which no interval covers."
        )


def overview(values: Floats, widths: Floats | None, plain: Floats | None, level: float) -> str:
    """Words on many numbers at once. What is not known is None."""
    line = f"from {rounded(values.min(), 4)} to {rounded(values.max(), 4)}"
    if widths is not None:
        reach = float(np.median(widths)) / 2
        line += f", with a typical {100 * level:g}% interval of ± {rounded(reach, 2)}"
    if plain is not None:
        line += f"; the plain solve differs by up to {rounded(np.abs(plain - values).max(), 2)}"
    return line
