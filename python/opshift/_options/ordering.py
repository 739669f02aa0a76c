"""The `ordering` option."""

from typing import Any

import numpy as np

from .. import _core
from .._errors import InputError, missing_extra
from . import metis

_NAMES = ("auto", "amd", "dissection", "metis")  # in the core's order; a permutation comes next
_metis = metis.dissect


class Ordering:
    def __init__(self, given: Any) -> None:
        self._permutation = np.zeros(0, dtype=np.int32)
        if isinstance(given, str) and given in _NAMES:
            if given == "metis" and not metis.usable():
                package = "pymetis" + f" {metis.OLDEST} or later" * metis.installed()
                raise missing_extra("the ordering 'metis'", package, "metis")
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
        options.set_ordering(self._kind, self._permutation, _metis if metis.usable() else None)
