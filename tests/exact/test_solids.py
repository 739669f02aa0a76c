"""Solids against closed forms, scikit-fem and CalculiX."""

import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import opshift
import pytest
import skfem
import xarray as xr
from opshift import DroppedDataWarning, InputError, SolidModel, estimate, noise, plot
from opshift._running.plan import Plan
from opshift._verbs.influence import shares_and_derivatives
from opshift.quantities import Conductivity, Flow, Linear, Modulus, Of, Resistance, Value
from opshift.transfer import PowerLaw, Steps
from scipy.sparse.linalg import spsolve
from skfem.models.elasticity import lame_parameters, linear_stress, sym_grad

EXACT = noise.Gamma(0)
LOW = (0, "low")
SOLVERS = pytest.mark.parametrize("solver", ["cholesky", "iterative"])
SHAPES = pytest.mark.parametrize("shape", [(9, 7), (5, 4, 3)])
SPACING = (0.5, 0.8, 0.3)


def solid(moduli, **options):
    return SolidModel.from_cells(moduli, **{"noise": EXACT} | options)


def rough(shape):
    return np.random.default_rng(0).lognormal(0, 0.7, shape)


def modulus(moduli, axis=0, solver="auto", **options):
    return estimate(solid(moduli, **options), quantities={"E": Modulus(axis)}, solver=solver)


def points(shape):
    nodes = np.moveaxis(np.indices(np.add(shape, 1)), 0, -1)
    return nodes * SPACING[: len(shape)]


class Reference:
    """scikit-fem's matrix and stresses, with the unknowns in opshift's order."""

    def __init__(self, moduli, poisson):
        axes = moduli.ndim
        steps = np.array(SPACING[:axes])[:, np.newaxis]
        kind = skfem.MeshQuad if axes == 2 else skfem.MeshHex
        mesh = kind.init_tensor(
            *(np.arange(n + 1) * SPACING[a] for a, n in enumerate(moduli.shape))
        )
        element = skfem.ElementVector(mesh.elem())
        basis = skfem.Basis(mesh, element, intorder=3)
        self.centres = skfem.Basis(mesh, element, quadrature=(np.full((axes, 1), 0.5), np.ones(1)))
        self.cells = tuple((mesh.p[:, mesh.t].mean(axis=1) / steps).astype(int))
        lame, shear = lame_parameters(1, poisson)
        plane = 2 * lame * shear / (lame + 2 * shear)
        self.law, self.moduli = linear_stress(lame if axes == 3 else plane, shear), moduli

        @skfem.BilinearForm
        def energy(u, v, _):
            density = (self.law(sym_grad(u)) * sym_grad(v)).sum(axis=(0, 1))
            return moduli[self.cells][:, np.newaxis] * density

        order = np.zeros((*np.add(moduli.shape, 1), axes), int)
        order[tuple(np.rint(mesh.p / steps).astype(int))] = basis.nodal_dofs.T
        self.order = order.ravel()
        self.matrix = energy.assemble(basis)[self.order][:, self.order]

    def solve(self, forces, held, moved):
        free, x = ~held.ravel(), np.where(held, moved, 0).ravel()
        rest = forces.ravel() - self.matrix @ x
        x[free] = spsolve(self.matrix[free][:, free], rest[free])
        return x.reshape(held.shape)

    def von_mises(self, x):
        own, axes = np.zeros(x.size), x.shape[-1]
        own[self.order] = x.ravel()
        tensors = np.zeros((self.moduli.size, 3, 3))
        tensors[:, :axes, :axes] = self.law(sym_grad(self.centres.interpolate(own)))[..., 0].T
        principal, found = np.linalg.eigvalsh(tensors), np.zeros(self.moduli.shape)
        found[self.cells] = np.sqrt(((principal - np.roll(principal, 1, 1)) ** 2).sum(1) / 2)
        return found * self.moduli


def test_the_bone_has_calculix_s_reaction(data):
    bone = np.load(data / "scans/bone_segmented.npz")["bone"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DroppedDataWarning)
        found = modulus(18_000.0 * bone, spacing=0.039)["E"].value
    assert found * 3.9**2 * 0.04 / 3.9 == pytest.approx(247.3045, abs=1e-4)


@SOLVERS
@SHAPES
def test_a_linear_displacement_of_the_surface_holds_inside(shape, solver):
    axes = len(shape)
    wanted = points(shape) @ np.random.default_rng(1).normal(size=(axes, axes)) + 0.3
    sides = [(axis, end) for axis in range(axes) for end in ("low", "high")]
    model = solid(np.full(shape, 7.0), spacing=SPACING[:axes], ground=sides)
    found = estimate(model, boundary=wanted, solver=solver)
    assert found.x == pytest.approx(wanted, abs=1e-7)
    assert found.stress == pytest.approx(found.stress.mean(), rel=1e-6)
    assert found.displacement[(0,) * axes] == pytest.approx(
        wanted[(slice(2),) * axes].reshape(-1, axes).mean(axis=0), abs=1e-7
    )


@SOLVERS
@SHAPES
def test_a_bar_on_rollers_follows_hooke_s_law(shape, solver):
    axes = len(shape)
    rollers = [(axis, "low", axis) for axis in range(axes)]
    model = solid(np.full(shape, 7.0), spacing=SPACING[:axes], poisson=0.25, ground=rollers)
    b = model.forces((0, "high"), [3, 0, 0][:axes])
    stress = 3 / np.prod(points(shape)[(-1,) * axes][1:])
    asked = {"pull": Flow((0, "low", 0)), "tip": Value((*shape, 1))}
    found = estimate(model, b, quantities=asked, solver=solver)
    wanted = points(shape) * stress / 7 * [1, -0.25, -0.25][:axes]
    assert found.x == pytest.approx(wanted, abs=1e-7)
    assert found.stress == pytest.approx(stress, rel=1e-6)
    assert found["pull"].value == pytest.approx(3)
    assert found["tip"].value == pytest.approx(wanted[(*shape, 1)])


@SOLVERS
@pytest.mark.parametrize("shape", [(9, 7), (5, 4, 3), (40, 30), (12, 9, 8)])
def test_forces_supports_and_stresses_are_scikit_fem_s(shape, solver):
    moduli, axes, rng = rough(shape), len(shape), np.random.default_rng(2)
    reference, node = Reference(moduli, 0.35), (2,) * axes
    held, moved = np.zeros(points(shape).shape, bool), np.zeros(points(shape).shape)
    held[0] = held[-1, ..., 1] = held[node] = True
    moved[-1, ..., 1], moved[node] = 0.4, [0.1, 0.2, 0.3][:axes]
    forces = rng.normal(size=held.shape)  # those on the supports have no effect
    wanted = reference.solve(forces, held, moved)

    ground = [LOW, (0, "high", 1), node]
    model = solid(moduli, spacing=SPACING[:axes], poisson=0.35, ground=ground)
    boundary = {(0, "high", 1): 0.4, node: moved[node]}
    asked = {"flow": Flow((0, "high", 1)), "sum": Linear(np.ones(held.shape))}
    found = estimate(model, forces, boundary=boundary, quantities=asked, solver=solver)
    reactions = (reference.matrix @ wanted.ravel()).reshape(held.shape)
    assert found.x == pytest.approx(wanted, abs=1e-7 * abs(wanted).max())
    assert found["flow"].value == pytest.approx(-reactions[-1, ..., 1].sum(), rel=1e-6)
    assert found["sum"].value == pytest.approx(wanted.sum(), rel=1e-6)
    assert found.stress == pytest.approx(reference.von_mises(wanted), rel=1e-5)
    assert model.stress(found.x, moduli) == pytest.approx(found.stress)
    same = solid(moduli, spacing=SPACING[:axes], poisson=0.35, ground=held)
    solved = opshift.solve(same, forces, "naive", boundary=moved, solver=solver)
    assert solved == pytest.approx(found.x, abs=1e-7 * abs(wanted).max())


@SOLVERS
@SHAPES
def test_the_modulus_is_scikit_fem_s_along_every_axis(shape, solver):
    moduli, lengths = rough(shape), points(shape)[(-1,) * len(shape)]
    reference = Reference(moduli, 0.3)
    for axis, length in enumerate(lengths):
        along = points(shape)[..., axis]
        held, moved = np.zeros(points(shape).shape, bool), np.zeros(points(shape).shape)
        held[along == 0] = held[along == length, axis] = True
        moved[along == length, axis] = -0.01 * length
        x = reference.solve(0 * moved, held, moved)
        wanted = x.ravel() @ reference.matrix @ x.ravel() / (0.01**2 * lengths.prod())
        found = modulus(moduli, axis, solver, spacing=SPACING[: len(shape)])
        assert found["E"].value == pytest.approx(wanted, rel=1e-7)
        assert found.x == pytest.approx(x, abs=1e-8)


@SOLVERS
def test_parts_that_hang_are_dropped_and_counted(solver):
    column = np.zeros((8, 7, 7))
    column[:, :2, :2] = rough((8, 2, 2))
    littered = column.copy()
    littered[2:4, 2, 2] = 1  # by an edge
    littered[4, 3, 3] = 1  # by a corner of that
    littered[3:5, 5, 5] = 1  # by nothing
    littered[7, 5, 0] = 1  # on the pushed side, where it could slide
    with pytest.warns(DroppedDataWarning, match="6 of the 38 cells"):
        found = modulus(littered, solver=solver)
    assert found["E"].value == pytest.approx(modulus(column)["E"].value)
    assert np.array_equal(found.moduli, column)
    assert np.isnan(found.displacement[column == 0]).all() and not found.stress[column == 0].any()
    with pytest.warns(DroppedDataWarning, match="6 of the 38 cells"):
        model = solid(littered, ground=LOW)
    b = model.forces((0, "high"), [1, 0, 0])
    assert b[-1, :3, :3, 0].sum() == pytest.approx(1) and b[-1, 1, 1, 0] == pytest.approx(1 / 4)
    b[4, 6, 6] = 1
    with pytest.warns(opshift.UnjoinedWarning):
        estimate(model, b, solver=solver)


@SOLVERS
@pytest.mark.parametrize("filled", [slice(2), slice(1, 3), slice(0)])
def test_a_solid_that_does_not_reach_both_sides_has_no_stiffness(filled, solver):
    moduli = np.zeros((4, 3, 3))
    moduli[filled] = 1
    with pytest.warns(opshift.OpshiftWarning) as caught:
        assert modulus(moduli, solver=solver)["E"].value == pytest.approx(0, abs=1e-12)
    assert any("reaches both sides of axis 0" in str(found.message) for found in caught)


@pytest.mark.parametrize("solver", ["cholesky", "iterative"])
@pytest.mark.parametrize("law", [noise.Gamma(0.1), noise.Additive(0.01)])
def test_a_noisy_specimen_that_misses_the_low_side_has_no_modulus(law, solver):
    moduli = np.random.default_rng(0).uniform(1, 2, (4, 3, 3))
    moduli[0] = 0
    model = SolidModel.from_cells(moduli, noise=law, transfer=lambda e: e * (e > 0.5))
    with pytest.warns(opshift.OpshiftWarning) as caught:
        found = opshift.estimate(model, quantities={"E": Modulus(0)}, solver=solver, rng=0)["E"]
    assert [found.value, found.plain] == pytest.approx([0, 0], abs=1e-12)
    assert any("reaches both sides of axis 0" in str(one.message) for one in caught)


@pytest.mark.parametrize("ground", [(0, "low", 0), (0, 0, 0), [(0, 0, 0), (3, 3, 3)]])
def test_too_few_supports_are_an_error(ground):
    with pytest.raises(InputError, match="too few supports"):
        solid(np.ones((3, 3, 3)), ground=ground)


def test_a_load_needs_supports():
    model, b = solid(np.ones((3, 3))), np.ones((4, 4, 2))
    for verb in estimate, opshift.solve, lambda model, _: model.forces(LOW, [1, 0]):
        with pytest.raises(InputError, match="no supports"):
            verb(model, b)


def test_masks_leave_cells_empty():
    moduli, hole = rough((5, 6)), np.zeros((5, 6), bool)
    hole[2, 2:4] = True
    wanted = modulus(np.where(hole, 0, moduli))["E"].value
    masked = modulus(np.ma.array(moduli, mask=hole))
    stated = modulus(np.where(hole, np.nan, moduli), active=~hole, transfer=lambda g: g)
    assert masked["E"].value == pytest.approx(wanted) == stated["E"].value
    assert np.array_equal(np.isnan(masked.stress), hole)
    gaps = solid(np.where(hole, np.nan, 2.0), missing=hole, noise=noise.LogNormal(0.01)).draw(0)
    found = estimate(gaps, quantities={"E": Modulus(0)}, rng=0)["E"]
    assert found.value == pytest.approx(modulus(np.full((5, 6), 2.0))["E"].value, rel=0.02)


LAWS = {
    "gamma": noise.Gamma(0.3),
    "by cell": noise.LogNormal(np.linspace(0.1, 0.4, 480).reshape(24, 20)),
    "uniform": noise.Uniform(0.3),
    "two-point": noise.TwoPoint(0.3),
    "bernoulli": noise.Bernoulli(0.95),
    "poisson": noise.Poisson(0.1),
    "additive": noise.Additive(0.3),
    "correlated": noise.Additive(0.2, length=1.5),
    "correlated factors": noise.CorrelatedLogNormal(0.3, 1.5),
    "uncertain": noise.Uncertain(noise.Gamma(0.3), 0.2),
    "power": noise.Power(noise.LogNormal(0.15), 2),
}


@pytest.mark.filterwarnings("ignore::opshift.OpshiftWarning")
@pytest.mark.parametrize("name", [*LAWS, "one scan", "two scans"])
def test_every_law_gives_an_interval_near_the_truth(name):
    moduli = 1.5 + 0.5 * np.sin(np.indices((24, 20)).sum(axis=0) / 4)
    model = solid(moduli, noise=LAWS.get(name, noise.Gamma(0.3))).draw(0)
    if name not in LAWS:
        scans = [model.with_parameters(moduli).draw(k).parameters.reshape(24, 20) for k in (1, 2)]
        mean, law = noise.learn(scans[: 1 + (name == "two scans")])
        model = solid(mean, noise=law)
    found = estimate(model, quantities={"E": Modulus(0)}, rng=0)["E"]
    assert abs(found.value - modulus(moduli)["E"].value) < 4 * found.std < 0.3 * found.value


@pytest.mark.filterwarnings("ignore::opshift.DroppedDataWarning")
@SOLVERS
@pytest.mark.parametrize("transfer", [None, Steps([0.5], [0, 1])])
def test_threads_do_not_change_the_result(solver, transfer):
    law = noise.Additive(0.3) if transfer else noise.Gamma(0.3)
    model = solid(np.ones((8, 7, 6)), noise=law, transfer=transfer).draw(0)
    asked = {"quantities": {"E": Modulus(0)}, "samples": 16, "rng": 0, "solver": solver}
    one, three = (estimate(model, **asked, threads=threads) for threads in (1, 3))
    assert one["E"] == three["E"] and np.array_equal(one.high, three.high)


def test_threads_do_not_change_a_solve_that_is_large_enough_to_share():
    model, asked = solid(rough((24, 24, 24))), {"quantities": Modulus(1), "solver": "iterative"}
    one, three = (estimate(model, **asked, threads=threads) for threads in (1, 3))
    assert np.array_equal(one.x, three.x)


@SOLVERS
@pytest.mark.parametrize("quantity", [Modulus(1), Value((3, 2, 1, 2)), Flow((0, "high", 0))])
def test_influence_has_the_derivatives_of_finite_differences(quantity, solver):
    moduli, ground = rough((4, 3, 2)), [LOW, (0, "high", 0)]
    model = solid(moduli, noise=noise.LogNormal(1e-5), ground=ground)
    b, boundary = np.random.default_rng(1).normal(size=(5, 4, 3, 3)), {(0, "high", 0): 0.5}

    def value(values):
        exact = solid(values, ground=ground)
        return estimate(exact, b, boundary=boundary, quantities={"q": quantity})["q"].value

    steps = 1e-5 * np.eye(24).reshape(24, 4, 3, 2)
    wanted = np.array([value(moduli + step) - value(moduli - step) for step in steps]) / 2e-5
    plan = Plan(model, "naive", solver=solver)
    _, found = shares_and_derivatives(model, quantity, b, boundary, plan, 0, 1)
    assert found == pytest.approx(wanted, abs=1e-3 * abs(wanted).max())
    shares = (wanted.reshape(moduli.shape) * moduli) ** 2
    found = opshift.influence(model, quantity, b, boundary=boundary, solver=solver)
    assert found == pytest.approx(shares / shares.sum(), abs=0.01)


@pytest.fixture
def beam():
    return solid(rough((6, 4, 3)), noise=noise.Gamma(0.2), ground=LOW)


@SOLVERS
def test_several_loads_are_each_load(beam, solver):
    loads = [beam.forces((0, "high"), total) for total in ([1, 0, 0], [0, 1, 0])]
    asked = {"tip": Value((6, 0, 0, 1)), "stress": Of(beam.stress), "most": lambda x: x[-1].max()}
    options = {"quantities": asked, "samples": 8, "rng": 0, "solver": solver}
    both, second = (estimate(beam, b, **options) for b in (np.stack(loads, -1), loads[1]))
    assert both.displacement.shape == (6, 4, 3, 3, 2) and both.moduli.shape == (6, 4, 3)
    for name in "x", "high", "stress", "displacement":
        assert getattr(both, name)[..., 1] == pytest.approx(getattr(second, name), abs=1e-6)
    for name in asked:
        assert both[name].high[..., 1] == pytest.approx(second[name].high, rel=1e-5)
    plain = opshift.solve(beam, loads[1], "naive")
    assert second["stress"].plain == pytest.approx(beam.stress(plain, beam.parameters))
    assert both.unknowns_to_pandas().loc[6, 0, 0, 1, 1].x == both.x[6, 0, 0, 1, 1]


@SOLVERS
@pytest.mark.parametrize("method", ["es", "posterior", "auto"])
def test_shifts_lower_the_error(method, solver):
    truth = solid(np.ones((10, 8)), noise=noise.Gamma(0.6), ground=LOW)
    b = truth.forces((0, "high"), [1, 0])
    exact, errors = opshift.solve(truth, b, "naive"), np.zeros(2)
    for seed in range(6):
        for k, name in enumerate(["naive", method]):
            error = opshift.shift(truth.draw(seed), name, rng=0, solver=solver).solve(b) - exact
            errors[k] += error.ravel() @ truth.matrix() @ error.ravel()
    assert errors[1] < errors[0]


def test_propagate_gets_the_cells(beam):
    found = opshift.propagate(beam, lambda moduli: moduli.mean(axis=(1, 2)), rng=0)
    assert found.plain == pytest.approx(rough((6, 4, 3)).mean(axis=(1, 2)))


def test_a_solid_pickles_and_workers_agree():
    law = PowerLaw([0, 1], [0.1, 9], 0.01, exponent=2)
    model = solid(1 + rough((5, 4)), noise=noise.Additive(0.2), transfer=law, ground=LOW)
    asked = {"quantities": {"E": Modulus(0), "stress": Of(model.stress)}, "samples": 16, "rng": 0}
    here = estimate(model, **asked)
    with ProcessPoolExecutor(1) as pool:
        there = estimate(pickle.loads(pickle.dumps(model)), **asked, executor=pool)
    assert there.quantities == here.quantities and here["E"].transfer_std > 0
    plain = estimate(model, quantities=Modulus(0), samples=0)
    assert here["stress"].plain == pytest.approx(plain.stress)
    assert np.array_equal(pickle.loads(pickle.dumps(here)).stress, here.stress)
    batch = opshift.estimate_batch([model, model.draw(0)], quantities={"E": Modulus(0)}, rng=0)
    assert batch[0]["E"].plain == here["E"].plain and batch[1].stress.shape == (5, 4)


def test_labels_are_kept_and_saved(tmp_path):
    coords = {"z": 0.5 * np.arange(5), "y": 2.0 * np.arange(4)}
    model = solid(xr.DataArray(rough((5, 4)), coords), spacing="coordinates", ground=LOW)
    b = model.forces((0, "high"), [1, 2])
    found = estimate(model, b.transpose("axis", "y", "z"))
    bare = estimate(solid(rough((5, 4)), spacing=(0.5, 2), ground=LOW), b.values)
    found.save(tmp_path / "solid.npz")
    for solution in found, opshift.load(tmp_path / "solid.npz"):
        assert solution.x.transpose("z", "y", "axis").values == pytest.approx(bare.x)
        assert solution.stress.sel(z=1.0, y=2.0) == pytest.approx(bare.stress[2, 1])
        assert solution.displacement.dims == ("z", "y", "axis")
        assert solution.to_pandas().index.names == ["i", "j", "axis"]
        assert "Held fixed: 10 displacements, at 5 nodes." in str(solution)


@pytest.mark.parametrize("draw", [plot.solution, plot.scan])
def test_pictures_show_the_stress(beam, draw):
    found = estimate(beam, quantities=Modulus(0), samples=8)
    figure = draw(found)
    (shown,) = (ax for ax in figure.axes if ax.get_title() == "von Mises stress")
    assert np.array_equal(shown.images[0].get_array(), found.stress[:, :, 1])
    plot.plt.close(figure)


def test_the_power_law_is_its_formula():
    grey = np.array([-5, 10, 60, 110, 400])
    wanted = 1 + 6 * (np.maximum(grey - 10, 0) / 100) ** 1.5
    assert PowerLaw([10, 110], [1, 7], exponent=1.5)(grey) == pytest.approx(wanted)


ONES = np.ones((3, 3))


@pytest.mark.parametrize(
    "mistake, words",
    [
        (lambda _: solid(np.ones(4)), "a solid has 2 or 3"),
        (lambda _: solid(-ONES), "must not be negative"),
        (lambda _: solid(ONES, poisson=0.5), "below 0.5"),
        (lambda _: solid(ONES, poisson=ONES), "one number"),
        (lambda _: solid(ONES, spacing=[[1, 2, 3], 1]), "must all be alike"),
        (lambda _: solid(ONES, spacing=0), "spacing"),
        (lambda _: solid(ONES, ground=[0, 1]), "a place is a side"),
        (lambda _: solid(ONES, ground=(0, "top")), "a place is a side"),
        (lambda _: solid(ONES, ground=(2, "low")), "from 0 to 1"),
        (lambda _: solid(ONES, ground=(4, 0)), "from 0 to 3"),
        (lambda _: solid(ONES, ground=ONES > 0), "one more than the cells'"),
        (lambda m: m.with_parameters(ONES), "must be one value, or"),
        (lambda m: estimate(m, np.ones(m.shape)), "each node and axis"),
        (lambda m: estimate(m, boundary=1.0), "must be a dict"),
        (lambda m: estimate(m, boundary={LOW: 1}), "a displacement along each axis"),
        (lambda m: estimate(m, boundary={(0, "high", 0): 1}), "which ground does not hold"),
        (lambda m: estimate(m, quantities=Flow(LOW)), "several axes"),
        (lambda m: estimate(m, quantities=Value((1, 1, 1))), "and then an axis"),
        (lambda m: estimate(m, quantities=Resistance(0, 1)), "ask for a Modulus"),
        (lambda m: estimate(m, quantities=Conductivity(0)), "grid"),
        (lambda m: m.forces(0, [1, 0, 0]), "one side"),
        (lambda m: m.forces(LOW, 1), "each of the 3 axes"),
        (lambda m: m.stress(np.zeros(m.size), ONES), "coefficients has shape"),
        (lambda m: plot.currents(estimate(m)), "no currents"),
        (lambda _: modulus(ONES, 2), "the solid has 2 axes"),
        (lambda _: estimate(opshift.GridModel(3, noise=EXACT), quantities=Modulus(0)), "a solid"),
        (lambda _: PowerLaw([0, 1], [1, 0], exponent=2), "the larger"),
        (lambda _: PowerLaw([0, 1, 2], [0, 1], exponent=2), "needs two"),
        (lambda _: PowerLaw([0, 1], [0, 1], exponent=0), "exponent"),
    ],
)
def test_mistakes_are_named(beam, mistake, words):
    with pytest.raises(InputError, match=words):
        mistake(beam)


@pytest.mark.parametrize("method", ["naive", "es", "posterior"])
def test_the_supports_take_their_forces_in_a_shifted_inverse(method):
    moduli = np.random.default_rng(0).uniform(1, 2, (4, 3))
    model = SolidModel.from_cells(moduli, noise=noise.Gamma(0.3), ground=(0, "low"))
    b = model.forces((0, "high"), [1, 2])
    more = b.copy()
    more[0] = 100
    options = {"samples": 8, "rng": 0}
    x = opshift.solve(model, more, method, **options)
    assert not x[0].any() and np.array_equal(x, opshift.solve(model, b, method, **options))
    inverse = opshift.shift(model, method, **options)
    both = inverse.matmat(np.stack([more.ravel(), b.ravel()], axis=1))
    assert np.allclose(both, inverse.solve(b).reshape(-1, 1))
