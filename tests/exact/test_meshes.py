"""Finite elements with points, full-length loads and blocks, against scikit-fem."""

import pickle

import numpy as np
import opshift
import pytest
from opshift import noise
from opshift.quantities import Flow, Linear

skfem = pytest.importorskip("skfem")
from skfem.models import laplace, mass  # noqa: E402
from skfem.models.elasticity import linear_elasticity  # noqa: E402

LAW = noise.LogNormal(0.3)
PLAIN = {"method": "naive", "samples": 0}


def body(axes=2, cells=6, order=1, elastic=True, law=LAW, values=None, **options):
    """A model that is clamped on one side, with scikit-fem's matrix, basis and clamp."""
    name = "Tri" if axes == 2 else "Tet"
    mesh = getattr(skfem, f"Mesh{name}").init_tensor(*[np.linspace(0, 1, cells + 1)] * axes)
    element = getattr(skfem, f"Element{name}P{order}")()
    basis = skfem.Basis(mesh, skfem.ElementVector(element) if elastic else element)
    parts = (linear_elasticity() if elastic else laplace).elemental(basis)
    values = np.exp(np.sin(3 * mesh.p[1, mesh.t].mean(axis=0))) if values is None else values
    held = basis.get_dofs(lambda p: p[0] == 0).all()
    options = {"ground": held, "points": basis.doflocs} | options
    model = opshift.ElementModel(
        parts.tolocal(), basis.element_dofs.T, values, noise=law, **options
    )
    return model, parts.fromlocal(values[:, None, None] * parts.tolocal()).tocsr(), basis, held


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize(("axes", "cells", "order"), [(2, 30, 1), (2, 14, 2), (3, 7, 1), (3, 3, 2)])
def test_multigrid_agrees_with_a_direct_solve(axes, cells, order, elastic):
    model, matrix, basis, held = body(axes, cells, order, elastic)
    b, values = np.cos(np.arange(basis.N)), np.sin(np.arange(basis.N))
    found = opshift.estimate(model, b, boundary=values, solver="iterative", **PLAIN)
    expected = skfem.solve(*skfem.condense(matrix, b, x=values, D=held))
    assert found.report.solver == "iterative"
    np.testing.assert_allclose(found.x, expected, atol=1e-6 * abs(expected).max())


def test_points_may_be_rounded_or_transposed():
    _, matrix, basis, held = body()
    points = basis.doflocs.T + np.random.default_rng(0).normal(0, 1e-15, (basis.N, 2))
    model, b = pickle.loads(pickle.dumps(body(points=points)[0])), np.ones(basis.N)
    np.testing.assert_array_equal(model.points, points)
    expected = skfem.solve(*skfem.condense(matrix, b, D=held))
    for solver in "iterative", "amg":
        np.testing.assert_allclose(
            opshift.solve(model, b, "naive", solver=solver), expected, 1e-5, 1e-5
        )
    with pytest.raises(opshift.InputError, match="points has shape"):
        body(points=points[1:])


@pytest.mark.filterwarnings("ignore::opshift.OverstatedNoiseWarning")  # the values are exact
def test_full_length_loads_give_full_length_results():
    _, matrix, basis, held = body(elastic=False)
    known, values = mass.assemble(basis), np.sin(np.arange(basis.N))
    model = body(elastic=False, known=known)[0]
    loads = np.random.default_rng(0).normal(size=(basis.N, 2))
    expected = [skfem.solve(*skfem.condense(matrix + known, b, x=values, D=held)) for b in loads.T]
    found = opshift.estimate(model, loads, boundary=values, rng=0)
    np.testing.assert_allclose(found.plain.T, expected, atol=1e-10)
    np.testing.assert_allclose(found.low[held, 1], values[held])
    assert opshift.estimate(model, boundary=values, **PLAIN).x.shape == (basis.N,)
    full, short = (
        opshift.estimate(model, b, quantities={"c": Linear(b)}, rng=0)
        for b in (loads[:, 0], loads[model.nodes, 0])
    )
    assert full["c"].value == short["c"].value
    np.testing.assert_array_equal(full.x[model.nodes], short.x)
    with pytest.raises(opshift.InputError, match="49 degrees of freedom"):
        opshift.solve(model, np.ones(5))


@pytest.mark.parametrize("solver", ["cholesky", "iterative"])
def test_triangles_with_quadrilaterals(solver):
    quads = skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, 7)] * 2)
    vector = skfem.ElementVector
    bases = [skfem.Basis(m, vector(m.elem())) for m in (quads.to_meshtri(), quads)]
    left = [b.mesh.p[0, b.mesh.t].mean(axis=0) < 0.5 for b in bases]
    kept, matrices, dofs, matrix = (left[0], ~left[1]), [], [], 0
    for basis, keep in zip(bases, kept, strict=True):
        parts = linear_elasticity().elemental(basis)
        matrices.append(parts.tolocal()[keep])
        dofs.append(basis.element_dofs.T[keep])
        matrix += parts.fromlocal(keep[:, None, None] * parts.tolocal()).tocsr()
    held, b = basis.get_dofs(lambda p: p[0] == 0).all(), np.ones(basis.N)
    model = opshift.ElementModel(matrices, dofs, noise=LAW, ground=held, points=basis.doflocs)
    expected = skfem.solve(*skfem.condense(matrix, b, D=held))
    np.testing.assert_allclose(
        opshift.solve(model, b, "naive", solver=solver), expected, 1e-5, 1e-5
    )


@pytest.mark.parametrize("how", [{"points": None}, {}, {"solver": "iterative"}])
@pytest.mark.parametrize("fault", ["none held", "one pin", "cut", "hinge"])
def test_too_few_supports(fault, how):
    mesh = body()[2].mesh
    x, y = mesh.p[:, mesh.t].mean(axis=1)
    options = {
        "none held": {"ground": []},
        "one pin": {"ground": [0, 1]},
        "cut": {"values": 1.0 * (abs(x - 0.58) > 0.08)},
        "hinge": {"values": 1.0 * ((x < 0.5) == (y < 0.5))},
    }[fault]
    if fault == "hinge":  # two squares that share a corner; the nodes of the others are held
        basis, stiff = body()[2], options["values"] > 0
        idle = np.setdiff1d(np.arange(basis.N), basis.element_dofs[:, stiff])
        options["ground"] = np.union1d(idle, body()[3])
    model = body(**options, **{k: v for k, v in how.items() if k == "points"})[0]
    with pytest.raises(opshift.NotPositiveDefiniteError, match="too few supports"):
        opshift.solve(model, np.ones(model.size), "naive", solver=how.get("solver", "auto"))


@pytest.mark.parametrize("axes", [2, 3])
def test_correlated_noise_follows_the_distance(axes):
    model, _, basis, _ = body(axes, 3, elastic=False, law=noise.Additive(0.1, length=0.3))
    centres, draws = basis.mesh.p[:, basis.mesh.t].mean(axis=1).T, 1000
    errors = np.array([model.draw(k).parameters - model.parameters for k in range(draws)]) / 0.1
    expected = np.exp(-((centres - centres[0]) ** 2).sum(axis=1) / (2 * 0.3**2))
    np.testing.assert_allclose(errors[:, 0] @ errors / draws, expected, atol=4 * (2 / draws) ** 0.5)


@pytest.mark.parametrize(("axes", "cells"), [(2, 24), (3, 7)])
def test_the_noise_is_learned_from_one_scan(axes, cells):
    values, law = noise.learn([body(axes, cells, elastic=False)[0].draw(0).parameters])
    fit = body(axes, cells, elastic=False, law=law, values=values)[0].noise.fit
    assert not fit["ceiling"]
    assert fit["std"] == pytest.approx(0.3, rel=3 * fit["error"])


def test_a_length_is_learned_from_repeats():
    truth = body(2, 30, elastic=False, law=noise.CorrelatedLogNormal(0.2, 0.04))[0]
    values, law = noise.learn([truth.draw(k).parameters for k in range(3)])
    fit = body(2, 30, elastic=False, law=law, values=values)[0].noise.fit
    assert fit["lengths"] == pytest.approx([0.04], rel=0.15)


@pytest.mark.parametrize(
    "law", [noise.CorrelatedLogNormal(0.3, 0.1), noise.Additive(0.15, 0.1), LAW]
)
def test_intervals_hold_on_a_mesh(law):
    truth, matrix, basis, held = body(2, 12, law=law)
    b, trials = np.ones(basis.N), 60
    exact = b @ skfem.solve(*skfem.condense(matrix, b, D=held))
    asked = {"quantities": {"c": Linear(b)}, "quantities_only": True, "threads": 1}
    found = [opshift.estimate(truth.draw(k), b, **asked, rng=k)["c"] for k in range(trials)]
    assert np.mean([c.low < exact < c.high for c in found]) > 0.9 - 3 * (0.09 / trials) ** 0.5


def test_known_passes_on_the_boundary_values_without_a_load():
    known = mass.assemble(body(elastic=False)[2])
    model, matrix, basis, held = body(elastic=False, known=known)
    values = 2 + np.sin(np.arange(basis.N))
    expected = skfem.solve(*skfem.condense(matrix + known, 0 * values, x=values, D=held))
    np.testing.assert_allclose(opshift.estimate(model, boundary=values, **PLAIN).x, expected)


def test_a_flow_does_not_pass_over_what_known_carries():
    known = mass.assemble(body(elastic=False)[2])
    model, matrix, basis, held = body(elastic=False, known=known)
    b, asked = np.ones(basis.N), {"out": Flow(held)}
    with pytest.raises(opshift.InputError, match="what known passes to the ground"):
        opshift.estimate(model, b, quantities=asked, **PLAIN)
    found = opshift.estimate(
        body(elastic=False, known=known.diagonal())[0], b, quantities=asked, **PLAIN
    )
    assert found["out"].value == pytest.approx(-(matrix @ found.x)[held].sum())
