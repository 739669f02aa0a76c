"""Warnings for fields that make a valid grid, but hardly the one that was meant."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import GeometryWarning


def doubt_layers(given: Any, axes: int) -> None:
    if (
        axes == 3
        and isinstance(given, list | tuple)
        and len(given) == 2
        and hasattr(given[0], "shape")
    ):
        GeometryWarning._give(
            "coefficients is a list of two fields, which are taken for the layers of a 3D grid. "
            "If they are for the two axes, give one, and anisotropy; if they are layers, np.stack "
            "them"
        )


def doubt_walls(unexplained: NDArray[np.bool_]) -> None:
    """For cells that no repeat measured, and of which the user said nothing."""
    if count := int(unexplained.sum()):
        first = tuple(np.argwhere(unexplained)[0].tolist())
        GeometryWarning._give(
            f"{count} cell{'s' * (count > 1)}, such as {first}, had no measurement, and will let "
            "nothing through. If they conduct, pass missing=mean.mask; if not, active=~mean.mask"
        )
