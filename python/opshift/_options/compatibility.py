"""The condition under which the best shift is sure not to be negative."""

from collections.abc import Callable

import numpy as np

from .._convert.arrays import Floats

Map = Callable[[Floats], Floats]
_TOLERANCE = 1e-6


def _start(size: int) -> Floats:
    return np.random.default_rng(0).standard_normal(size)


def is_semidefinite(matrix: Map, size: int) -> bool:
    """Whether it is symmetric and positive semidefinite on a Krylov space of up to 30 vectors."""
    basis = np.zeros((min(size, 30), size))
    images = np.zeros_like(basis)
    vector = _start(size)
    for k in range(len(basis)):
        length = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - (basis @ vector) @ basis
        if np.linalg.norm(vector) <= 1e-10 * length:
            break
        basis[k] = vector / np.linalg.norm(vector)
        images[k] = vector = matrix(basis[k])
    small = basis @ images.T
    slack = _TOLERANCE * np.abs(small).max()
    return bool(np.abs(small - small.T).max() <= slack and np.linalg.eigvalsh(small)[0] >= -slack)


def are_proportional(first: Map, second: Map, size: int) -> bool:
    """Whether one is a positive multiple of the other; beta absorbs that multiple."""
    a, b = first(_start(size)), second(_start(size))
    length_a, length_b = np.linalg.norm(a), np.linalg.norm(b)
    return bool(np.linalg.norm(a * length_b - b * length_a) <= _TOLERANCE * length_a * length_b)
