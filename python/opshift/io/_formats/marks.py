"""Numbers that stand for no value, in files that do not say so."""

import numpy as np

from ..._convert.arrays import Floats
from .._text.source import Source

_HUGE = 0.9999e30  # MODFLOW's ±1e30, netCDF's 9.97e36 and Surfer's 1.7e38, however rounded
_APART = 1e6  # the least ratio of a mark to the data; closer ones are data in small units
_NEGATIVE = (-999, -999.9, -999.99, -9999, -9999.9, -32768, -99999, -999999)


def _huge(values: Floats, least: float) -> np.ndarray:
    sizes = np.abs(values)
    ordinary = sizes.max(where=sizes < least, initial=-1)
    return np.asarray((sizes >= least) & (0 <= ordinary < least / _APART))


def _shown(marked: Floats) -> str:
    kinds = ", ".join(f"{value:g}" for value in np.unique(marked)[:3])
    return f"{len(marked)} {'cell holds' if len(marked) == 1 else 'cells hold'} {kinds}"


def doubt_marks(source: Source, values: Floats) -> None:
    """For values that stay as they are. From 1e20, the mark of NumPy and of climate models."""
    if (marked := values[_huge(values, 0.9999e20)]).size:
        source.warn(f"{_shown(marked)}, which is taken for a value, but often marks a missing one")


def without_marks(source: Source, values: Floats, signed: bool = False) -> Floats:
    """NaN for each mark, with a note. Unless the values may be `signed`, −9999 is one too.

    It is not among other values of about its size, such as a CT scan's −1000 for air.
    """
    marks = _huge(values, _HUGE)
    if not signed and (values < 0).any():
        usual = np.isin(values, np.append(_NEGATIVE, np.array(_NEGATIVE, np.float32)))
        marks |= usual & (values < 2 * values.min(where=(values < 0) & ~(usual | marks), initial=0))
    if marks.any():
        source.notes.append(f"{_shown(values[marks])}, which is taken for a mark of no value")
        values = np.where(marks, np.nan, values)
    doubt_marks(source, values)
    return values
