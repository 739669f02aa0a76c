"""The calibration benchmark's cases with eigenvalues: plates, equal values, and bone."""

import itertools
from collections.abc import Callable
from functools import partial

import cases
import numpy as np
import opshift
import own_cases
import scan_cases
import skfem
from cases import Case, Question, Split
from opshift import GridModel, Model, SolidModel, noise
from opshift.quantities import Eigenvalues
from skfem.helpers import dot
from skfem.models.elasticity import linear_elasticity

LAWS = {"gamma 0.2": noise.Gamma(0.2), "log-normal 0.4": noise.LogNormal(0.4)}
OBSERVATIONS = 60
SIDES = {"small": (12, 12), "large": (16, 6)}  # voxels along a side of the bone, and observations
NOISES = "white 0.35", "correlated 0.15"


def _question(observe: Callable[[int], tuple[Model, Model]], asked: Eigenvalues) -> Question:
    return Question(
        observe, {"quantities_only": True}, lambda _: {"eigenvalues": asked}, scores_x=False
    )


def plate(split: Split, kind: str, law: noise.Noise) -> Question:
    """An elastic square of triangles, clamped along one side, with its consistent mass."""
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 17)] * 2)
    basis = skfem.Basis(mesh, skfem.ElementVector(mesh.elem()))
    truth = opshift.ElementModel(
        linear_elasticity(*own_cases.LAME).elemental(basis).tolocal(),
        basis.element_dofs.T,
        own_cases.TRUTHS[kind](split, mesh.p[:, mesh.t].mean(axis=1)),
        noise=law,
        ground=basis.get_dofs(lambda x: x[0] == 0).all(),
    )
    mass = skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(basis)
    return _question(cases.drawn(truth), Eigenvalues(3, mass))


def membrane(split: Split, kind: str, law: noise.Noise) -> Question:
    """A square that a quarter turn leaves as it is. Its second and third eigenvalues are equal."""
    side = split.pick(20, 24)
    cells = own_cases.TRUTHS["rough" if kind == "rough" else "smooth"](
        split, (np.indices((side, side)) + 0.5) / side
    )
    cells = np.prod([np.rot90(cells, turns) for turns in range(4)], axis=0) ** 0.5
    truth = GridModel.from_cells(np.ones_like(cells) if kind == "even" else cells, noise=law)
    return _question(cases.drawn(truth), Eigenvalues(3))


def bone(split: Split, side: int, errors: str, weighted: bool) -> Question:
    """A cube that is scanned twice, with the square of the grey value for its modulus.

    If it is `weighted`, one end is clamped and the other is set in a heavy cap, so the whole cube
    sways. A bare one is clamped on all sides, and its lowest modes are those of single struts.
    """
    cap = weighted & (np.indices((side,) * 3)[0] >= side - 2)
    ground = (0, "low") if weighted else list(itertools.product(range(3), ("low", "high")))
    solid = partial(SolidModel.from_cells, transfer=scan_cases.TRANSFERS["square"], ground=ground)

    def observe(seed: int) -> tuple[Model, Model]:
        truth, scans = scan_cases.scanned(split, "bone", side, errors, seed)
        filling = cap * (1 - truth)
        mean, law = noise.learn(list(scans + filling))
        return solid(truth + filling, noise=noise.Additive(0)), solid(mean, noise=law)

    return _question(observe, Eigenvalues(3, np.where(cap, 100.0, 1.0)))


def of(split: Split) -> dict[str, Case]:
    found = {}
    for kind, law in itertools.product(own_cases.TRUTHS, LAWS):
        build = partial(plate, split, kind, LAWS[law])
        found[f"modes of a plate, {kind}, {law}"] = Case(build, OBSERVATIONS)
    for kind, law in itertools.product(("even", "smooth", "rough"), LAWS):
        build = partial(membrane, split, kind, LAWS[law])
        found[f"modes that are equal, {kind}, {law}"] = Case(build, OBSERVATIONS)
    for size, errors, kind in itertools.product(SIDES, NOISES, ("weighted", "bare")):
        side, count = SIDES[size]
        build = partial(bone, split, side, errors, kind == "weighted")
        found[f"modes of bone, {kind}, {errors}, {size}"] = Case(build, count, True)
    return found
