"""What a model needs of a noise law."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from .. import _core


@dataclass(frozen=True)
class Layout:
    """The parameters that a law is applied to."""

    count: int
    # For a grid: the shape of each array that the parameters are made of, in order.
    shapes: tuple[tuple[int, ...], ...] = ()
    spacing: tuple[float, ...] = ()


class Noise(ABC):
    """The base of all noise laws, for type checks."""

    # Whether a draw runs the user's own Python code, which may not be safe on several threads.
    _calls_user = False

    @abstractmethod
    def _native(self, layout: Layout) -> _core.Noise: ...
