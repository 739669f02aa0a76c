"""A noise law from repeated measurements."""

import numpy as np
from numpy.typing import ArrayLike

from .._convert.arrays import Floats, as_nonnegative
from .._errors import InputError
from ._factors import Gamma


def from_repeats(measurements: ArrayLike, *, pooled: bool = False) -> tuple[Floats, Gamma]:
    """The mean of repeated measurements, and a noise law for that mean.

    The law is gamma, with each mean's estimated standard error.

    Args:
        measurements: (repeats, parameters), or (repeats, *shape) for a field of cells.
        pooled: Estimate one relative error for all parameters. With few repeats that is steadier,
            if they were measured alike.
    """
    values = as_nonnegative(measurements, "measurements")
    if values.ndim < 2 or len(values) < 2 or values.size == 0:
        raise InputError(
            f"measurements has shape {values.shape}; it must be (repeats, parameters), with at "
            "least two repeats"
        )
    mean = values.mean(axis=0)
    variance = (values / np.where(mean > 0, mean, 1)).var(axis=0, ddof=1) / len(values)
    if pooled and mean.any():
        variance = variance[mean > 0].mean()
    return mean, Gamma(np.sqrt(variance))
