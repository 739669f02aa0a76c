"""Truths whose prior is known, so that the best possible posterior mean can be computed."""

from collections.abc import Callable

import numpy as np
import opshift
from opshift import noise

Case = tuple[opshift.Model, opshift.Model, np.ndarray]


def gaussian_field(rng: np.random.Generator, length: float = 5, n: int = 96) -> Case:
    """(truth, observation, best weights) by Wiener's filter, on cells with log-normal noise."""
    steps, variance = np.arange(n), np.log1p(0.8**2)
    values, modes = np.linalg.eigh(np.exp(-((np.subtract.outer(steps, steps) / length) ** 2) / 4))
    power = np.outer(*[values.clip(0)] * 2)  # the covariance is a product over the axes
    gain = power / (power + variance)
    logs = modes @ (np.sqrt(power) * rng.standard_normal((n, n))) @ modes.T
    seen = logs + np.sqrt(variance) * rng.standard_normal((n, n))
    best = modes @ (gain * (modes.T @ seen @ modes)) @ modes.T
    best += variance * modes**2 @ gain @ modes.T**2 / 2
    truth = opshift.GridModel.from_cells(np.exp(logs), noise=noise.LogNormal(0.8))
    return truth, truth.with_parameters(np.exp(seen - variance / 2)), np.exp(best)


def independent_values(rng: np.random.Generator, n: int = 64) -> Case:
    """The same by quadrature, for independent log-normal weights under gamma noise."""
    truth = opshift.GridModel((n, n), rng.lognormal(0, 1, 2 * n * (n + 1)), noise=noise.Gamma(0.4))
    observed, logs = truth.draw(rng), np.linspace(-7, 7, 561)
    factors = observed.parameters[:, np.newaxis] / np.exp(logs)
    chances = np.exp((np.log(factors) - factors) / 0.4**2 - logs**2 / 2)
    return truth, observed, chances @ np.exp(logs) / chances.sum(axis=1)


def ratio_to_limit(draw: Callable[[np.random.Generator], Case], trials: int = 4) -> float:
    """The posterior's energy error for white loads, over the limit's."""
    rng, sums = np.random.default_rng(0), np.zeros(2)
    for _ in range(trials):
        truth, observed, best = draw(rng)
        b = rng.standard_normal((truth.size, 32))
        exact = opshift.solve(truth, b, "naive")
        for k, (model, method) in enumerate(
            [(observed, "posterior"), (truth.with_parameters(best), "naive")]
        ):
            error = opshift.solve(model, b, method) - exact
            sums[k] += (error * (truth.matrix() @ error)).sum()
    return float(sums[0] / sums[1])
