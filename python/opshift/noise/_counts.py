"""Laws of counts, drawn by the core."""

from dataclasses import dataclass

from .. import _core
from .._convert.arrays import as_count, as_positive
from ._law import Layout, Noise


@dataclass(frozen=True)
class Poisson(Noise):
    """Each parameter is `unit` times a Poisson count: events seen on an edge, for instance."""

    unit: float = 1.0

    def __post_init__(self) -> None:
        as_positive(self.unit, "unit")

    @property
    def _count_unit(self) -> float:
        return float(self.unit)

    def _native(self, layout: Layout) -> _core.Noise:
        return _core.poisson(float(self.unit))

    def __str__(self) -> str:
        return f"Each value is {f'{self.unit:.3g} times ' * (self.unit != 1)}a Poisson count."


@dataclass(frozen=True)
class Resample(Noise):
    """Rows drawn with replacement, in proportion to their weights: the classical bootstrap.

    Args:
        size: How many are drawn; each gets an equal share of the total weight. The default is the
            number of parameters.
    """

    size: int | None = None

    def __post_init__(self) -> None:
        if self.size is not None:
            as_count(self.size, "size")

    def _native(self, layout: Layout) -> _core.Noise:
        return _core.resample(int(self.size or 0))

    def __str__(self) -> str:
        return f"The values come from {f'{self.size} ' * bool(self.size)}draws with replacement."
