"""The exceptions and warnings of the package."""

import importlib
import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any


class OpshiftError(Exception):
    """The base of every error that opshift raises."""


class InputError(OpshiftError, ValueError):
    """An argument or a file breaks a rule. The message names both."""


class NotPositiveDefiniteError(InputError):
    """The observed matrix, or one of its bootstrap samples, is singular or indefinite."""


class DisconnectedError(NotPositiveDefiniteError):
    """The core's form of the above for a graph, before a model has put its labels in."""

    unknowns: Sequence[int]


class MemoryLimitError(OpshiftError, MemoryError):
    """The predicted memory is more than the machine or `max_memory` allows."""


class CancelledError(OpshiftError):
    """The `progress` callback returned False."""


class OpshiftWarning(UserWarning):
    """The base of every warning that opshift gives."""


class SampleLimitWarning(OpshiftWarning):
    """`max_samples` was reached before `rtol`."""


class InfiniteMomentWarning(OpshiftWarning):
    """The inverse of the noise has no second moment, which the theory needs."""


class SeriesRangeWarning(OpshiftWarning):
    """A series was used where it need not converge: ``S < 2A`` fails, or alpha is too small."""


class NearlySingularWarning(OpshiftWarning):
    """A few nearly singular bootstrap samples decided beta."""


class OverstatedNoiseWarning(OpshiftWarning):
    """The stated noise is larger than the data's own roughness allows."""


class CompatibilityWarning(OpshiftWarning):
    """The shift matrices and the second moment break the theorem's condition."""


class MissingExtraError(OpshiftError, ImportError):
    """An optional dependency is not installed."""


def warn(found: Iterable[OpshiftWarning]) -> None:
    """Give each warning at the line that called into the package."""
    package = os.path.dirname(__file__)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for warning in found:
        warnings.warn(warning, stacklevel=level)


def missing_extra(feature: str, package: str, extra: str) -> MissingExtraError:
    return MissingExtraError(f"{feature} needs {package}; install it, or opshift's extra '{extra}'")


def import_extra(feature: str, package: str, extra: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise missing_extra(feature, package, extra) from error
