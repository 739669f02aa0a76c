"""Better solutions of SPD linear systems whose matrix was measured with noise."""

from . import io, methods, noise
from ._errors import (
    CancelledError,
    InfiniteMomentWarning,
    InputError,
    MemoryLimitError,
    NotPositiveDefiniteError,
    OpshiftError,
    OpshiftWarning,
    SampleLimitWarning,
)
from ._inverse import ShiftedInverse
from ._models import GraphModel, GridModel, Model
from ._report import Report
from ._shift import shift, solve

__version__ = "0.1.0"

__all__ = [
    "CancelledError",
    "GraphModel",
    "GridModel",
    "InfiniteMomentWarning",
    "InputError",
    "MemoryLimitError",
    "Model",
    "NotPositiveDefiniteError",
    "OpshiftError",
    "OpshiftWarning",
    "Report",
    "SampleLimitWarning",
    "ShiftedInverse",
    "io",
    "methods",
    "noise",
    "shift",
    "solve",
]
