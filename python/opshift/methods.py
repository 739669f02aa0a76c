"""The estimators, as frozen objects that carry their own options.

A matrix option may be dense, sparse, a diagonal given as a vector, or a `LinearOperator`. None is
the identity.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _core
from ._convert.arrays import as_count, as_floats, as_positive, frozen
from ._convert.linear import Linear, apply, as_linear, to_operator, transposed
from ._errors import InputError
from ._options.compatibility import are_proportional, is_semidefinite
from ._options.second_moment import RightHandSides, SecondMoment

__all__ = [
    "Blend",
    "DirectionShift",
    "EnergyShift",
    "GeneralShift",
    "Method",
    "Naive",
    "Posterior",
    "ResidualShift",
    "SeriesShift",
]

_WINDOWS = {"es-t-s": "soft", "es-t-h": "hard", "es-tr": "rebased", "es-tra": "adaptive"}


class Method(ABC):
    """The base of all methods, for type checks."""

    _matrices: ClassVar[str] = ""  # the names of the matrix options, one letter each

    def __post_init__(self) -> None:
        for name in self._matrices:
            object.__setattr__(self, name, as_linear(getattr(self, name), name))

    @property
    def name(self) -> str:
        """The short name, such as ``es-tra:4``."""
        return self._native().name

    @abstractmethod
    def _native(self) -> _core.Method: ...

    def _operator(self, name: str) -> _core.Operator | None:
        return to_operator(getattr(self, name), name)

    def _given(self) -> dict[str, Linear]:
        return {name: m for name in self._matrices if (m := getattr(self, name)) is not None}

    @property
    def _calls_user(self) -> bool:
        return any(isinstance(matrix, LinearOperator) for matrix in self._given().values())

    def _second_moment(self, given: Any) -> Any:
        return given

    def _broken_condition(self, moment: SecondMoment) -> str | None:
        """The compatibility condition, if this method's matrices and R break it."""
        shift_matrix = self._given().get("C")
        if shift_matrix is None or is_semidefinite(
            lambda x: apply(shift_matrix, moment.apply(x), "C"), moment.size
        ):
            return None
        return "R Cᵀ is symmetric positive semidefinite"

    def _transposed(self) -> "Method":
        """A method that, with the same beta, gives the transposed inverse."""
        shift_matrix = self._given().get("C")
        return self if shift_matrix is None else GeneralShift(C=transposed(shift_matrix, "C"))


@dataclass(frozen=True)
class Naive(Method):
    """``naive``: the plain solve."""

    def _native(self) -> _core.Method:
        return _core.parse_method("naive")


@dataclass(frozen=True, eq=False, kw_only=True)
class EnergyShift(Method):
    """``es``: ``A⁻¹ − β A⁻¹C``, with the least error in the energy norm.

    Args:
        C: The shift matrix.
        factorise: Factorise every sample, as the paper does, in place of conjugate gradients.
    """

    C: Any = None
    factorise: bool = False
    _matrices = "C"

    def _native(self) -> _core.Method:
        return _core.energy_shift(self._operator("C"), bool(self.factorise))


@dataclass(frozen=True, eq=False, kw_only=True)
class GeneralShift(Method):
    """``gs``: ``A⁻¹ − β C A⁻¹D``, with the least error in the norm of `B`. Choose it for L2.

    Args:
        B: The norm's matrix, symmetric positive semidefinite.
        C: The shift matrix on the left.
        D: The shift matrix on the right.
        factorise: Factorise every sample, as the paper does, in place of conjugate gradients.
    """

    B: Any = None
    C: Any = None
    D: Any = None
    factorise: bool = False
    _matrices = "BCD"

    def _native(self) -> _core.Method:
        b, c, d = map(self._operator, "BCD")
        return _core.general_shift(b, c, d, bool(self.factorise))

    def _broken_condition(self, moment: SecondMoment) -> str | None:
        def left(x: Any) -> Any:
            return apply(self.D, moment.apply(x), "D")

        def right(x: Any) -> Any:
            return apply(self.B, apply(self.C, x, "C"), "B")

        if not self._given() and moment.factor is None:
            return None
        if self.B is not None and not is_semidefinite(lambda x: apply(self.B, x, "B"), moment.size):
            raise InputError("B is not symmetric positive semidefinite, so it defines no norm")
        if are_proportional(left, right, moment.size) and is_semidefinite(left, moment.size):
            return None
        return "R Dᵀ = CᵀB, and that is symmetric positive semidefinite"

    def _transposed(self) -> Method:
        left, right = transposed(self.D, "D"), transposed(self.C, "C")
        return self if left is None and right is None else GeneralShift(C=left, D=right)


@dataclass(frozen=True, eq=False)
class DirectionShift(Method):
    """The single-direction shift for one fixed right-hand side: it moves the solution along `b`.

    This is ``gs`` with ``C = b bᵀ / ‖b‖²`` and ``R = b bᵀ``.

    Args:
        b: The right-hand side.
        factorise: Factorise every sample, in place of conjugate gradients.
    """

    b: ArrayLike
    _: KW_ONLY
    factorise: bool = False

    def __post_init__(self) -> None:
        b = as_floats(self.b, "b")
        if b.ndim != 1 or not b.any():
            raise InputError(f"b has shape {b.shape}; it must be one vector, and not zero")
        object.__setattr__(self, "b", frozen(b))

    def _native(self) -> _core.Method:
        projection = _core.projection(np.asarray(self.b))
        return _core.general_shift(None, projection, None, bool(self.factorise))

    def _second_moment(self, given: Any) -> Any:
        if given is not None and not (isinstance(given, str) and given == "white"):
            raise InputError(
                "second_moment cannot be set for a DirectionShift, which has its own b"
            )
        return RightHandSides(self.b)

    def _transposed(self) -> Method:
        unit = np.asarray(self.b)[:, np.newaxis] / np.linalg.norm(np.asarray(self.b))
        return GeneralShift(D=aslinearoperator(unit) @ aslinearoperator(unit.T))


@dataclass(frozen=True, eq=False)
class SeriesShift(Method):
    """A series that approximates ``es`` with solves by the observed matrix alone.

    Args:
        window: ``"soft"`` (``es-t-s``), ``"hard"`` (``es-t-h``), ``"rebased"`` (``es-tr``) or
            ``"adaptive"`` (``es-tra``); or your own pair (numerator weights, denominator weights)
            for the powers 0, 1, 2, ...
        order: The highest power, up to 32; even for soft and hard. The default is 4, or what your
            own weights imply.
        alpha: The base point, at least 1, of a rebased window (default: the noise's largest
            factor) or of your own (default: 1).
        C: The shift matrix.
    """

    window: str | tuple[ArrayLike, ArrayLike] = "adaptive"
    order: int | None = None
    _: KW_ONLY
    alpha: float | None = None
    C: Any = None
    _matrices = "C"

    def __post_init__(self) -> None:
        super().__post_init__()
        order = 4
        if not isinstance(self.window, str):
            weights = as_floats(self.window, "window")
            if weights.ndim != 2 or len(weights) != 2:
                raise InputError("window must be a name, or two equally long lists of weights")
            object.__setattr__(self, "window", tuple(map(tuple, weights.tolist())))
            order = weights.shape[1] - 1
        elif self.window not in _WINDOWS.values():
            raise InputError(
                f"window is {self.window!r}; the names are {', '.join(_WINDOWS.values())}"
            )
        object.__setattr__(self, "order", order if self.order is None else self.order)
        self._native()

    def _native(self) -> _core.Method:
        weights: Sequence[Any] = ((), ()) if isinstance(self.window, str) else self.window
        names = list(_WINDOWS.values())
        return _core.series_shift(
            names.index(self.window) if isinstance(self.window, str) else len(names),
            as_count(self.order, "order"),
            0 if self.alpha is None else as_positive(self.alpha, "alpha"),
            self._operator("C"),
            weights[0],
            weights[1],
        )


@dataclass(frozen=True)
class Blend(Method):
    """``blend``: a fitted sum of up to four inverses, one of them of the denoised parameters.

    It is opshift's own extension, with no theorem behind it. It gains most where the truth is
    smooth, and falls back to ``es`` where its fit is no better.
    """

    def _native(self) -> _core.Method:
        return _core.parse_method("blend")


@dataclass(frozen=True)
class Posterior(Method):
    """``posterior``: one plain solve with the mean of the true weights, given the observation.

    That has the least expected energy error for every load and all boundary values. The prior is
    learned from the observation itself, with no bootstrap; the weights are ``report.denoised``.
    """

    def _native(self) -> _core.Method:
        return _core.parse_method("posterior")


@dataclass(frozen=True)
class ResidualShift(Method):
    """``rs``: ``(1 − β) A⁻¹``, with the least residual ``‖A (x − x*)‖``. It needs no symmetry."""

    def _native(self) -> _core.Method:
        return _core.parse_method("rs")


@dataclass(frozen=True)
class _Automatic(Method):
    def _native(self) -> _core.Method:
        return _core.parse_method("auto")


def _as_method(method: str | Method) -> Method:
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise InputError(
            f"method is {method!r}; it must be a short name or an opshift.methods object"
        )
    return _named(method)


@functools.lru_cache(maxsize=64)
def _named(method: str) -> Method:
    """Methods are frozen, so one object serves every call."""
    name, _, order = _core.parse_method(method).name.partition(":")
    if order:
        return SeriesShift(_WINDOWS[name], int(order))
    plain: dict[str, type[Method]] = {
        "auto": _Automatic,
        "rs": ResidualShift,
        "naive": Naive,
        "es": EnergyShift,
        "gs": GeneralShift,
        "blend": Blend,
        "posterior": Posterior,
    }
    return plain[name]()
