"""The files beside a raster, its pages, its coordinate system and its stated size."""

import gzip
import json
import os
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import opshift
import pytest
import rasterio
from opshift.io import read_array, read_raster
from PIL import Image

PLACE = rasterio.Affine(30, 0, 100, 0, -30, 260)
CELLS = np.array([[1, 2, 255], [4, 5, 6]], np.uint8)
NAIVE = ["--noise", "gamma:0.3", "--method", "naive"]
FLOW = ["--noise", "gamma:0", "--json", "--no-flow", 0, "--boundary", "1:low=1", "--flow", "1:high"]
pytestmark = [
    pytest.mark.usefixtures("cli"),  # for its scratch folder
    pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning"),
]


def raster(name="k.tif", cells=CELLS, transform=PLACE, mask=None, **profile):
    driver = "GTiff" if name.endswith(".tif") else "AAIGrid"
    profile |= {"dtype": cells.dtype, "transform": transform}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open(name, "w", driver, *cells.shape[::-1], 1, **profile) as file,
    ):
        file.write(cells, 1)
        if mask is not None:
            file.write_mask(mask)
    return name


def auxiliary(name, band, rest=""):
    text = f'<PAMDataset>{rest}<PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>'
    Path(f"{name}.aux.xml").write_text(text)


def stack(cells, name="k.tif"):
    first, *others = map(Image.fromarray, cells)
    first.save(name, save_all=True, append_images=others)
    return name


def dense_flow(cells):
    """From left to right through 2 × 3 cells, with harmonic means between them."""
    k = cells.ravel() + 1e-100
    inlet, outlet = 2 * k * [1, 0, 0, 1, 0, 0], 2 * k * [0, 0, 1, 0, 0, 1]
    matrix = np.diag(inlet + outlet)
    for i, j in (0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5):
        matrix[np.ix_([i, j], [i, j])] += 2 / (1 / k[i] + 1 / k[j]) * np.array([[1, -1], [-1, 1]])
    return outlet @ np.linalg.solve(matrix, inlet)


def flow(result):
    assert result[0] == 0, result[2]
    return json.loads(result[1])["quantities"]["flow 1:high"]["plain"]


@pytest.mark.parametrize("name", ["k.tif", "k.asc"])
@pytest.mark.parametrize("ending", [".msk", ".aux.xml"])
def test_no_data_beside_the_image(cli, name, ending):
    raster(name)
    if ending == ".msk":
        os.rename(raster("m.tif", mask=CELLS < 255) + ending, name + ending)
    else:
        auxiliary(name, "<NoDataValue>2.55000000000000E+02</NoDataValue>")
    assert flow(cli("estimate", name, *FLOW)) == pytest.approx(dense_flow(CELLS % 255))
    Path(name + ending).write_text("<damaged")
    result = cli("estimate", name, *FLOW)
    assert flow(result) == pytest.approx(dense_flow(CELLS)) and name + ending in result[2]


@pytest.mark.parametrize("name", ["k.tif", "k.asc"])
def test_scale_and_offset_beside_the_image(name):
    auxiliary(raster(name), "<NoDataValue>255</NoDataValue><Offset>1</Offset><Scale>0.5</Scale>")
    assert read_raster(name).values.tolist() == [[1.5, 2, None], [3, 3.5, 4]]


def test_the_place_beside_the_image_is_gdals(cli):
    system = rasterio.CRS.from_epsg(32633).to_wkt()
    place = f"<SRS>{system}</SRS><GeoTransform>7, 10, 0, 90, 0, -20</GeoTransform>"
    auxiliary(raster(crs="EPSG:32632"), "", place)
    assert cli("solve", "k.tif", *NAIVE, "-o", "x.tif")[0] == 0
    with rasterio.open("k.tif") as given, rasterio.open("x.tif") as written:
        assert written.transform == given.transform != PLACE and written.crs.to_epsg() == 32633


@pytest.mark.parametrize("ending", [".tfw", ".TFW", ".tiffw", ".wld"])
def test_world_files(ending):
    Path("k" + ending).write_text("10\n0\n0\n-20\n5\n90\n", "utf-16")
    assert read_raster(raster(transform=None)).spacing == (20, 10)
    os.replace(raster("placed.tif"), "k.tif")
    with pytest.warns(opshift.OpshiftWarning, match="world file"):
        assert read_raster("k.tif").spacing == (30, 30)


@pytest.mark.parametrize("name", ["x.tif", "x.asc"])
def test_overwriting_removes_the_old_companions(cli, name):
    raster(name, crs="EPSG:32632")
    stale = [name + ".ovr", name + ".aux.xml", name + ".msk", "x.wld"]
    for path in *stale, "x.csv", "xy.prj":
        Path(path).write_text("old")
    Path("x.rrd").write_text("EHFA_HEADER_TAG")
    Path("x.aux").write_text("LaTeX")
    Path("x.prj").write_text(rasterio.CRS.from_epsg(32632).to_wkt())
    assert cli("solve", raster(), *NAIVE, "-o", name)[::2] == (0, "")
    assert sorted(os.listdir()) == sorted(["k.tif", name, "x.aux", "x.csv", "xy.prj"])


@pytest.mark.parametrize("code, warned", [(4326, True), (32632, False), (None, True)])
def test_a_shapefile_keeps_its_prj(cli, code, warned):
    Path("sites.shp").touch()
    if text := code and rasterio.CRS.from_epsg(code).to_wkt(version="WKT1_ESRI"):
        Path("sites.prj").write_text(text)
    for _ in range(2):
        status, _, errors = cli("solve", raster(crs="EPSG:32632"), *NAIVE, "-o", "sites.asc")
        assert status == 0 and ("sites.shp" in errors) == warned
        assert Path("sites.prj").read_text() == text if text else not Path("sites.prj").exists()


@pytest.mark.parametrize("code", [32632, 8857])
@pytest.mark.parametrize("name", ["x.asc", "x.tif"])
def test_gdal_reads_the_written_system(cli, code, name):
    raster("k.asc")
    Path("k.prj").write_text(rasterio.CRS.from_epsg(code).to_wkt(version="WKT2_2019"))
    assert cli("solve", "k.asc", *NAIVE, "-o", name)[::2] == (0, "")
    with rasterio.open(name) as file:
        assert file.crs.to_epsg() == code


def test_ascii_grids_without_rasterio(cli, monkeypatch):
    auxiliary(raster("k.asc"), "<NoDataValue>255</NoDataValue>")
    Path("k.prj").write_text(rasterio.CRS.from_epsg(32632).to_wkt(version="WKT2_2019"))
    monkeypatch.setitem(sys.modules, "rasterio", None)
    _, out, errors = cli("solve", "k.asc", *NAIVE, "-o", "x.asc")
    assert "1 without a value" in out and "WKT2" in errors


@pytest.mark.parametrize("name", ["x.nc", "x.gpkg", "x.csv.zip", "x.txt", "x", "x.1"])
def test_endings_of_other_formats(cli, name):
    status, _, errors = cli("solve", raster(), *NAIVE, "-o", name)
    assert status == 0 and Path(name).read_text().startswith("i,j,x\n")
    assert ("gets CSV text" in errors) == (name in ("x.nc", "x.gpkg", "x.csv.zip"))


def test_pages_are_a_3d_image(cli):
    cells = np.arange(1, 25, dtype=np.uint8).reshape(4, 2, 3)
    np.testing.assert_array_equal(read_array(stack(cells)), cells)
    with pytest.warns(opshift.OpshiftWarning, match="first of its 4 pages"):
        assert read_raster("k.tif").values.tolist() == cells[0].tolist()
    assert "4 × 2 × 3 cells" in cli("solve", "k.tif", *NAIVE, "--rhs", "k.tif", "-o", "x.tif")[1]
    model = opshift.GridModel.from_cells(cells, noise=opshift.noise.Gamma(0.3), spacing=1)
    np.testing.assert_allclose(read_array("x.tif"), opshift.solve(model, cells, "naive"))
    assert "use .tif" in cli("solve", "k.tif", *NAIVE, "-o", "x.asc")[2]
    layers = stack(np.ones((4, 2, 3), np.uint8) * np.array([1, 2, 3, 4], np.uint8)[:, None, None])
    assert flow(cli("estimate", layers, *FLOW, "--no-flow", 2)) == pytest.approx(10 * 3 / 2)


@pytest.mark.parametrize("pages", [10, 123])
def test_many_pages_keep_their_order(cli, pages):
    cells = np.random.default_rng(0).integers(1, 256, (pages, 2, 3), np.uint8)
    np.testing.assert_array_equal(read_array(stack(cells)), cells)
    assert cli("solve", "k.tif", *NAIVE, "-o", "x.tif")[0] == 0
    model = opshift.GridModel.from_cells(cells, noise=opshift.noise.Gamma(0.3), spacing=1)
    np.testing.assert_allclose(
        read_array("x.tif"), opshift.solve(model, np.ones(cells.shape), "naive")
    )


def test_what_is_no_slice():
    with pytest.warns(opshift.OpshiftWarning, match="unlike the first"):
        assert read_array(stack([CELLS, CELLS, CELLS[:1]])).shape == (2, 2, 3)
    whole = Path(stack([CELLS] * 3)).read_bytes()
    Path("k.tif").write_bytes(whole[: len(whole) * 2 // 3])
    with pytest.warns(opshift.OpshiftWarning, match="cut short"):
        read_array("k.tif")
    with rasterio.open(raster("o.tif", np.ones((8, 8))), "r+") as file:
        file.build_overviews([2])
        file.write_mask(True)
    assert read_raster("o.tif").values.shape == (8, 8)


@pytest.mark.parametrize("name, crs", [("k.tif", 4326), ("k.asc", 4326), ("k.asc", None)])
def test_cells_in_degrees(cli, name, crs):
    raster(name, transform=rasterio.Affine(0.01, 0, 10, 0, -0.01, 60.01), crs=crs and f"EPSG:{crs}")
    errors = cli("solve", name, *NAIVE)[2]
    assert "only 0.50" in errors and "4 times" in errors and "--spacing 1111.95,555.975" in errors
    assert cli("solve", name, *NAIVE, "--spacing", "2,1")[2] == ""
    with pytest.warns(opshift.OpshiftWarning, match="degrees"):
        read_raster(name)
    raster(name, transform=rasterio.Affine(0.01, 0, 10, 0, -0.01, 1), crs="EPSG:4326")
    assert cli("solve", name, *NAIVE)[2] == ""


@pytest.mark.parametrize("own, other", [(32632, 32633), (32632, 32632), (3035, 3035)])
def test_rasters_in_another_system(cli, own, other):
    cells = np.random.default_rng(0).uniform(1, 2, (2, 6, 6))
    raster("k.tif", cells[0], crs=f"EPSG:{own}"), raster("b.asc", cells[1], crs=f"EPSG:{other}")
    for flags in ["--rhs", "b.asc", *NAIVE], ["b.asc", "--noise", "learn", *NAIVE[2:]]:
        status, _, errors = cli("solve", "k.tif", *flags)
        assert status == 0 and ("coordinate system" in errors) == (own != other)


def test_a_large_raster_is_refused_from_its_header(cli):
    sparse = {"dtype": "float32", "transform": PLACE, "tiled": True, "sparse_ok": True}
    with rasterio.open("k.tif", "w", "GTiff", 14000, 14000, 1, **sparse) as file:
        file.write(np.ones((1, 256, 256), np.float32), window=((0, 256), (0, 256)))
    tracemalloc.start()
    limited = cli("solve", "k.tif", *NAIVE, "--max-memory", "1e9")[2]
    unlimited = cli("solve", "k.tif", *NAIVE)[2]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "196,000,000 cells" in limited and "1e+09; raise max_memory (--max-memory)" in limited
    assert "not stored; raise max_entries (--max-entries)" in unlimited and peak < 2e7
    assert "--max-entries" in cli("solve", stack([CELLS] * 9), *NAIVE, "--max-entries", 50)[2]


def test_a_compressed_raster_keeps_its_companions(cli):
    Path("k.tif.gz").write_bytes(gzip.compress(Path(raster()).read_bytes()))
    os.remove("k.tif")
    auxiliary("k.tif", "<NoDataValue>255</NoDataValue>")
    status, _, errors = cli("solve", "k.tif.gz", *NAIVE, "-o", "k.tif")
    assert status == 0 and "k.tif.gz may use" in errors and Path("k.tif.aux.xml").exists()


def test_a_table_of_points_keeps_its_coordinate_system(cli):
    text = rasterio.CRS.from_epsg(4326).to_wkt()
    Path("sites.csv").touch()
    Path("sites.prj").write_text(text)
    status, _, errors = cli("solve", raster(crs="EPSG:32632"), *NAIVE, "-o", "sites.asc")
    assert status == 0 and "sites.csv may use" in errors and Path("sites.prj").read_text() == text


@pytest.mark.parametrize("flag", ["--sites", "--regions", "--missing-in"])
def test_the_memory_limit_reaches_side_files(cli, flag):
    wide = raster("wide.tif", np.ones((1000, 1000), np.uint8), compress="deflate")
    errors = cli("estimate", raster(), *NAIVE, flag, wide, "--max-memory", 1e7)[2]
    assert "wide.tif: reading its 1,000,000 cells" in errors


@pytest.mark.parametrize("name", ["k.tif", "k.asc"])
def test_of_two_no_data_values_gdals_counts(name, recwarn):
    auxiliary(raster(name, nodata=1), "<NoDataValue>255</NoDataValue>")
    with rasterio.open(name) as file:
        assert read_raster(name).values.tolist() == file.read(1, masked=True).tolist()
    assert any("header counts" in str(w.message) for w in recwarn) == (name == "k.asc")


@pytest.mark.parametrize("tail", ["\nmade by hand\n", "\n0\n", "\x1a"])
def test_a_world_file_may_go_on(tail):
    raster(transform=None)
    Path("k.tfw").write_text("10\n0\n0\n-20\n5\n90" + tail)
    assert read_raster("k.tif").spacing == (20, 10)
