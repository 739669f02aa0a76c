"""Models: a structure, its observed parameters, and their noise law."""

from .base import Model
from .graph import GraphModel
from .grid import GridModel

__all__ = ["GraphModel", "GridModel", "Model"]
