"""A quick part of the calibration benchmark's cases with the user's own numbers."""

import cases
import numpy as np
import opshift
import own_cases
import pytest
import skfem
from promises import assert_calibrated

CASES = own_cases.of(cases.TUNING)


@pytest.mark.parametrize(
    "name",
    [
        "own stress, 2D, pulled, smooth, log-normal 0.2",
        "own barrier, smooth, gamma 0.4",
        "own transient, smooth, gamma 0.4",
        "own resonance, layered, gamma 0.4",
    ],
)
def test_own_numbers_beat_the_plain_solve_and_their_intervals_hold(name):
    for score in assert_calibrated(CASES[name].build(), 16).values():
        assert score.error.value + 3 * score.error.stderr < 1


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_cases_stress_is_the_textbooks(dimension):
    """A strain of 1 along one axis alone has a von Mises stress of twice the shear modulus."""

    mesh = skfem.MeshTri() if dimension == 2 else skfem.MeshTet()
    basis = skfem.Basis(mesh, skfem.ElementVector(mesh.elem()))
    x = np.zeros(basis.N)
    x[basis.nodal_dofs[0]] = mesh.p[0]
    stress = own_cases.von_mises(basis, 0 * x, np.arange(basis.N))
    assert stress(x, 5.0) == pytest.approx(5 / 1.3)


def test_the_cases_computations_match_dense_algebra():
    cells = np.random.default_rng(0).lognormal(0, 0.5, (own_cases.SIDE,) * 2)
    model = opshift.GridModel.from_cells(cells, noise=opshift.noise.Gamma(0.2), no_flow=[1])
    rates, modes = np.linalg.eigh(model.matrix().toarray())
    middle = modes.reshape(*cells.shape, -1)[12, 12]
    amplitude = abs(middle @ (modes.sum(axis=0) / (rates - rates[0] * (1 - 0.1j))))
    assert own_cases.resonance(cells)(cells) == pytest.approx(amplitude)
    steady = opshift.solve(model, None, "naive", boundary={(0, "low"): 1}).ravel() @ modes
    value = middle @ (steady * (1 - (1 + rates / (40 * rates[0])) ** -40))
    assert own_cases.transient(cells)(cells) == pytest.approx(value)
