"""Files for ParaView, read back by meshio."""

import sys

import meshio
import numpy as np
import opshift
import pytest
from opshift import GridModel, InputError, SolidModel, estimate, io, noise
from opshift.quantities import Modulus, Of

LAW = noise.Gamma(0.2)


def written(solution, folder):
    io.write_mesh(folder / "result.vtu", solution)
    return meshio.read(folder / "result.vtu")


def small():
    return estimate(GridModel.from_cells(np.ones((2, 2)), noise=LAW), np.ones((2, 2)), samples=0)


@pytest.mark.parametrize("shape", [(5, 4), (5, 4, 3)])
def test_a_solid_has_its_bearing_cells(shape, tmp_path):
    axes, moduli = len(shape), np.random.default_rng(0).uniform(1, 2, shape)
    active, spacing = np.ones(shape, bool), [0.5, 2, 3][:axes]
    active[1:4, 2:] = False
    active[2, 3] = True  # joined to nothing
    active[4, 3] = False
    model = SolidModel.from_cells(moduli, noise=LAW, active=active, spacing=spacing)
    with pytest.warns(opshift.DroppedDataWarning):
        found = estimate(model, quantities={"E": Modulus(0), "a<b": Of(model.stress)}, rng=0)
    mesh = written(found, tmp_path)
    corners = mesh.points[mesh.cells[0].data]
    cells = tuple((corners.mean(axis=1)[:, :axes] / spacing).astype(int).T)
    nodes = tuple(np.rint(mesh.points[:, :axes] / spacing).astype(int).T)
    active[2, 3] = False
    assert np.array_equal(cells, np.nonzero(active))
    for name in "x", "low", "high", "std", "plain":
        assert np.array_equal(mesh.point_data[name][:, :axes], getattr(found, name)[nodes])
    wanted = {"measured": moduli, "denoised": found.parameters.reshape(shape)}
    wanted |= {"stress": found.stress, "modulus": found.moduli, "a_b_high": found["a<b"].high}
    for name, values in wanted.items():
        assert np.array_equal(mesh.cell_data[name][0], values[cells])
    # VTK goes anticlockwise round the bottom face, and then round the top.
    order = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]
    assert np.allclose(corners - corners[:, :1], np.multiply(order[: 2**axes], [0.5, 2, 3]))


@pytest.mark.parametrize("shape", [(4,), (4, 3), (4, 3, 2)])
def test_a_grid_has_its_active_cells_and_their_widths(shape, tmp_path):
    active = np.arange(np.prod(shape)).reshape(shape) != 1
    spacing = [[1, 2, 3, 4], 1, 1][: len(shape)]
    options = {"noise": LAW, "active": active, "spacing": spacing, "transfer": np.square}
    model = GridModel.from_cells(np.full(shape, 3.0), **options).draw(0)
    found = estimate(model, np.ones(shape), rng=0)
    mesh = written(found, tmp_path)
    assert np.unique(mesh.points[:, 0]).tolist() == [0, 1, 3, 6, 10]
    for name, values in {"x": found.x, "low": found.low, "current": found.currents}.items():
        assert np.array_equal(mesh.cell_data[name][0], values[active])
    assert np.array_equal(mesh.cell_data["coefficient"][0], found.parameters[active.ravel()] ** 2)


def test_each_load_has_its_own_arrays(tmp_path):
    model = SolidModel.from_cells(np.ones((3, 2)), noise=LAW, ground=(0, "low"))
    found = estimate(model, np.random.default_rng(0).normal(size=(4, 3, 2, 2)), samples=8)
    mesh = written(found, tmp_path)
    assert np.array_equal(mesh.point_data["high_1"][:, :2], found.high[..., 1].reshape(-1, 2))
    assert np.array_equal(mesh.cell_data["stress_1"][0], found.stress[..., 1].ravel())


def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(name, *_):
        with open(name, "w") as file:
            file.write("half")
        raise OSError("the disk is full")

    (tmp_path / "result.vtu").write_text("old")
    monkeypatch.setattr(meshio, "write", fail)
    with pytest.raises(OSError):
        written(small(), tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_what_has_no_mesh_is_refused(tmp_path, monkeypatch):
    small().save(tmp_path / "saved.npz")
    faces = estimate(GridModel(3, noise=LAW), np.ones(3), samples=0)
    loaded = opshift.load(tmp_path / "saved.npz")
    for solution, words in (faces, "from_cells"), (loaded, "loaded"), (1, "estimate returns"):
        with pytest.raises(InputError, match=words):
            written(solution, tmp_path)
    with pytest.raises(InputError, match=r"end in \.vtu"):
        io.write_mesh(tmp_path / "result.vtk", small())
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(opshift.OpshiftError, match="meshio"):
        written(small(), tmp_path)


def on_mesh(shape, element, vector, order=slice(None)):
    """A clamped body in scikit-fem, with the arguments for its model."""
    skfem = pytest.importorskip("skfem")
    from skfem.models import laplace
    from skfem.models.elasticity import linear_elasticity

    axes = [np.linspace(0, side, 3) for side in (1, 2, 3)[: 2 + (shape in ("Tet", "Hex"))]]
    mesh, one = getattr(skfem, f"Mesh{shape}").init_tensor(*axes), getattr(skfem, element)()
    basis = skfem.Basis(mesh, skfem.ElementVector(one) if vector else one)
    matrices = (linear_elasticity() if vector else laplace).elemental(basis).tolocal()
    parts = matrices[:, order][:, :, order], basis.element_dofs.T[:, order]
    held = basis.get_dofs(lambda p: p[0] == 0).all()
    return basis, parts, {"noise": LAW, "ground": held, "points": basis.doflocs}


@pytest.mark.parametrize("vector", [False, True])
@pytest.mark.parametrize(
    ("shape", "element", "kind"),
    [
        ("Tri", "ElementTriP1", "triangle"),
        ("Tri", "ElementTriP2", "triangle"),
        ("Quad", "ElementQuad1", "quad"),
        ("Quad", "ElementQuad2", "quad"),
        ("Tet", "ElementTetP1", "tetra"),
        ("Tet", "ElementTetP2", "tetra"),
        ("Hex", "ElementHex1", "hexahedron"),
    ],
)
def test_elements_are_written_by_their_corners(shape, element, kind, vector, tmp_path):
    basis, parts, options = on_mesh(shape, element, vector)
    values = np.linspace(1, 2, basis.nelems)
    model = opshift.ElementModel(*parts, values, **options)
    b, boundary = np.cos(np.arange(basis.N)), np.sin(np.arange(basis.N))
    asked = {"twice": Of(lambda _, coefficients: 2 * coefficients)}
    found = estimate(model, b, boundary=boundary, quantities=asked, samples=8, rng=0)
    mesh, axes = written(found, tmp_path), basis.mesh.dim()
    assert [block.type for block in mesh.cells] == [kind]
    assert np.allclose(mesh.points[:, :axes], basis.mesh.p.T)
    assert np.array_equal(np.sort(mesh.cells[0].data), np.sort(basis.mesh.t.T))
    for name in "x", "low", "high", "std", "plain":
        own = mesh.point_data[name]
        expected = getattr(found, name)[basis.nodal_dofs.T]
        assert np.array_equal(own[:, :axes] if vector else own[:, None], expected)
    wanted = {"measured": values, "denoised": found.parameters, "twice_low": found["twice"].low}
    for name, expected in wanted.items():
        assert np.array_equal(mesh.cell_data[name][0], expected)

    corners = mesh.points[mesh.cells[0].data]
    if kind in ("quad", "hexahedron"):
        assert np.allclose(corners[:, 2] - corners[:, 3], corners[:, 1] - corners[:, 0])
    if kind == "hexahedron":
        assert np.allclose(corners[:, 4:] - corners[:, 4:5], corners[:, :4] - corners[:, :1])
    if axes == 3:  # the volumes are positive, and fill the box
        ends, share = ([1, 2, 3], 1 / 6) if kind == "tetra" else ([1, 3, 4], 1)
        assert np.isclose(share * np.linalg.det(corners[:, ends] - corners[:, :1]).sum(), 6)


def test_components_may_follow_one_another_within_an_element(tmp_path):
    basis, parts, options = on_mesh("Tri", "ElementTriP1", True, [1, 3, 5, 0, 2, 4])
    found = estimate(opshift.ElementModel(*parts, **options), np.ones(basis.N), samples=0)
    mesh = written(found, tmp_path)
    assert np.array_equal(mesh.point_data["x"][:, :2], found.x[basis.nodal_dofs.T])


def test_blocks_keep_their_kinds_and_their_regions_values(tmp_path):
    points = [[0, 0], [1, 0], [0, 1], [1, 1], [2, 0], [2, 1]]
    dofs = [[[10, 11, 12, 13]], [[11, 14, 13], [14, 15, 13]]]
    matrices = [[4 * np.eye(4) - 1], [3 * np.eye(3) - 1] * 2]
    options = {"noise": LAW, "group": [1, 0, 1], "ground": [12, 10], "transfer": np.square}
    model = opshift.ElementModel(matrices, dofs, [2, 3], points=points, **options)
    found = estimate(model, np.eye(4)[:, 2:], boundary={10: 5, 12: 7}, samples=0)
    mesh = written(found, tmp_path)
    cells = {block.type: block.data.tolist() for block in mesh.cells}
    assert cells == {"quad": [[0, 1, 3, 2]], "triangle": [[1, 4, 3], [4, 5, 3]]}
    assert [values.tolist() for values in mesh.cell_data["measured"]] == [[3], [2, 3]]
    assert np.array_equal(mesh.cell_data["coefficient"][1], found.parameters**2)
    assert np.array_equal(mesh.point_data["x_1"], np.insert(found.x[:, 1], [0, 1], [5, 7]))


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (None, "with points"),
        ([[0, 0], [1, 0], [2, 1], [1, 2], [0, 1]], "5 points in 2 dimensions"),
        ([[0, 0], [0, 0], [1, 0], [1, 1], [0, 1]], "equally many"),
    ],
)
def test_elements_that_vtk_lacks_are_refused(points, words, tmp_path):
    parts = [5 * np.eye(5) - 1], [range(5)]
    model = opshift.ElementModel(*parts, noise=LAW, ground=[0], points=points)
    with pytest.raises(InputError, match=words):
        written(estimate(model, np.ones(5), samples=0), tmp_path)
