"""Eigenvalues, against dense ones."""

import itertools
import pickle
import warnings

import numpy as np
import opshift
import pandas as pd
import pytest
import scipy.sparse as sp
import skfem
from opshift import GraphModel, GridModel, InputError, SolidModel, noise
from opshift.quantities import Eigenvalues, Modulus, Of, Value
from opshift.transfer import Ramp, Steps
from scipy.linalg import eigh
from scipy.sparse.linalg import aslinearoperator
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

# Even coefficients give equal eigenvalues, and look less noisy than their law says.
pytestmark = pytest.mark.filterwarnings("ignore::opshift.OverstatedNoiseWarning")
LAW = noise.Gamma(0.3)
CLAMPED = (0, "low")


def field(*shape, seed=0):
    return np.random.default_rng(seed).lognormal(0, 0.5, shape)


def lowest(model, count, mass=1.0, **options):
    options = {"samples": 0, "rng": 0} | options
    return opshift.estimate(model, quantities={"q": Eigenvalues(count, mass)}, **options)["q"]


def dense(model, count, mass=None):
    mass = mass.toarray() if sp.issparse(mass) else mass
    values = eigh(model.matrix().toarray(), mass, eigvals_only=True)
    return values[values > 1e-11 * values[-1]][:count]


def close(expected):
    return pytest.approx(expected, rel=1e-7)


def jacobi(matrix):
    """A weak preconditioner, and far from the inverse in size."""
    return aslinearoperator(sp.diags_array(1e-6 / matrix.diagonal()))


def ring(size, **options):
    edges = [(i, (i + 1) % size) for i in range(size)]
    return GraphModel(edges, **{"noise": LAW} | options)


def plate():
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 7)] * 2)
    basis = skfem.Basis(mesh, skfem.ElementVector(mesh.elem()))
    model = opshift.ElementModel(
        linear_elasticity(1.0, 1.0).elemental(basis).tolocal(),
        basis.element_dofs.T,
        field(basis.nelems),
        noise=LAW,
        ground=basis.get_dofs(lambda x: x[0] == 0).all(),
    )
    return model, skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(basis)


@pytest.mark.parametrize("solver", ["cholesky", "iterative", "amg", jacobi])
@pytest.mark.parametrize("cells", [field(12, 9), np.ones((10, 10)), np.ones((5, 5, 5))])
def test_grids_with_any_solver_and_any_cut_through_a_cluster(cells, solver):
    model = GridModel.from_cells(cells, noise=LAW)
    for count in 1, 2, 3, 5, 12:
        assert lowest(model, count, solver=solver).plain == close(dense(model, count))


def test_every_form_of_an_elements_mass():
    model, full = plate()
    free = full[model.nodes][:, model.nodes]
    for mass in full, free, full.toarray(), free.toarray():
        assert lowest(model, 4, mass).plain == close(dense(model, 4, free))
    for mass in full.diagonal(), free.diagonal():
        assert lowest(model, 4, mass).plain == close(dense(model, 4, np.diag(free.diagonal())))
    for unit in 1e-30, 2.5, 1e30:
        assert unit * lowest(model, 4, unit).plain == close(dense(model, 4))


def test_a_grids_mass_is_per_volume_as_its_rows_are():
    active = np.ones((6, 5), bool)
    active[2, 2] = False
    model = GridModel.from_cells(
        field(6, 5), noise=LAW, spacing=[field(6), field(5)], active=active
    )
    mass = np.where(active, field(6, 5, seed=1), np.nan)
    rates = np.linalg.eigvals(model.matrix().toarray() / mass[active][:, None])
    for given in mass, mass[active], sp.diags_array(mass[active]):
        assert lowest(model, 3, given).plain == close(np.sort(rates.real)[:3])
    with pytest.raises(InputError, match="mass joins cells that differ in volume"):
        lowest(model, 3, np.eye(29) + 0.01)


def test_a_mass_with_labels():
    model = GraphModel([("a", "b"), ("b", "c"), ("c", "d")], [1, 2, 3], noise=LAW, ground="a")
    mass = pd.Series({"d": 5.0, "b": 1.0, "c": 2.0})
    assert lowest(model, 3, mass).plain == close(dense(model, 3, np.diag([1.0, 2, 5])))


@pytest.mark.parametrize("solver", ["cholesky", "iterative", jacobi])
def test_the_zeros_of_parts_that_float_are_left_out(solver):
    edges = [(i, i + 1) for i in range(29) if i not in (9, 17)]
    model = GraphModel(edges, field(27), noise=LAW, floating=True, ground=[0])
    coupled = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(29, 29))
    for mass in sp.diags_array(field(29)), coupled:
        found = lowest(model, 5, mass, solver=solver, samples=16)
        assert found.plain == close(dense(model, 5, mass)) and (found.low > found.plain / 3).all()


@pytest.mark.parametrize("size", [3, 4, 7, 20])
def test_all_the_eigenvalues_of_a_small_model(size):
    model = ring(size, floating=True)
    expected = np.sort(2 - 2 * np.cos(2 * np.pi * np.arange(1, size) / size))
    assert lowest(model, size - 1, samples=16).plain == close(expected)
    with pytest.raises(InputError, match=f"count is {size}, but the model has only {size - 1}"):
        lowest(model, size)


def test_a_gram_model():
    rows = np.random.default_rng(0).standard_normal((60, 15))
    model = opshift.GramModel(rows, noise=LAW, known=0.1)
    assert lowest(model, 3, samples=16).plain == close(dense(model, 3))


def test_high_contrast():
    model = GridModel.from_cells(field(14, 14) ** 8, noise=LAW)
    inverses = np.linalg.eigvalsh(np.linalg.inv(model.matrix().toarray()))
    assert lowest(model, 4).plain == close(1 / inverses[::-1][:4])


def star(weights):
    """Its matrix is diagonal, so the centre's vectors are exact for every sample."""
    return GraphModel([(0, leaf) for leaf in range(1, 31)], weights, noise=LAW, ground=[0])


SAMPLED = {
    "a cut cluster": (lambda: GridModel.from_cells(np.ones((4, 4, 4)), noise=LAW), 2),
    "rough": (lambda: GridModel.from_cells(field(9, 9), noise=LAW), 3),
    "floating": (lambda: ring(24, floating=True), 3),
    "one wide cluster": (lambda: star(1.0), 2),
    "modes that swap": (lambda: star(np.linspace(1, 2, 30)), 2),
    "a transfer": (
        lambda: GridModel.from_cells(
            field(8, 8), noise=noise.Additive(0.2), transfer=Steps([0.5, 1], [0, 1, 3])
        ),
        3,
    ),
}


@pytest.mark.parametrize("solver", ["cholesky", "iterative", jacobi])
@pytest.mark.parametrize("name", SAMPLED)
def test_samples_agree_with_a_dense_solve_of_each(name, solver):
    """The same seed gives the same samples, so only the iteration's error is left."""
    build, count = SAMPLED[name]
    model = build()
    known = GridModel.from_cells(np.ones((8, 8)), noise=LAW, floating=True)
    known = known if name == "a transfer" else model
    # Errors add on the logarithm, and `Of` has no scale of its own.
    exact = Of(lambda _, coefficients: np.log(dense(known.with_parameters(coefficients), count)))
    asked = {"ours": Eigenvalues(count), "dense": exact}
    found = opshift.estimate(
        model, method="naive", quantities=asked, samples=24, rng=1, solver=solver
    )
    ours, theirs = found["ours"], found["dense"]
    assert (np.diff(ours.value) >= 0).all()
    # Each sample's error is about a hundredth of its change.
    change = np.hypot(theirs.std, theirs.value - theirs.plain)
    for end, expected in (ours.low, theirs.low), (ours.high, theirs.high):
        assert (abs(np.log(end) - np.sort(expected)) < 0.03 * change).all()


def test_it_ignores_loads_and_threads_and_pickles():
    model = GridModel.from_cells(field(8, 8), noise=LAW)
    alone = lowest(model, 3, samples=24, threads=1)
    asked = {"q": pickle.loads(pickle.dumps(Eigenvalues(3))), "x": Value((1, 1))}
    found = opshift.estimate(
        model, np.ones((64, 2)), quantities=asked, samples=24, rng=0, threads=2
    )
    assert found["q"].value == close(alone.value) and found["q"].high == close(alone.high)
    assert lowest(model, 1).value.shape == (1,)


def solid_by_skfem(moduli, density, spacing, count):
    """Clamped at the low side of axis 0, with each cell's mass at its corners."""
    axes = [step * np.arange(n + 1) for step, n in zip(spacing, moduli.shape, strict=True)]
    mesh = (skfem.MeshQuad if moduli.ndim == 2 else skfem.MeshHex).init_tensor(*axes)
    basis = skfem.Basis(mesh, skfem.ElementVector(mesh.elem()), intorder=3)
    cells = tuple((mesh.p[:, mesh.t].mean(axis=1).T // spacing).astype(int).T)
    lame, shear = lame_parameters(1.0, 0.3)
    lame = lame if moduli.ndim == 3 else 2 * lame * shear / (lame + 2 * shear)
    local = linear_elasticity(lame, shear).elemental(basis).tolocal()
    stiffness, mass = np.zeros((basis.N, basis.N)), np.zeros(basis.N)
    for dofs, matrix, modulus, own in zip(
        basis.element_dofs.T, local, moduli[cells], (density * (moduli > 0))[cells], strict=True
    ):
        stiffness[np.ix_(dofs, dofs)] += modulus * matrix
        mass[dofs] += own * np.prod(spacing) / 2**moduli.ndim
    free = np.setdiff1d(np.flatnonzero(stiffness.diagonal()), basis.get_dofs(lambda x: x[0] == 0))
    inverses = eigh(np.diag(mass[free]), stiffness[np.ix_(free, free)], eigvals_only=True)
    return 1 / inverses[::-1][:count]


@pytest.mark.parametrize("solver", ["cholesky", "iterative", jacobi])
@pytest.mark.parametrize("shape", [(9, 6), (6, 4, 4)])
def test_a_solid_has_no_modes_of_its_supports_or_its_holes(shape, solver):
    moduli, spacing = field(*shape), [0.5, 0.4, 0.3][: len(shape)]
    moduli[2:, :2] = 0
    density = field(*shape, seed=1)
    density[-2:] = 0
    model = SolidModel.from_cells(moduli, noise=LAW, spacing=spacing, ground=CLAMPED)
    for mass in 1e6, density:
        found = lowest(model, 4, mass, solver=solver, samples=8 * (solver != jacobi))
        assert found.plain == close(solid_by_skfem(moduli, mass, spacing, 4))
        assert found.value == pytest.approx(found.plain, rel=0.3)


def scan_of_a_bar(extra):
    grey = np.zeros((12, 6))
    grey[:, :3] = 1
    for cell, value in extra.items():
        grey[cell] = value
    ramp = Ramp([0, 1], [0, 1])
    return SolidModel.from_cells(grey, noise=noise.Additive(0), transfer=ramp, ground=CLAMPED)


def test_specks_on_a_scan_are_no_modes():
    clean = lowest(scan_of_a_bar({}), 3).value
    assert lowest(scan_of_a_bar({(9, 3): 1e-9}), 3).value == pytest.approx(clean, rel=1e-6)
    with pytest.warns(opshift.OpshiftWarning, match="1 of the 37 cells"):
        assert lowest(scan_of_a_bar({(9, 5): 1}), 3).value == close(clean)
    soft = dict.fromkeys(itertools.product(range(12), range(3, 6)), 1e-4)
    with pytest.warns(opshift.OpshiftWarning, match="leave out 50% of the mass"):
        lowest(scan_of_a_bar(soft), 3)


@pytest.mark.parametrize("solver", ["cholesky", "iterative"])
def test_samples_of_a_scan_in_which_cells_come_and_go(solver):
    grey = np.zeros((8, 6))
    grey[:, 1:4] = 1
    grey += np.random.default_rng(0).normal(0, 0.15, grey.shape)
    model = SolidModel.from_cells(
        grey, noise=noise.Additive(0.15), transfer=Ramp([0.1, 0.9], [0, 1]), ground=CLAMPED
    )

    def exact(_, moduli):
        fill = np.minimum(1, 10 * moduli * moduli.sum() / (moduli**2).sum())
        return np.log(solid_by_skfem(moduli, fill, [1, 1], 3))

    asked = {"ours": Eigenvalues(3), "dense": Of(exact), "modulus": Modulus(0)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", opshift.OpshiftWarning)
        found = opshift.estimate(
            model, np.ones(model.size), quantities=asked, samples=6, rng=0, solver=solver
        )
    ours, theirs = found["ours"], found["dense"]
    assert ours.plain == close(np.exp(theirs.plain))
    assert (abs(np.log(ours.value) - theirs.value) < 0.05 * theirs.std).all()
    assert ours.std / ours.value == pytest.approx(theirs.std, rel=0.05)
    assert ours.cdf(ours.low) == pytest.approx(0.05)


@pytest.mark.parametrize("kind", ["grid", "solid", "floating"])
def test_influence_matches_differences(kind):
    values, law = field(4, 3), noise.LogNormal(1e-4)
    model = {
        "grid": lambda: GridModel.from_cells(values, noise=law),
        "solid": lambda: SolidModel.from_cells(values, noise=law, ground=CLAMPED),
        "floating": lambda: ring(12, weights=values.ravel(), noise=law, floating=True),
    }[kind]()
    moved = [
        lowest(model.with_parameters(values.ravel() * np.exp(step)), 1, 2.0).plain[0]
        for step in np.r_[1e-3 * np.eye(12), -1e-3 * np.eye(12)]
    ]
    squares = np.subtract(moved[:12], moved[12:]) ** 2
    shares = opshift.influence(model, Eigenvalues(1, 2.0), rng=0)
    assert shares.ravel() == pytest.approx(squares / squares.sum(), abs=0.005)


def test_influence_says_when_it_has_no_derivative():
    with pytest.raises(InputError, match="influence takes one number"):
        opshift.influence(ring(8, ground=[0]), Eigenvalues(2))
    with pytest.raises(InputError, match="two lowest eigenvalues are equal"):
        opshift.influence(ring(8, floating=True), Eigenvalues(1))
    with pytest.raises(InputError, match="partly empty"):
        opshift.influence(scan_of_a_bar({(9, 3): 0.01}), Eigenvalues(1))


@pytest.mark.parametrize(
    "count, mass, words",
    [
        (0, 1, "count of quantity 'q' is 0"),
        (1.5, 1, "count of quantity 'q' is 1.5"),
        (2**31 - 1, 1, "the model has only 4 eigenvalues"),
        (1, 0, "mass is 0"),
        (1, [1, 1, -2, 1], "mass is -2 at node 3"),
        (1, np.nan, "mass of quantity 'q' is nan"),
        (1, None, "mass of quantity 'q'"),
        (1, "heavy", "mass of quantity 'q'"),
        (1, [], "mass has 0 values"),
        (1, [1, 1], "mass has 2 values; the model has 4 unknowns, or 5 with"),
        (1, np.ones((4, 2)), r"has shape \(4, 2\)"),
        (1, sp.eye_array(3), "mass has 3 rows"),
        (1, sp.eye_array(4, 5), "mass"),
        (1, np.tri(4), "symmetric"),
        (1, 2 - np.eye(4), "mass is not positive definite"),
        (1, np.ones((4, 4)), "mass is not positive definite"),
    ],
)
def test_a_bad_count_or_mass(count, mass, words):
    with pytest.raises(InputError, match=words):
        lowest(ring(5, ground=[0]), count, mass)


@pytest.mark.parametrize(
    "mass, words",
    [
        (0, "zero in every cell"),
        (-1, "not negative"),
        (np.ones((3, 3)), r"one value, or \(12, 6\)"),
        (np.ones(5), "one for each of the 72 cells"),
        (sp.eye_array(182), "is a density"),
    ],
)
def test_a_bad_density(mass, words):
    with pytest.raises(InputError, match=words):
        lowest(scan_of_a_bar({}), 1, mass)


def test_models_that_have_no_such_eigenvalues():
    with pytest.raises(InputError, match="need a symmetric matrix"):
        lowest(opshift.MarkovModel(np.ones((3, 3)), discount=0.9), 1)
    with pytest.raises(InputError, match="no supports"):
        lowest(SolidModel.from_cells(np.ones((3, 3)), noise=LAW), 1)
