"""True models to measure the blend on, from smooth to rough."""

import csv
import functools
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import opshift
import scipy.sparse as sp
from opshift import GraphModel, GridModel, noise
from opshift._cli import paper
from scipy.ndimage import gaussian_filter

DATA = Path(os.environ.get("OPSHIFT_DATA", "."))
BIKE_WEEKS = range(12, 43)
LAW = noise.TwoPoint(0.6)


def smooth_field(
    shape: tuple[int, ...], length: float, spread: float = 1, seed: int = 0
) -> np.ndarray:
    field = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), length)
    return np.exp(spread * field / field.std())


def on_faces(cells: np.ndarray, law: noise.Noise = LAW) -> GridModel:
    """Harmonic means of the cells, with the noise on the faces."""
    weights = []
    for axis in range(cells.ndim):
        padded = np.pad(1 / cells, [(int(a == axis),) * 2 for a in range(cells.ndim)], "edge")
        weights.append(2 / (np.delete(padded, 0, axis) + np.delete(padded, -1, axis)))
    return GridModel(cells.shape, weights, noise=law)


def two_materials(contrast: float, law: noise.Noise = LAW, seed: int = 1) -> GridModel:
    return on_faces(np.where(smooth_field((48, 48), 5, seed=seed) > 1, contrast, 1.0), law)


def independent(law: noise.Noise = LAW, spread: float = 1) -> GridModel:
    return GridModel(
        (48, 48), np.random.default_rng(2).lognormal(0, spread, 2 * 48 * 49), noise=law
    )


def spe10(layer: int = 85) -> np.ndarray:
    name = "" if layer == 85 else f"_layer{layer:02}"
    return np.loadtxt(DATA / "fields" / f"spe10_model2_permx{name}_220x60.csv", delimiter=",")


def berea(law: noise.Noise) -> GraphModel:
    """The pores that reach the inlet, -1, and the outlet, 0."""
    table = np.loadtxt(DATA / "pore-network" / "throats.csv", delimiter=",", skiprows=1)
    ends = table[:, :2].astype(int) + 1
    links = sp.coo_array((np.ones(len(ends)), ends.T), shape=(ends.max() + 1,) * 2)
    part = sp.csgraph.connected_components(links, directed=False)[1]
    table = table[part[ends[:, 0]] == part[0]]
    return GraphModel(table[:, :2], table[:, 2] ** 4 / table[:, 4], noise=law, ground=[-1, 0])


def polish(law: noise.Noise) -> GraphModel:
    table = np.loadtxt(DATA / "graphs" / "case2383wp_branches.csv", delimiter=",", skiprows=1)
    return GraphModel(table[:, :2], 1 / table[:, 3], noise=law, ground=18)


def tree(weights: np.ndarray | float, law: noise.Noise = LAW) -> GraphModel:
    rng = np.random.default_rng(3)
    return GraphModel(
        [(node, rng.integers(node)) for node in range(1, 501)], weights, noise=law, ground=0
    )


def weak_leaves(count: int, weight: float, law: noise.Noise = LAW) -> GraphModel:
    rng = np.random.default_rng(4)
    edges = [(i, (i + 1) % 300) for i in range(300)] + rng.integers(300, size=(600, 2)).tolist()
    edges += [(7 * leaf + 5, 300 + leaf) for leaf in range(count)]
    return GraphModel(edges, [1] * 900 + [weight] * count, noise=law, ground=0)


def lognormal(count: int, spread: float) -> np.ndarray:
    return np.random.default_rng(5).lognormal(0, spread, count)


STAR = [(0, leaf) for leaf in range(1, 301)]

# For each: the truth, and the trials to run.
TRUTHS: dict[str, tuple[Callable[[], opshift.Model], int]] = {
    "P3: constant 128² grid": (lambda: paper.build("P3", DATA), 6),
    "smooth log-normal field": (lambda: on_faces(smooth_field((48, 48), 5)), 20),
    "P1: constant chain": (lambda: paper.build("P1", DATA), 200),
    "P5: sparsified graph": (lambda: paper.build("P5", DATA / "graphs"), 40),
    "two materials, contrast 1e3": (lambda: two_materials(1e3), 20),
    "two materials, contrast 1e6": (lambda: two_materials(1e6), 20),
    "independent log-normal edges": (independent, 20),
    "SPE10 layer, noise on faces": (lambda: on_faces(spe10()), 12),
    "Polish grid, gamma 0.3": (lambda: polish(noise.Gamma(0.3)), 20),
    "P4: weighted food pages": (lambda: paper.build("P4", DATA / "graphs"), 100),
    "P6: weighted company pages": (lambda: paper.build("P6", DATA / "graphs"), 12),
    "tree, log-normal weights": (lambda: tree(lognormal(500, 1)), 100),
    "star, log-normal weights": (
        lambda: GraphModel(STAR, lognormal(300, 2), noise=LAW, ground=0),
        100,
    ),
    "two very weak edges among equal ones": (lambda: weak_leaves(2, 1e-4), 200),
    "independent edges, 5% noise": (lambda: independent(noise.Gamma(0.05)), 20),
}


def food(law: noise.Noise, weighted: bool = True) -> GraphModel:
    graph = opshift.io.read_graph(DATA / "graphs" / f"fb-pages-food{'-weighted' * weighted}.edges")
    return GraphModel(graph.edges, graph.weights, noise=law, ground=[1, 60, 100, 127, 200])


def undirected(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From rows of two ends and their counts: the pairs, and (periods, pairs) counts."""
    table = table[table[:, 0] != table[:, 1]]
    pairs, pair = np.unique(np.sort(table[:, :2]), axis=0, return_inverse=True)
    counts = np.zeros((len(pairs), table.shape[1] - 2))
    np.add.at(counts, pair.ravel(), table[:, 2:])
    return pairs.astype(int), counts.T


@functools.cache
def bike_counts() -> tuple[np.ndarray, np.ndarray]:
    return undirected(np.loadtxt(DATA / "bike-share/trips_by_week.csv", delimiter=",", skiprows=1))


def e_mail_counts() -> tuple[np.ndarray, np.ndarray]:
    rows = np.loadtxt(DATA / "e-mail/counts_by_month.csv", int, delimiter=",", skiprows=1)
    return undirected(np.c_[rows[:, :2], rows[:, 3:] * (rows[:, 2:3] == np.unique(rows[:, 2]))])


def bike_week(week: int, possible: str = "all") -> tuple[GraphModel, GraphModel]:
    """(truth, observation), without direction or round trips. Only the stations are known ahead.

    A week's truth is the mean of the nine weeks on either side, scaled to the week's total.
    """
    pairs, counts = bike_counts()
    others, own = counts[week - 9 : week + 10].sum(axis=0) - counts[week], counts[week]
    model = {"noise": noise.Poisson(1), "decay": 1, "nodes": np.unique(pairs)}
    return (
        GraphModel(pairs, others * own.sum() / others.sum(), **model, possible="listed"),
        GraphModel(pairs[own > 0], own[own > 0], **model, possible=possible),
    )


def dock_counts() -> np.ndarray:
    """Of the bike share's stations, in the order of their ids."""
    with open(DATA / "bike-share" / "stations.csv", encoding="utf-8") as file:
        rows = sorted((int(r["station_id"]), float(r["dock_count"])) for r in csv.DictReader(file))
    return np.array([docks for _, docks in rows])


def bike_errors(method: str, possible: str = "all") -> tuple[float, float]:
    """The energy error for white loads, and the RMS error of the smoothed dock counts."""
    sums, signal = np.zeros(3), dock_counts()
    for week in BIKE_WEEKS:
        truth, observed = bike_week(week, possible)
        matrix = truth.matrix().toarray()
        exact = np.linalg.inv(matrix)
        error = opshift.shift(observed, method, rng=week) @ np.eye(len(matrix)) - exact
        smoothed = opshift.solve(observed, signal, method, rng=week) - exact @ signal
        sums += np.trace(error @ matrix @ error), np.trace(exact), np.mean(smoothed**2)
    return sums[0] / sums[1], np.sqrt(sums[2] / len(BIKE_WEEKS))
