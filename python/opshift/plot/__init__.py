"""Pictures of results. They need matplotlib, which the extra ``plot`` installs."""

from .._errors import missing_extra

try:
    import matplotlib.pyplot as plt  # noqa: F401
except ImportError as error:
    raise missing_extra("plotting", "matplotlib", "plot") from error

from ._currents import currents
from ._fits import errors, noise, orders, samples
from ._scans import scan
from ._solutions import solution, solutions

__all__ = ["currents", "errors", "noise", "orders", "samples", "scan", "solution", "solutions"]
