"""Models: a structure, its observed parameters, and their noise law."""

from .base import Model
from .custom import CustomModel
from .elements import ElementModel
from .gram import GramModel
from .graph import GraphModel
from .grid import GridModel
from .markov import MarkovModel
from .solid import SolidModel

__all__ = [
    "CustomModel",
    "ElementModel",
    "GramModel",
    "GraphModel",
    "GridModel",
    "MarkovModel",
    "Model",
    "SolidModel",
]
