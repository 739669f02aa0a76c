"""Truths to judge the posterior on, with the error that each should reach."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import opshift
import truths
from opshift import GraphModel, GridModel, noise
from scipy.spatial import KDTree
from truths import smooth_field

GAMMA, WIDE = noise.Gamma(0.4), noise.LogNormal(0.8)


def layers(shape: tuple[int, ...], contrast: float = 1e4) -> np.ndarray:
    return np.where(np.indices(shape)[0] // 4 % 2, contrast, 1.0)


def blobs(shape: tuple[int, ...], contrast: float, seed: int = 1) -> np.ndarray:
    return np.where(smooth_field(shape, 5, seed=seed) > 1, contrast, 1.0)


def independent(shape: tuple[int, ...], seed: int = 2) -> np.ndarray:
    return np.random.default_rng(seed).lognormal(0, 1, shape)


def cells(field: np.ndarray, law: noise.Noise = GAMMA) -> GridModel:
    return GridModel.from_cells(field, noise=law)


def mesh(field: np.ndarray, law: noise.Noise = GAMMA) -> opshift.ElementModel:
    """Two linear triangles for each cell of the field, with the rim held fixed."""
    nodes = np.arange(np.prod(np.add(field.shape, 1))).reshape(np.add(field.shape, 1))
    a, b, c, d = nodes[:-1, :-1], nodes[1:, :-1], nodes[:-1, 1:], nodes[1:, 1:]
    dofs = np.concatenate([np.dstack(corners).reshape(-1, 3) for corners in ((a, b, c), (d, c, b))])
    stiffness = np.broadcast_to(
        [[1, -0.5, -0.5], [-0.5, 0.5, 0], [-0.5, 0, 0.5]], (len(dofs), 3, 3)
    )
    rim = np.setdiff1d(nodes, nodes[1:-1, 1:-1])
    return opshift.ElementModel(stiffness, dofs, np.tile(field.ravel(), 2), noise=law, ground=rim)


def two_weak_leaves() -> GraphModel:
    tree = truths.tree(1.0, GAMMA)
    return tree.with_parameters(np.where(np.arange(500) >= 498, 1e-4, 1))


class Row(NamedTuple):
    build: Callable[[], opshift.Model]
    trials: int
    target: float | None = None  # the energy error in percent of a NumPy prototype
    needs_data: bool = False


SQUARE, CUBE = (96, 96), (24, 24, 24)

# The prior was developed on these.
DEVELOPMENT = {
    "smooth field, gamma 0.4": Row(lambda: cells(smooth_field(SQUARE, 5)), 6, 0.57),
    "layers 1 : 10⁴, gamma 0.4": Row(lambda: cells(layers(SQUARE)), 6, 1.5),
    "blobs 1 : 5, gamma 0.4": Row(lambda: cells(blobs(SQUARE, 5)), 6, 0.98),
    "blobs 1 : 1000 times a smooth field, gamma 0.4": Row(
        lambda: cells(blobs(SQUARE, 1e3) * smooth_field(SQUARE, 5)), 6, 0.83
    ),
    "independent cells, gamma 0.4": Row(lambda: cells(independent(SQUARE)), 6, 5.4),
    "SPE10 layer 1, log-normal 0.8": Row(lambda: cells(truths.spe10(1), WIDE), 8, 7.9, True),
    "SPE10 layer 59, log-normal 0.8": Row(lambda: cells(truths.spe10(59), WIDE), 8, 12.5, True),
    "SPE10 layer 85, log-normal 0.8": Row(lambda: cells(truths.spe10(85), WIDE), 8, 14.3, True),
    "food pages, unit weights, gamma 0.4": Row(lambda: truths.food(GAMMA, False), 40, 0.24, True),
    "food pages, weighted, gamma 0.4": Row(lambda: truths.food(GAMMA), 100, 14.0, True),
    "Polish grid, gamma 0.4": Row(lambda: truths.polish(GAMMA), 40, 9.7, True),
    "Berea pores, gamma 0.4": Row(lambda: truths.berea(GAMMA), 100, 18.0, True),
    "tree with two weak leaves, gamma 0.4": Row(two_weak_leaves, 400, 28),
}

# The same kinds of truth in other models; gamma 0.4.
OTHER_MODELS = {
    f"{kind} {name}": Row(lambda make=make, field=field, shape=shape: make(field(shape)), 4)
    for kind, field in (("smooth", lambda shape: smooth_field(shape, 5)), ("layered", layers))
    for name, make, shape in (
        ("faces", lambda field: truths.on_faces(field, GAMMA), (64, 64)),
        ("3D cells", cells, CUBE),
        ("3D faces", lambda field: truths.on_faces(field, GAMMA), CUBE),
        ("triangles", mesh, (48, 48)),
    )
}


def fractal(shape: tuple[int, ...], seed: int = 11) -> np.ndarray:
    return np.prod([smooth_field(shape, 2.0**k, 0.5, seed + k) for k in range(-1, 5)], axis=0)


def facies(shape: tuple[int, ...], seed: int = 12) -> np.ndarray:
    """Four materials, in grains about eight cells across."""
    rng = np.random.default_rng(seed)
    centres = rng.random((np.prod(shape) // 64, 2)) * shape
    grain = KDTree(centres).query(np.indices(shape).reshape(2, -1).T)[1]
    return rng.choice([0.02, 0.3, 1, 15], len(centres))[grain].reshape(shape)


def fractures(shape: tuple[int, ...], seed: int = 13) -> np.ndarray:
    """Straight conduits, one cell wide."""
    rng, field = np.random.default_rng(seed), smooth_field(shape, 8, 0.5, seed)
    i, j = np.indices(shape)
    for angle, offset in rng.random((14, 2)):
        field[
            abs(np.cos(6.3 * angle) * (i - 48) + np.sin(6.3 * angle) * (j - 48) - 45 * offset) < 0.5
        ] = 300
    return field


def attachment(law: noise.Noise, nodes: int = 1500, seed: int = 14) -> GraphModel:
    """Preferential attachment, with weights that follow a hidden size of each end."""
    rng, ends = np.random.default_rng(seed), [0, 1]
    for node in range(2, nodes):
        ends += [end for k in rng.integers(len(ends), size=3) for end in (node, ends[k])]
    edges = np.reshape(ends, (-1, 2))
    return GraphModel(edges, rng.lognormal(0, 0.7, nodes)[edges].prod(axis=1), noise=law, ground=0)


# The experts were chosen without these;
# the outlier's share and the widths were set with them in view.
HELD_OUT = {
    "fractal field, gamma 0.4": Row(lambda: cells(fractal(SQUARE)), 6),
    "fractal field, gamma 0.1": Row(lambda: cells(fractal(SQUARE), noise.Gamma(0.1)), 6),
    "four materials, log-normal 0.8": Row(lambda: cells(facies(SQUARE), WIDE), 6),
    "thin fractures, gamma 0.4": Row(lambda: cells(fractures(SQUARE)), 6),
    "a field of 8 × 8 cells, log-normal 0.8": Row(
        lambda: cells(fractal(SQUARE)[:8, :8], WIDE), 200
    ),
    "a chain of 200 cells, gamma 0.4": Row(lambda: cells(fractal((200,))), 100),
    "independent cells over six decades, gamma 0.4": Row(
        lambda: cells(independent(SQUARE, 15) ** 3), 30
    ),
    "hubs, with weights from hidden sizes, gamma 0.4": Row(lambda: attachment(GAMMA), 30),
    "star of 300 unrelated weights, log-normal 0.8": Row(
        lambda: GraphModel(truths.STAR, truths.lognormal(300, 2), noise=WIDE, ground=0), 400
    ),
    "a path of five edges, gamma 0.4": Row(
        lambda: GridModel(4, [1, 3, 0.5, 2, 0.2], noise=GAMMA), 2000
    ),
}
