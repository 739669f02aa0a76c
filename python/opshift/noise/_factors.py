"""Independent factors of mean 1, drawn by the core's vector kernels."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats, as_floats, as_positive, frozen
from .._convert.frames import Frame
from .._errors import invalid
from ._law import Layout, Noise


@dataclass(frozen=True, eq=False, repr=False)
class _Factors(Noise):
    _make: ClassVar[Callable[[Floats], _core.Noise]]
    _setting: ClassVar[str] = "std"
    _name: ClassVar[str]
    _frame: ClassVar[Frame | None] = None  # the setting's labels

    def __post_init__(self) -> None:
        given = getattr(self, self._setting)
        values = as_floats(given, self._setting, finite=False)
        if values.ndim < 2:
            as_floats(given, self._setting)
        self._law(self._filled(values, np.isnan(values)))  # a field's may be at inactive cells
        object.__setattr__(self, "_frame", Frame.of(given))
        object.__setattr__(self, self._setting, frozen(values) if values.ndim else float(values))

    def _law(self, values: Floats) -> _core.Noise:
        return type(self)._make(values)

    def _native(self, layout: Layout) -> _core.Noise:
        values = np.asarray(getattr(self, self._setting))
        if self._frame and layout.cells and layout.shapes == (layout.cells.shape,):
            where = layout.cells.align(self._frame, values.shape, f"the noise's {self._setting}")
            values = values if where is None else values.ravel()[where]
        if values.ndim > 1 and (values.shape,) != layout.shapes:
            raise invalid(
                "noise",
                f"has {self._setting} of shape {values.shape}; it must be one value, or one "
                f"for each of the {layout.count} parameters",
            )
        masked = layout.active is not None and values.size == layout.count
        return self._law(self._filled(values, ~layout.active) if masked else values.ravel())

    def _of_entries(self, size: int, entries: Any, sign: int) -> Noise:
        values = np.asarray(getattr(self, self._setting))
        if values.shape != (size, size) or self._frame:
            return self
        return replace(self, **{self._setting: values.ravel()[entries]})

    def _filled(self, values: Floats, unused: Any) -> Floats:
        """Flat, with no noise where it is `unused`."""
        return np.where(np.ravel(unused), float(self._setting != "std"), values.ravel())

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, f.name), getattr(other, f.name), equal_nan=True)
            for f in fields(self)
        )

    def __hash__(self) -> int:
        return hash((type(self), np.size(getattr(self, self._setting))))

    def _shown(self) -> str:
        value = getattr(self, self._setting)
        return f"<{value.size} values>" if np.ndim(value) else str(value)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._shown()})"

    def _span(self, scale: float = 100, unit: str = "%") -> str:
        values = scale * np.asarray(getattr(self, self._setting))
        low, high = f"{np.nanmin(values):.3g}", f"{np.nanmax(values):.3g}"
        return f"{low}{unit}" if low == high else f"{low} to {high}{unit}"

    def __str__(self) -> str:
        return f"Each value has a {self._name} error of {self._span()}."


@dataclass(frozen=True, eq=False, repr=False)
class _Spread(_Factors):
    std: ArrayLike


class TwoPoint(_Spread):
    """A factor of ``1 − std`` or ``1 + std``, equally likely. `std` is below 1.

    Here and in the other laws, `std` is relative: one value, or one per parameter.
    """

    _make = _core.two_point
    _name = "two-point"


class Uniform(_Spread):
    """A factor uniform on ``1 ± √3 std``. `std` is below 0.577."""

    _make = _core.uniform
    _name = "uniform"


class Gamma(_Spread):
    """A gamma-distributed factor. From `std` 0.707 on, its inverse has no second moment."""

    _make = _core.gamma
    _name = "gamma"


class LogNormal(_Spread):
    """A log-normal factor. `std` is that of the factor, not of its logarithm."""

    _make = _core.log_normal
    _name = "log-normal"

    @staticmethod
    def within(factor: ArrayLike, level: float = 0.95) -> Noise:
        """Right to within a factor: a share `level` lies between ``1 / factor`` and `factor`.

        Its median is 1, so it says the same of a value and of its reciprocal.
        """
        return _Within(factor, as_positive(level, "level"))


@dataclass(frozen=True, eq=False, repr=False)
class _Within(_Factors):
    factor: ArrayLike
    level: float
    _setting = "factor"

    def _law(self, values: Floats) -> _core.Noise:
        return _core.log_normal_within(values, self.level)

    def __repr__(self) -> str:
        return f"LogNormal.within({self._shown()}, level={self.level})"

    def __str__(self) -> str:
        return f"{100 * self.level:g}% of the values are right within a factor {self._span(1, '')}."


@dataclass(frozen=True, eq=False, repr=False)
class Bernoulli(_Factors):
    """Sparsification: keep a parameter with probability `keep`, and divide it by `keep`."""

    keep: ArrayLike
    _make = _core.bernoulli
    _setting = "keep"

    def __str__(self) -> str:
        return f"Each value was kept with a chance of {self._span()}, and scaled up to make good."
