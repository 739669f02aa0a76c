"""Better solutions of linear systems whose matrix was measured with noise."""

from . import io, methods, noise, quantities, transfer
from ._errors import (
    BatchWarning,
    CancelledError,
    CompatibilityWarning,
    CountsWarning,
    DroppedDataWarning,
    FileWarning,
    GeometryWarning,
    InfiniteMomentWarning,
    InputError,
    LabelWarning,
    MemoryLimitError,
    MissingZerosWarning,
    NearlySingularWarning,
    NoiseCeilingWarning,
    NotPositiveDefiniteError,
    OpshiftError,
    OpshiftWarning,
    OverstatedNoiseWarning,
    RepeatsWarning,
    SampleLimitWarning,
    SeriesRangeWarning,
    UnderstatedNoiseWarning,
    UnjoinedWarning,
    UsageWarning,
)
from ._models import (
    CustomModel,
    ElementModel,
    GramModel,
    GraphModel,
    GridModel,
    MarkovModel,
    Model,
    SolidModel,
)
from ._options.second_moment import RightHandSides
from ._results.evaluation import Evaluation, Score
from ._results.interval import Interval
from ._results.inverse import ShiftedInverse
from ._results.report import Report
from ._results.solution import Solution, load
from ._results.solutions import Solutions
from ._verbs.estimate import estimate, stationary
from ._verbs.estimate_batch import estimate_batch
from ._verbs.evaluate import evaluate
from ._verbs.influence import influence
from ._verbs.propagate import propagate
from ._verbs.shift import shift, shift_batch, solve

__version__ = "0.1.0"

__all__ = [
    "BatchWarning",
    "CancelledError",
    "CompatibilityWarning",
    "CountsWarning",
    "CustomModel",
    "DroppedDataWarning",
    "ElementModel",
    "Evaluation",
    "FileWarning",
    "GeometryWarning",
    "GramModel",
    "GraphModel",
    "GridModel",
    "InfiniteMomentWarning",
    "InputError",
    "Interval",
    "LabelWarning",
    "MarkovModel",
    "MemoryLimitError",
    "MissingZerosWarning",
    "Model",
    "NearlySingularWarning",
    "NoiseCeilingWarning",
    "NotPositiveDefiniteError",
    "OpshiftError",
    "OpshiftWarning",
    "OverstatedNoiseWarning",
    "RepeatsWarning",
    "Report",
    "RightHandSides",
    "SampleLimitWarning",
    "Score",
    "SeriesRangeWarning",
    "ShiftedInverse",
    "SolidModel",
    "Solution",
    "Solutions",
    "UnderstatedNoiseWarning",
    "UnjoinedWarning",
    "UsageWarning",
    "estimate",
    "estimate_batch",
    "evaluate",
    "influence",
    "io",
    "load",
    "methods",
    "noise",
    "propagate",
    "quantities",
    "shift",
    "shift_batch",
    "solve",
    "stationary",
    "transfer",
]
