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
