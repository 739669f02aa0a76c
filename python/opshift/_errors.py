"""The exceptions and warnings of the package."""

import importlib
import os
import re
import sys
import warnings
from collections.abc import Iterable
from typing import Any, TypeVar

from ._messages import Message, Part

D = TypeVar("D", bound="Diagnostic")


def _code_of(kind: type) -> str:
    """``sample_limit`` for SampleLimitWarning, which is also the core's name for that kind."""
    return "_".join(re.findall("[A-Z][a-z]*", kind.__name__)[:-1]).lower()


class Diagnostic(Exception):
    """What errors and warnings share. All their data is in their message, so it pickles."""

    @property
    def _message(self) -> Message:
        given = self.args[0] if self.args else None
        return given if isinstance(given, Message) else Message(str(self))

    def _saying(self: D, *pieces: str) -> D:
        """One of the same class with another message."""
        return type(self)(Message(*pieces)).with_traceback(self.__traceback__)

    @property
    def code(self) -> str:
        """The cause, such as ``disconnected``. Where the class says it all, its name."""
        return self._message.code or _code_of(type(self))

    @property
    def argument(self) -> str | None:
        """The name of the argument that breaks a rule, if the message singles one out."""
        return next(iter(self._message.names("argument")), None)

    @property
    def nodes(self) -> tuple[Any, ...]:
        """The labels of the nodes concerned. A list is whole, even if the message shortens it."""
        return tuple(node for part in self._message.parts for node in part.nodes)

    @property
    def remedies(self) -> tuple[str, ...]:
        """The names of the options or functions that would help."""
        return tuple(dict.fromkeys(self._message.names("remedy", "option", "flag")))


class OpshiftError(Diagnostic):
    """The base of every error that opshift raises."""


class InputError(OpshiftError, ValueError):
    """An argument or a file breaks a rule. The message names both."""


class NotPositiveDefiniteError(InputError):
    """The observed matrix, or one of its bootstrap samples, is singular or indefinite."""


class MemoryLimitError(OpshiftError, MemoryError):
    """The predicted memory is more than the machine or `max_memory` allows."""


class CancelledError(OpshiftError):
    """The `progress` callback returned False."""


class MissingExtraError(OpshiftError, ImportError):
    """An optional dependency is not installed."""


class OpshiftWarning(Diagnostic, UserWarning):
    """The base of every warning that opshift gives."""

    @classmethod
    def _give(cls, message: str) -> None:
        warn([cls(message)])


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


class UnderstatedNoiseWarning(OpshiftWarning):
    """The data are noisier than the stated law says, so intervals may be too narrow."""


class NoiseCeilingWarning(OpshiftWarning):
    """One field gave only an upper limit on its noise."""


class CompatibilityWarning(OpshiftWarning):
    """The shift matrices and the second moment break the theorem's condition."""


class UnjoinedWarning(OpshiftWarning):
    """No path joins two nodes, so the resistance between them is infinite."""


class MissingZerosWarning(OpshiftWarning):
    """Pairs that could have been counted, but were not, seem to be left out."""


class CountsWarning(OpshiftWarning):
    """A chain's counts look like totals or probabilities."""


class RepeatsWarning(OpshiftWarning):
    """Repeated measurements have a fault, such as a shift, or are not those of the parameters."""


class GeometryWarning(OpshiftWarning):
    """A grid's shape, spacing or walls are valid, but hardly what was meant."""


class LabelWarning(OpshiftWarning):
    """Labels could not be matched, or may not mean what they are taken for."""


class DroppedDataWarning(OpshiftWarning):
    """Part of the input was left out."""


class FileWarning(OpshiftWarning):
    """A file may not hold what it was read as, or could not be written in full."""


class BatchWarning(OpshiftWarning):
    """Some models of `estimate_batch` failed. The others have their solutions."""


class UsageWarning(OpshiftWarning):
    """The command's flags are valid, but hardly ask for what was meant."""


# The bindings look the core's kinds up here.
WARNINGS = {_code_of(kind): kind for kind in OpshiftWarning.__subclasses__()}


def invalid(name: str, complaint: str) -> InputError:
    """An error that starts with an argument's name, which may have an index: ``weights[3]``."""
    bare, bracket, index = name.partition("[")
    kind = "argument" if bare.isidentifier() else "words"
    return InputError(Message(Part(kind, bare, bare), f"{bracket}{index} ", complaint))


def warn(found: Iterable[OpshiftWarning]) -> None:
    """Give each warning at the line that called into the package."""
    for warning in found:
        package = os.path.dirname(__file__)
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_code.co_filename.startswith(package):
            frame, level = frame.f_back, level + 1
        warnings.warn(warning, stacklevel=level)


def missing_extra(feature: str, package: str, extra: str) -> MissingExtraError:
    return MissingExtraError(f"{feature} needs {package}; install it, or opshift's extra '{extra}'")


def describe(raised: Exception) -> str:
    """What the user's function raised, for an error that says when it did."""
    return str(raised) if isinstance(raised, OpshiftError) else f"{type(raised).__name__}: {raised}"


def import_extra(feature: str, package: str, extra: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise missing_extra(feature, package, extra) from error
