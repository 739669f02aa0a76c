"""`write_raster`, read back by GDAL."""

import os
from pathlib import Path

import numpy as np
import opshift
import pytest
import rasterio
from opshift.io import read_raster, write_raster

PLACE = rasterio.Affine(30, 0, 500_000, 0, -30, 4_000_000)
VALUES = np.ma.array([[0.1, 2, 3], [4, np.nan, -9999]], mask=[[0, 0, 1], [0, 0, 0]])
EXPECTED = [[0.1, 2, None], [4, None, -9999]]


@pytest.fixture
def like(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with rasterio.open("k.tif", "w", "GTiff", 3, 2, 1, "EPSG:32611", PLACE, "float64") as file:
        file.write(np.arange(1.0, 7).reshape(1, 2, 3))
    return read_raster("k.tif")


def read_back(name):
    with rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(name) as file:
        assert (file.transform, file.crs.to_epsg()) == (PLACE, 32611)
        return file.read(masked=True).tolist(), file.descriptions


@pytest.mark.parametrize("name", ["x.tif", "x.asc", Path("X.TIFF")])
def test_values_gaps_and_place_survive(like, name):
    write_raster(name, VALUES, like=like)
    assert read_back(name)[0] == [EXPECTED]


def test_bands_keep_their_names_or_get_a_file_each(like):
    bands = {"x": VALUES, "low": np.eye(2, 3, dtype=int)}
    write_raster("head.tif", bands, like=like)
    assert read_back("head.tif") == ([EXPECTED, np.eye(2, 3).tolist()], ("x", "low"))
    write_raster("head.asc", bands, like=like)
    assert read_back("head.asc")[0] == [EXPECTED]
    assert read_back("head_low.asc")[0] == [np.eye(2, 3).tolist()]


def test_a_stack_gets_a_page_for_each_slice(like):
    stack = np.arange(18.0).reshape(3, 2, 3)
    write_raster("x.tif", stack, like=like)
    for page, values in enumerate(stack, 1):
        assert read_back(f"GTIFF_DIR:{page}:x.tif")[0] == [values.tolist()]


def test_the_command_keeps_two_loads_of_one_name(like, cli):
    rows = "".join(f"{i},{j},1,2\n" for i in range(2) for j in range(3))
    Path("b.csv").write_text("i,j,well,well\n" + rows)
    flags = "--noise", "gamma:0.3", "--method", "naive", "--rhs", "b.csv"
    assert cli("solve", "k.tif", *flags, "-o", "x.tif")[0] == 0
    first, second = read_back("x.tif")[0]
    np.testing.assert_allclose(second, 2 * np.array(first))


@pytest.mark.parametrize(
    "change, words",
    [
        ({"path": "x.csv"}, "path is 'x.csv'"),
        ({"path": 3}, "path is 3"),
        ({"like": VALUES}, "must be a Raster"),
        ({"values": np.ones(6)}, r"values has shape \(6,\)"),
        ({"values": {"a": VALUES, "b": VALUES.T}}, r"values\['b'\] has shape \(3, 2\)"),
        ({"values": {"a": VALUES, "b": np.ones((2, 2, 3))}}, "as many pages"),
        ({"values": np.full((2, 3), np.inf)}, "write NaN where"),
        ({"values": {}}, "at least one band"),
        ({"values": {1: VALUES}}, "the key 1"),
        ({"values": 1j * np.ones((2, 3))}, "complex"),
        ({"values": np.ones((2, 2, 3))}, "several pages"),
        ({"values": dict.fromkeys(["x", "a b", "a/b"], VALUES)}, "share a file"),
    ],
)
def test_bad_arguments_write_nothing(like, change, words):
    with pytest.raises(opshift.InputError, match=words):
        write_raster(**{"path": "x.asc", "values": VALUES, "like": like} | change)
    assert os.listdir() == ["k.tif"]
