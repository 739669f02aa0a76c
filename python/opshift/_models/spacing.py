"""The sizes of a grid's cells."""

import functools
from typing import Any

import numpy as np

from .._convert.arrays import Floats, as_floats, require_entries
from .._convert.frames import Frame
from .._errors import GeometryWarning, invalid
from .units import unit_fault


class _Unstated(float):
    """A default that can be told from the same number, given."""


UNSTATED = _Unstated(1.0)


def widths_around(centres: Floats) -> Floats:
    """Of cells whose walls lie midway between these ordered centres."""
    return np.abs(np.gradient(centres)) if len(centres) > 1 else np.ones(1)


def walls(widths: Floats, start: float = 0) -> Floats:
    return np.asarray(start + np.r_[0, np.cumsum(widths)])


def ordered_centres(index: Any) -> Floats | None:
    """A DataArray's coordinates along an axis, if they are numbers in order."""
    numeric = index is not None and index.dtype.kind in "iuf" and index.is_unique
    if numeric and (index.is_monotonic_increasing or index.is_monotonic_decreasing):
        return np.asarray(index.to_numpy(float))
    return None


def _from_coordinates(frame: Frame | None, axes: int) -> list[Floats | None]:
    """Each axis's widths, where a DataArray has numeric coordinates in order."""
    found: list[Floats | None] = [None] * axes
    for axis, index in enumerate(frame.indexes if frame and frame.dims else ()):
        if (centres := ordered_centres(index)) is not None:
            widths = widths_around(centres)
            rounding = min(3e-7 * np.abs(centres).max(), 0.1 * widths.min())  # single precision's
            even = np.ptp(widths) <= rounding
            found[axis] = np.full(len(widths), widths.mean()) if even else widths
    return found


def read_widths(spacing: Any, shape: tuple[int, ...], frame: Frame | None) -> list[Floats]:
    """Every cell's width, axis by axis."""
    axes, stated = len(shape), _from_coordinates(frame, len(shape))
    if spacing is UNSTATED and (fault := unit_fault(frame)):
        GeometryWarning._give(
            f"the coordinates of coefficients do not set the cells' size, which is 1, and {fault}"
        )
    elif spacing is UNSTATED and any(w is not None and not np.allclose(w, 1) for w in stated):
        GeometryWarning._give(
            "the coordinates of coefficients do not set the cells' size, which is 1; pass "
            "spacing='coordinates' to take it from them, or state spacing"
        )
    if isinstance(spacing, str) and spacing == "coordinates":
        if lacking := [axis for axis, widths in enumerate(stated) if widths is None]:
            raise invalid(
                "spacing",
                "is 'coordinates', but coefficients is no DataArray with ordered numeric "
                f"coordinates along axis {lacking[0]}",
            )
        if fault := unit_fault(frame):
            GeometryWarning._give(f"spacing takes the coordinates as they stand, but {fault}")
        spacing = stated
    if not isinstance(spacing, list | tuple):
        spacing = as_floats(spacing, "spacing")
    if not np.iterable(spacing):
        spacing = [spacing] * axes
    if axes == 1 and len(spacing) == shape[0] > 1:
        spacing = [spacing]
    if len(spacing) != axes:
        raise invalid("spacing", f"has shape ({len(spacing)},); give one value, or {axes}")
    found = []
    for axis, (given, extent) in enumerate(zip(spacing, shape, strict=True)):
        widths = as_floats(given, f"spacing[{axis}]")
        if widths.shape not in ((), (extent,)):
            raise invalid(
                f"spacing[{axis}]",
                f"has shape {widths.shape}; give one value, or a width for each "
                f"of the {extent} cells along that axis",
            )
        if widths.ndim:
            require_entries(widths, widths > 0, f"spacing[{axis}]", "it must be positive")
        found.append(np.full(extent, widths))
    return found


def volumes(widths: list[Floats]) -> Floats:
    return np.asarray(functools.reduce(np.multiply.outer, widths))
