"""The calibration benchmark's cases with the user's own numbers, through `Of` and `propagate`."""

import itertools
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import cases
import numpy as np
import opshift
import skfem
import truths
from cases import Case, Question, Split
from opshift import noise
from opshift.quantities import Linear, Of
from scipy import linalg, ndimage
from skfem.helpers import sym_grad
from skfem.models.elasticity import lame_parameters, linear_elasticity, linear_stress

Computation = Callable[[np.ndarray], float]
LAME = lame_parameters(1.0, 0.3)
SIDE = 24  # cells along a side of a grid
OBSERVATIONS = 60


def _smooth(split: Split, points: np.ndarray) -> np.ndarray:
    field = truths.smooth_field((24,) * len(points), split.pick(5, 4), 0.5, split.seed)
    return ndimage.map_coordinates(field, 23 * points, order=1)


def _layered(split: Split, points: np.ndarray) -> np.ndarray:
    """Two materials in turn, or three."""
    return np.array(split.pick([1.0, 5] * 3, [3.0, 1, 1, 8, 3, 3]))[(6 * points[1]).astype(int)]


def _rough(split: Split, points: np.ndarray) -> np.ndarray:
    return np.random.default_rng([2, split.seed]).lognormal(0, 0.5, points.shape[1:])


# Each gives the true coefficients at points of the unit square or cube, with the axes first.
TRUTHS = {"smooth": _smooth, "layered": _layered, "rough": _rough}


def von_mises(basis: skfem.Basis, moved: np.ndarray, free: np.ndarray) -> Callable[..., Any]:
    """Each element's stress, from the free displacements and the moduli. 2D is plane strain."""
    dimension = basis.mesh.dim()
    strains = np.zeros((basis.Nbfun, 3, 3, basis.nelems, 1))
    strains[:, :dimension, :dimension] = [sym_grad(shape[0])[..., :1] for shape in basis.basis]
    stresses = np.array([linear_stress(*LAME)(strain)[..., 0] for strain in strains])
    deviators = stresses - np.einsum("kiie,ab->kabe", stresses, np.eye(3) / 3)
    deviators = deviators.reshape(basis.Nbfun, 9, -1)

    def stress(x: np.ndarray, moduli: np.ndarray) -> np.ndarray:
        everywhere = moved.copy()
        everywhere[free] = x
        deviator = np.einsum("kce,ke->ce", deviators, everywhere[basis.element_dofs])
        return moduli * np.sqrt(1.5 * (deviator**2).sum(axis=0))

    return stress


def solid(split: Split, dimension: int, kind: str, law: noise.Noise, pulled: bool) -> Question:
    """One side is clamped. The opposite side is pulled away, or the solid bends by its weight."""
    if dimension == 2:
        mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 25)] * 2)
    else:
        mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, 7)] * 3)
    basis = skfem.Basis(mesh, skfem.ElementVector(mesh.elem()))
    far = basis.get_dofs(lambda x: x[0] == 1).all("u^1") if pulled else np.zeros(0, int)
    held = np.union1d(basis.get_dofs(lambda x: x[0] == 0).all(), far)
    truth = opshift.ElementModel(
        linear_elasticity(*LAME).elemental(basis).tolocal(),
        basis.element_dofs.T,
        TRUTHS[kind](split, mesh.p[:, mesh.t].mean(axis=1)),
        noise=law,
        ground=held,
        points=basis.doflocs,
    )
    moved = np.isin(np.arange(basis.N), far).astype(float)
    weight = skfem.LinearForm(lambda v, _: -v[1]).assemble(basis)[truth.nodes]
    load = {"boundary": moved[held]} if pulled else {"b": weight}
    stress = von_mises(basis, moved, truth.nodes)
    asked: dict[str, Any] = {
        "mean": Of(lambda x, moduli: stress(x, moduli).mean()),
        "peak": Of(lambda x, moduli: stress(x, moduli).max()),
    }
    if not pulled:
        asked["compliance"] = Linear(weight)
    load["quantities_only"] = True
    return Question(cases.drawn(truth), load, lambda _: asked, scores_x=False)


def _bands(cells: np.ndarray) -> np.ndarray:
    """The finite-volume matrix's lower bands. The two sides of axis 0 are held, the rest closed."""
    down, across = np.zeros((2, *cells.shape))
    down[:-1] = 2 / (1 / cells[:-1] + 1 / cells[1:])
    across[:, :-1] = 2 / (1 / cells[:, :-1] + 1 / cells[:, 1:])
    diagonal = down + across + np.roll(down, 1, 0) + np.roll(across, 1, 1)
    diagonal[[0, -1]] += 2 * cells[[0, -1]]
    bands = np.zeros((SIDE + 1, cells.size))
    bands[0], bands[1], bands[SIDE] = diagonal.ravel(), -across.ravel(), -down.ravel()
    return bands


def _inflow(cells: np.ndarray) -> np.ndarray:
    """The right-hand side that holds the low side of axis 0 at 1."""
    return np.r_[2 * cells[0], np.zeros(cells.size - SIDE)]


def _slowest_rate(cells: np.ndarray) -> float:
    return linalg.eigvals_banded(_bands(cells), lower=True, select="i", select_range=(0, 0))[0]


def barrier(_: np.ndarray) -> Computation:
    """How much less flows through, once a wall crosses two thirds of the field."""
    wall = np.ones((SIDE, SIDE))
    wall[SIDE // 2, : 2 * SIDE // 3] = 0.01

    def flow(cells: np.ndarray) -> float:
        x = linalg.solveh_banded(_bands(cells), _inflow(cells), lower=True)
        return 2 * cells[-1] @ x[-SIDE:]

    return lambda cells: flow(cells) - flow(wall * cells)


def transient(true_cells: np.ndarray) -> Computation:
    """The middle's value after 40 implicit Euler steps, which last the truth's time constant."""
    storage = 40 * _slowest_rate(true_cells)

    def value(cells: np.ndarray) -> float:
        bands, inflow, x = _bands(cells), _inflow(cells), np.zeros(cells.size)
        bands[0] += storage
        factor = linalg.cholesky_banded(bands, lower=True)
        for _ in range(40):
            x = linalg.lapack.dpbtrs(factor, storage * x + inflow, lower=True)[0]
        return x.reshape(cells.shape)[SIDE // 2, SIDE // 2]

    return value


def resonance(true_cells: np.ndarray, damping: float = 0.05) -> Computation:
    """A membrane's amplitude in the middle, driven evenly at the truth's lowest frequency."""
    inertia = _slowest_rate(true_cells) * (1 - 2j * damping)

    def amplitude(cells: np.ndarray) -> float:
        lower = _bands(cells)
        bands = np.r_[np.zeros((SIDE, cells.size), complex), lower]
        for offset in 1, SIDE:
            bands[SIDE - offset] = np.roll(lower[offset], offset)
        bands[SIDE] -= inertia
        x = linalg.solve_banded((SIDE, SIDE), bands, np.ones(cells.size))
        return abs(x.reshape(cells.shape)[SIDE // 2, SIDE // 2])

    return amplitude


COMPUTATIONS = {"barrier": barrier, "transient": transient, "resonance": resonance}


def _propagate(
    model: opshift.Model, quantities: dict[str, Computation], method: str = "", **options: Any
) -> SimpleNamespace:
    """`propagate`, called as the benchmark calls `estimate`. Its naive method just computes."""

    def interval(function: Computation) -> Any:
        if method == "naive":
            return SimpleNamespace(value=function(model.parameters.reshape(model.shape)))
        return opshift.propagate(model, function, **options)

    return SimpleNamespace(quantities={name: interval(f) for name, f in quantities.items()})


def computed(split: Split, name: str, kind: str, law: noise.Noise) -> Question:
    cells = TRUTHS[kind](split, (np.indices((SIDE, SIDE)) + 0.5) / SIDE)
    truth = opshift.GridModel.from_cells(cells, noise=law, no_flow=[1])
    asked = {name: COMPUTATIONS[name](cells)}
    return Question(cases.drawn(truth), {}, lambda _: asked, verb=_propagate, scores_x=False)


LAWS = {
    "gamma 0.4": noise.Gamma(0.4),
    "log-normal 0.2": noise.LogNormal(0.2),
    "gamma 0.2": noise.Gamma(0.2),
    "log-normal 0.4": noise.LogNormal(0.4),
}


def of(split: Split) -> dict[str, Case]:
    """The first two laws go with the pulled solids and the grids, the others with the bent ones."""
    builds = {}
    for dimension, kind, (k, law) in itertools.product((2, 3), TRUTHS, enumerate(LAWS)):
        name = f"own stress, {dimension}D, {'pulled' if k < 2 else 'bent'}, {kind}, {law}"
        builds[name] = partial(solid, split, dimension, kind, LAWS[law], k < 2)
    for name, kind, law in itertools.product(COMPUTATIONS, TRUTHS, list(LAWS)[:2]):
        builds[f"own {name}, {kind}, {law}"] = partial(computed, split, name, kind, LAWS[law])
    return {name: Case(build, OBSERVATIONS) for name, build in builds.items()}
