"""Numbers among which some are missing."""

import re
from collections.abc import Sequence

import numpy as np

from .._convert.arrays import Floats
from ._numbers import Fail, parse_numbers

_GAP = re.compile(r"|[-+]?nan(\(ind\))?|na|n/a|#n/a|null|none|\*|--|-?1\.#(qnan|ind)0*", re.I)


def parse_with_gaps(
    cells: Sequence[str], decimal: str | None, semicolons: bool, fail: Fail
) -> Floats:
    """NaN for an empty cell, and for the usual marks of a missing value."""
    marks = {cell for cell in set(cells) if _GAP.fullmatch(cell)}
    values = parse_numbers(["0" if c in marks else c for c in cells], decimal, semicolons, fail)
    if marks:
        values[[cell in marks for cell in cells]] = np.nan
    return values
