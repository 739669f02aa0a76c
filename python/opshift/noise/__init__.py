"""Noise laws: how an observation of a model's parameters scatters around the truth."""

from ._additive import Additive
from ._compiled import Compiled
from ._correlated import CorrelatedLogNormal
from ._counts import Poisson, Resample
from ._derived import Power, Uncertain
from ._factors import Bernoulli, Gamma, LogNormal, TwoPoint, Uniform
from ._law import Noise
from ._learned import learn
from ._repeats import from_repeats
from ._sampled import Custom, Distribution

__all__ = [
    "Additive",
    "Bernoulli",
    "Compiled",
    "CorrelatedLogNormal",
    "Custom",
    "Distribution",
    "Gamma",
    "LogNormal",
    "Noise",
    "Poisson",
    "Power",
    "Resample",
    "TwoPoint",
    "Uncertain",
    "Uniform",
    "from_repeats",
    "learn",
]
