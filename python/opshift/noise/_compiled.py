"""A law written in Cython, which runs without the GIL."""

import importlib
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import as_floats
from .._errors import invalid
from ._law import Layout, Noise, traits


@dataclass(frozen=True)
class Compiled(Noise):
    """Your own law, compiled against ``opshift/compiled.pxd``. It runs on all threads.

    Args:
        name: ``"module.attribute"``, where the attribute is the result of ``export``. Going by
            name lets a worker process find the law too.
        settings: Numbers to pass to the function.
        unbiased: As for `Custom`.
        positive: As for `Custom`.
    """

    name: str
    settings: ArrayLike = ()
    _: KW_ONLY
    unbiased: bool = False
    positive: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "settings", tuple(as_floats(self.settings, "settings").ravel().tolist())
        )
        self._native(Layout(0))

    def _native(self, layout: Layout) -> _core.Noise:
        try:
            module, _, attribute = self.name.rpartition(".")
            capsule = getattr(importlib.import_module(module), attribute)
        except (ImportError, AttributeError, ValueError) as error:
            raise invalid(
                "name", f"is {self.name!r}; it must be 'module.attribute': {error}"
            ) from None
        stated = traits(unbiased=self.unbiased, positive=self.positive)
        return _core.compiled_noise(capsule, np.array(self.settings, dtype=np.float64), stated)
