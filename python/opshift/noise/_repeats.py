"""A noise law from repeated measurements."""

import numpy as np
from numpy.typing import ArrayLike

from .._convert.arrays import Floats, as_floats, as_nonnegative, with_masks
from .._errors import InputError
from ._factors import Gamma


def from_repeats(measurements: ArrayLike, *, pooled: bool = False) -> tuple[Floats, Gamma]:
    """The mean of repeated measurements, and a noise law for that mean.

    The law is gamma, with each mean's estimated standard error. Masked measurements are left out:
    a parameter with one left takes the others' relative error, and one with none is masked.

    Args:
        measurements: (repeats, parameters), or (repeats, *shape) for a field of cells.
        pooled: Estimate one relative error for all parameters. With few repeats that is steadier,
            if they were measured alike.
    """
    values = as_floats(measurements, "measurements", finite=False)
    given = with_masks(measurements)
    present = ~np.ma.getmaskarray(given) if np.ma.isMA(given) else np.ones(values.shape, bool)
    values = as_nonnegative(np.where(present, values, 0), "measurements")
    if values.ndim < 2 or len(values) < 2 or values.size == 0:
        raise InputError(
            f"measurements has shape {values.shape}; it must be (repeats, parameters), with at "
            "least two repeats"
        )
    counts = present.sum(axis=0)
    if counts.max() < 2:
        raise InputError("measurements has no parameter with two repeats that are not masked")
    divisor, freedom = np.maximum(counts, 1), np.maximum(counts - 1, 0)
    mean = values.sum(axis=0) / divisor
    deviations = np.where(present, (values - mean) / np.where(mean > 0, mean, 1), 0)
    squares = (deviations**2).sum(axis=0)
    common = squares.sum() / max(freedom[mean > 0].sum(), 1)
    if pooled and mean.any() and (counts[counts > 0] == counts.max()).all():
        variance = common / counts.max()
    else:
        own = squares / np.maximum(freedom, 1)
        variance = np.where((mean > 0) & (pooled | (counts == 1)), common, own) / divisor
    return mean if counts.all() else np.ma.array(mean, mask=counts == 0), Gamma(np.sqrt(variance))
