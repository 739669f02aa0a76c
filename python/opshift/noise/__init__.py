"""Noise laws: how an observation of a model's parameters scatters around the truth."""

from ._factors import Bernoulli, Gamma, LogNormal, TwoPoint, Uniform
from ._law import Noise

__all__ = ["Bernoulli", "Gamma", "LogNormal", "Noise", "TwoPoint", "Uniform"]
