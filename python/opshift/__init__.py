"""Better solutions of linear systems whose matrix was measured with noise."""

from . import io, methods, noise, quantities
from ._errors import (
    CancelledError,
    CompatibilityWarning,
    InfiniteMomentWarning,
    InputError,
    MemoryLimitError,
    NearlySingularWarning,
    NotPositiveDefiniteError,
    OpshiftError,
    OpshiftWarning,
    OverstatedNoiseWarning,
    SampleLimitWarning,
    SeriesRangeWarning,
)
from ._models import CustomModel, ElementModel, GramModel, GraphModel, GridModel, MarkovModel, Model
from ._options.second_moment import RightHandSides
from ._results.evaluation import Evaluation, Score
from ._results.inverse import ShiftedInverse
from ._results.report import Report
from ._results.solution import Interval, Solution
from ._verbs.estimate import estimate, stationary
from ._verbs.evaluate import evaluate
from ._verbs.shift import shift, shift_batch, solve

__version__ = "0.1.0"

__all__ = [
    "CancelledError",
    "CompatibilityWarning",
    "CustomModel",
    "ElementModel",
    "Evaluation",
    "GramModel",
    "GraphModel",
    "GridModel",
    "InfiniteMomentWarning",
    "InputError",
    "Interval",
    "MarkovModel",
    "MemoryLimitError",
    "Model",
    "NearlySingularWarning",
    "NotPositiveDefiniteError",
    "OpshiftError",
    "OpshiftWarning",
    "OverstatedNoiseWarning",
    "Report",
    "RightHandSides",
    "SampleLimitWarning",
    "Score",
    "SeriesRangeWarning",
    "ShiftedInverse",
    "Solution",
    "estimate",
    "evaluate",
    "io",
    "methods",
    "noise",
    "quantities",
    "shift",
    "shift_batch",
    "solve",
    "stationary",
]
