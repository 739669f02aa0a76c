"""A noise law from repeated measurements."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats
from .._errors import invalid
from ._counts import Poisson
from ._factors import Gamma
from ._law import Noise
from ._stacking import in_rows

L = TypeVar("L", bound=Noise)


@dataclass(frozen=True, repr=False)
class _Counted(Poisson):
    std: Any = field(default=0.0, compare=False)  # each mean's relative standard error

    def __repr__(self) -> str:
        return f"Poisson(unit={self.unit})"


def masked_gaps(mean: Floats) -> Floats:
    gaps = np.isnan(mean)
    return np.ma.array(np.where(gaps, 0, mean), mask=gaps) if gaps.any() else mean


def noting_gaps(law: L, mean: Floats) -> L:
    """So that a grid can tell cells that were never measured from walls."""
    if np.isnan(mean).any():
        object.__setattr__(law, "_unmeasured", np.isnan(mean))
    return law


def from_repeats(
    measurements: ArrayLike, *, pooled: bool = False
) -> tuple[Floats, Gamma | _Counted]:
    """The mean of repeated measurements, and a noise law for that mean.

    The law is gamma, with each mean's relative standard error as `std`. Those are drawn towards a
    common one, unless they differ beyond chance. For counts with zeros among them, the
    law is `Poisson`. Masked measurements are left out: a parameter with one left takes the others'
    relative error, and one with none is masked; on a grid, see `missing`.

    Args:
        measurements: (repeats, parameters), or (repeats, *shape) for a field of cells. In a list,
            repeats with labels are put in the order of the first.
        pooled: Estimate one relative error for all parameters.
    """
    values = in_rows(measurements)
    if values.ndim < 2 or len(values) < 2 or values.size == 0:
        raise invalid(
            "measurements",
            f"has shape {values.shape}; it must be (repeats, parameters), with at "
            "least two repeats",
        )
    mean, std, unit = _core.from_repeats(values.reshape(len(values), -1), bool(pooled))
    mean = mean.reshape(values.shape[1:])
    spread = std.item() if pooled and std.size == 1 else std.reshape(mean.shape)
    law = _Counted(unit, spread) if unit else Gamma(spread)
    return masked_gaps(mean), noting_gaps(law, mean)
