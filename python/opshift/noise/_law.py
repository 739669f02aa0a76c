"""What a model needs of a noise law."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

from .. import _core


@dataclass(frozen=True)
class Layout:
    """The parameters that a law is applied to."""

    count: int
    # The shape of each array that the parameters are made of, in order; empty for one flat array.
    shapes: tuple[tuple[int, ...], ...] = ()
    spacing: tuple[float, ...] = ()  # of a grid
    active: Any = field(default=None, compare=False)  # a mask, if some cells were not measured
    cells: Any = field(default=None, compare=False)  # of a grid, to align labelled fields with

    @property
    def shape(self) -> tuple[int, ...]:
        """As the user's functions get them."""
        return self.shapes[0] if len(self.shapes) == 1 else (self.count,)


def traits(
    *,
    unbiased: bool = False,
    positive: bool = False,
    identical: bool = False,
    heavy_inverse: bool = False,
    smallest: float = 0.0,
    largest: float = math.inf,
) -> _core.Traits:
    """What the core may assume of a law; see its NoiseTraits."""
    return _core.Traits(
        bool(unbiased), bool(positive), identical, False, bool(heavy_inverse), smallest, largest
    )


class Noise(ABC):
    """The base of all noise laws, for type checks."""

    # Whether a draw runs the user's own Python code, which may not be safe on several threads.
    _calls_user = False
    _unmeasured: ClassVar[Any] = (
        False  # of a law from repeats: the parameters that none of them has
    )

    @property
    def _count_unit(self) -> float:
        """What one count weighs; 0 unless the parameters are counts."""
        return 0.0

    @property
    def _signed(self) -> bool:
        """Whether the values that it describes may be negative."""
        return False

    def _of_entries(self, size: int, entries: Any, sign: int) -> "Noise":
        """If it describes a whole square matrix, the law of these flat entries, times `sign`."""
        return self

    def _fitted(self, fit: dict[str, Any]) -> "Noise":
        """This law, with what the core learned of it in a model."""
        return self

    def __str__(self) -> str:
        return f"The noise follows {self!r}."

    @abstractmethod
    def _native(self, layout: Layout) -> _core.Noise: ...
