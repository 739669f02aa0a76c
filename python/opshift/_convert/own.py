"""The user's own function, whose result is a number or an array."""

from collections.abc import Callable
from typing import Any

from .._errors import InputError
from .arrays import Floats, as_floats


class OwnFunction:
    """It keeps the shape of the first result, and holds later ones to it. It serves one run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.shape: tuple[int, ...] | None = None

    def __call__(self, *arguments: Floats) -> Floats:
        result = as_floats(self._function(*arguments), "its result", finite=False)
        if self.shape is None:
            self.shape = result.shape
        if result.shape != self.shape:
            raise InputError(
                f"its result has shape {result.shape}, and had {self.shape} before; it must always "
                "have the same"
            )
        return result.ravel()
