"""The `ordering` option."""

import functools
import importlib.util
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._errors import InputError, missing_extra

_NAMES = ("auto", "amd", "dissection", "metis")  # in the core's order; a permutation comes next


@functools.cache
def _has_metis() -> bool:
    return importlib.util.find_spec("pymetis") is not None


def _metis(starts: NDArray[np.int64], neighbours: NDArray[np.int32]) -> NDArray[np.int32]:
    import pymetis

    if len(neighbours) == 0:
        return np.arange(len(starts) - 1, dtype=np.int32)
    index = pymetis.zero_copy_dtype()
    order, _ = pymetis.nested_dissection(
        pymetis.CSRAdjacency(starts.astype(index), neighbours.astype(index))
    )
    return np.asarray(order, dtype=np.int32)


class Ordering:
    def __init__(self, given: Any) -> None:
        self._permutation = np.zeros(0, dtype=np.int32)
        if isinstance(given, str) and given in _NAMES:
            if given == "metis" and not _has_metis():
                raise missing_extra("the ordering 'metis'", "pymetis", "metis")
            self._kind = _NAMES.index(given)
            return
        order = np.asarray(given)
        if order.ndim != 1 or order.dtype.kind not in "iu":
            raise InputError(
                f"ordering is {given!r:.60}; it must be {', '.join(_NAMES)}, or a permutation"
            )
        self._kind = len(_NAMES)
        self._permutation = order.astype(np.int64).clip(-1, len(order)).astype(np.int32)

    def install(self, options: _core.Options) -> None:
        options.set_ordering(self._kind, self._permutation, _metis if _has_metis() else None)
