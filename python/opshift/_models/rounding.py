"""Which row sums of a Laplacian-like matrix are only the rounding of its entries."""

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats, Sparse

# Weights with fewer significant digits are taken as exact. The lower limit holds where the sums
# are expected to vanish, or where one is negative, which no decay explains.
_DIGITS, _DIGITS_IN_DOUBT = 5, 3


def _digits(values: Floats, single: bool) -> tuple[Floats, NDArray[np.intp]] | None:
    """Each value's leading decimal place and its significant digits; None at full precision."""
    most, eps = (6, np.finfo(np.float32).eps) if single else (15, np.finfo(np.float64).eps)
    if values.min() < 1e-290:
        return None
    leading = np.floor(np.log10(values))
    scaled = values * 10.0 ** (most - 1 - leading)
    if (np.abs(scaled - np.round(scaled)) > 1.5 * float(eps) * scaled).any():
        return None
    whole, digits = np.round(scaled).astype(np.int64), np.full(len(values), most)
    for step in 8, 4, 2, 1:
        zeros = whole % 10**step == 0
        whole[zeros] //= 10**step
        digits[zeros] -= step
    return leading, digits


def _looks_like_decay(shares: Floats, diagonal: Floats) -> bool:
    """From the row sums in units of their slack: rounding stays below 1, and takes either sign."""
    near = np.abs(shares) <= 10
    if (shares[near] > 1).sum() > 0.1 * near.sum():
        return True
    distinct = shares[near][
        np.unique(diagonal[near], return_index=True)[1]
    ]  # like rows round alike
    return bool(distinct.sum() > 5 * np.linalg.norm(distinct))


def row_sums(matrix: Sparse, single: bool, floating: bool) -> Floats:
    """With zero for those within round-off, or within the decimals that the matrix was saved to.

    Such a sum must not pass for a ground. `matrix` stores no zeros.
    """
    sums, diagonal = np.asarray(matrix.sum(axis=1), dtype=np.float64), np.abs(matrix.diagonal())
    counts = np.diff(matrix.indptr)
    round_off = np.finfo(np.float32 if single else np.float64).eps * (counts + 1) * diagonal
    sums[np.abs(sums) <= round_off] = 0
    small = (sums != 0) & (np.abs(sums) < 0.1 * diagonal)
    if not small.any() or not (found := _digits(np.abs(matrix.data), single)):
        return sums
    leading, digits = found
    last = (leading - digits + 1).min()
    if last == 0:  # whole numbers
        return sums
    # A format keeps a number of decimals, or of significant digits; the coarser bound covers both.
    units = 10.0 ** np.maximum(last, leading - digits.max() + 1)
    rows = np.repeat(np.arange(len(sums)), counts)
    slack = np.bincount(rows, units / 2, len(sums)) + round_off
    within = small & (np.abs(sums) <= slack)
    needed = _DIGITS_IN_DOUBT if floating or (sums[within] < 0).any() else _DIGITS
    if digits[rows != matrix.indices].max(initial=0) >= needed and not _looks_like_decay(
        sums[counts > 0] / slack[counts > 0], diagonal[counts > 0]
    ):
        sums[within] = 0
    return sums
