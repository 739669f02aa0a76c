"""Coordinates whose steps are not lengths in one unit."""

from typing import Any

from .._convert.frames import Frame

_ANGLES = {"lat", "latitude", "lon", "long", "lng", "longitude"}
_METRES = {"m", "metre", "metres", "meter", "meters"}


def _unit(coordinate: Any) -> str:
    """In lower case, and empty if none is stated."""
    unit = str(coordinate.attrs.get("units", "")).strip().lower()
    return "m" if unit in _METRES else unit


def _in_degrees(coordinate: Any, geographic: bool) -> bool:
    if unit := _unit(coordinate):
        return unit.startswith(("deg", "°"))
    names = {str(coordinate.name).lower(), str(coordinate.attrs.get("standard_name"))}
    words = {word for name in names for word in name.split("_")} - {"long"}  # as in nav_lat
    return bool((names | words) & _ANGLES or (geographic and names & {"x", "y"}))


def unit_fault(frame: Frame | None) -> str | None:
    """Why a DataArray's coordinates cannot give the cells' size, and what to do; or None."""
    if not frame or not frame.dims:
        return None
    known = frame.coordinates
    along = [known[dim] for dim in frame.dims if dim in known]
    geographic = any(str(c.attrs.get("crs_wkt")).startswith("GEOG") for c in known.values())
    if angles := [c.name for c in along if _in_degrees(c, geographic)]:
        return (
            f"{angles[0]!r} is in degrees, which are no lengths. State spacing in metres: a degree "
            "of latitude is 111,195 m, and one of longitude is that times the latitude's cosine. "
            "Project a large area first"
        )
    units = {_unit(c): c.name for c in along if _unit(c)}
    if len(units) > 1:
        listed = " and ".join(f"{name!r} is in {unit}" for unit, name in units.items())
        return f"{listed}. Convert them to one unit, or state spacing"
    return None
