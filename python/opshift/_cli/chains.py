"""Markov chains on which to measure the residual shift."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._convert.arrays import Floats


def ring(left: float, right: float, steps: float, states: int = 32) -> Floats:
    """The expected counts of a walk that otherwise stays."""
    stay = np.eye(states)
    moves = left * np.roll(stay, -1, 1) + right * np.roll(stay, 1, 1)
    return np.asarray(steps * (moves + (1 - left - right) * stay), dtype=np.float64)


def torus(side: int, steps: float) -> Floats:
    line, same = ring(0.5, 0.5, steps / 2, side), np.eye(side)
    return np.asarray(np.kron(line, same) + np.kron(same, line), dtype=np.float64)


class Chain(NamedTuple):
    title: str
    counts: Callable[[], Floats]
    # The residual errors of naive and of rs, in percent, from 150 observations in dense NumPy.
    reference: tuple[float, float]


DISCOUNT, TRIALS, SAMPLES = 0.9, 1000, 96
CHAINS = {
    "M1": Chain("ring of 32; left ¼, right ¼, stay ½", lambda: ring(0.25, 0.25, 12), (23.6, 17.3)),
    "M2": Chain("ring of 32; right ½, stay ½", lambda: ring(0, 0.5, 12), (12.3, 9.4)),
    "M3": Chain("8 × 8 torus, ¼ each way", lambda: torus(8, 12), (10.4, 9.4)),
}
