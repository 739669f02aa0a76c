"""Stacks, as tifffile, nibabel and Pillow write them, and results as those read them back."""

import gzip
import os
import sys
import time
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from opshift import FileWarning, InputError
from opshift.io import read_array, read_scan, write_raster
from PIL import Image

GREY = np.random.default_rng(0).integers(0, 60_000, (12, 32, 48), np.uint16)
IMAGEJ = {"axes": "ZYX", "unit": "um", "spacing": 3.0}
OME = {"PhysicalSizeZ": 3.0, "PhysicalSizeY": 0.25, "PhysicalSizeX": 0.5}
VOXEL = (3, 0.25, 0.5)
pytestmark = pytest.mark.usefixtures("cli")  # for its scratch folder


def tiff(values=GREY, name="k.tif", **options):
    tifffile.imwrite(name, values, **{"photometric": "minisblack"} | options)
    return name


def imagej(values=GREY, truncate=False, **notes):
    return tiff(values, imagej=True, resolution=(2, 4), truncate=truncate, metadata=IMAGEJ | notes)


def ome(values=GREY, axes="ZYX", **notes):
    return tiff(values, ome=True, metadata=OME | {"axes": axes} | notes)


def pillow(**options):
    first, *others = map(Image.fromarray, GREY)
    first.save("k.tif", save_all=True, append_images=others, **options)
    return "k.tif"


def in_parts(parts):
    with tifffile.TiffWriter("k.tif") as file:
        for part in parts:
            file.write(part, photometric="minisblack")
    return "k.tif"


def folder(values=GREY):
    os.mkdir("scan")
    for k, cells in enumerate(values, 1):
        Image.fromarray(cells).save(f"scan/rock2_{k}.tif")
    return "scan"


def nifti(values=GREY, name="k.nii.gz", version=nibabel.Nifti1Image):
    affine = np.diag([-3, 0.25, 0.5, 1])
    affine[:3, 3] = 10, -20, 30
    scan = version(values, affine)
    scan.header.set_xyzt_units("mm")
    scan.to_filename(name)
    return name


PLAIN = {
    "pages": tiff,
    "BigTIFF": lambda: tiff(bigtiff=True, byteorder=">"),
    "truncated": lambda: tiff(truncate=True),
    "volumetric": lambda: tiff(volumetric=True, tile=(4, 16, 16)),
    "bare volumetric": lambda: tiff(volumetric=True, metadata=None),
    "unit axes": lambda: tiff(GREY[None, :, None]),
    "LZW": lambda: pillow(compression="tiff_lzw", dpi=(300, 300)),
    "page by page": lambda: in_parts(GREY),
    "in blocks": lambda: in_parts([GREY[:5], GREY[5:]]),
    "folder": folder,
    "pattern": lambda: folder() + "/rock2_*.tif",
}
SIZED = {
    "ImageJ": imagej,
    "truncated ImageJ": lambda: imagej(truncate=True),
    "ImageJ in two units": lambda: imagej(spacing=3000, zunit="nm", unit="micron"),
    "OME": ome,
    "OME in two units": lambda: ome(PhysicalSizeZ=0.003, PhysicalSizeZUnit="mm"),
    "NIfTI": nifti,
    "NIfTI 2": lambda: nifti(GREY[..., None], "k.nii", nibabel.Nifti2Image),
}


@pytest.mark.parametrize("form", PLAIN | SIZED)
@pytest.mark.parametrize("ending", [".tif", ".nii.gz", "/"])
def test_values_and_voxels_are_read_and_written(form, ending, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    scan = read_scan((PLAIN | SIZED)[form]())
    write_raster("x" + ending, np.ma.masked_less(GREY, 99), like=scan)
    again = read_scan("x" + ending)
    assert_array_equal(scan.values.filled(), GREY)
    assert_array_equal(again.values.filled(), np.where(GREY < 99, np.nan, GREY))
    assert_allclose([scan.spacing, again.spacing], [VOXEL if form in SIZED else (1, 1, 1)] * 2)


@pytest.mark.parametrize("write", [tiff, imagej, ome])
def test_bands_become_channels_in_the_same_dialect(write):
    write_raster("x.tif", {"x": GREY, "low": GREY / 2}, like=read_scan(write()))
    with tifffile.TiffFile("x.tif") as file:
        assert (file.is_imagej, file.is_ome) == (write is imagej, write is ome)
        assert_array_equal(file.asarray(), np.stack([GREY, GREY / 2], axis=1))
    assert_array_equal(read_scan("x.tif", array="low").values, GREY / 2)
    with pytest.raises(InputError, match="x, low; choose one with array"):
        read_scan("x.tif")


@pytest.mark.parametrize("axes", ["ZCYX", "CZYX", "TZYX"])
def test_channels_are_not_slices(axes):
    ome(np.stack([GREY // 2, GREY], axis=1 - axes.index("Z")), axes)
    assert_array_equal(read_scan("k.tif", array=2).values, GREY)


def test_slices_under_another_name():
    with pytest.warns(FileWarning, match="calls them channels or frames"):
        assert_array_equal(read_array(tiff(imagej=True)), GREY)
    with pytest.raises(InputError, match="choose one"):
        read_scan(ome(GREY[:2], "CYX"))


def test_imagej_calibration():
    imagej(cf=0, c0=-32768.0, c1=1.0, vunit="Gray Value")
    assert_array_equal(read_scan("k.tif").values, GREY - 32768.0)
    with pytest.warns(FileWarning, match="no straight line"):
        read_scan(imagej(cf=1, c0=0, c1=1, c2=2))


def test_an_unstated_distance_between_slices():
    tiff(imagej=True, resolution=(2, 2), metadata={"axes": "ZYX", "unit": "mm"})
    with pytest.warns(FileWarning, match="how far apart"):
        assert read_scan("k.tif").spacing == (0.5, 0.5, 0.5)


def test_nifti_is_scaled_and_keeps_its_place():
    scan = nibabel.load(nifti())
    scan = nibabel.Nifti1Image(GREY / 7 - 1000, scan.affine, dtype=np.int16)
    scan.to_filename("k.nii")
    like = read_scan("k.nii")
    assert_allclose(like.values, nibabel.load("k.nii").get_fdata(), rtol=1e-12)
    write_raster("x.nii.gz", {"x": GREY / 3, "low": GREY / 9}, like=like)
    low = nibabel.load("x_low.nii.gz")
    assert_array_equal(low.get_fdata(), GREY / 9)
    assert_array_equal(low.affine, scan.affine)
    assert_array_equal(read_array(nifti(np.stack([GREY // 2, GREY], -1)), array=2), GREY)


@pytest.mark.parametrize("dtype", ["<u2", ">u2", "float32"])
@pytest.mark.parametrize("name", ["k.raw", "k", "k.raw.gz"])
def test_raw_volumes(name, dtype):
    values = GREY.astype(dtype)
    values.flat[0] = 0x8B1F  # as gzip starts
    Path(name).write_bytes((gzip.compress if name.endswith("gz") else bytes)(values.tobytes()))
    scan = read_scan(name, shape=GREY.shape, dtype=dtype)
    assert_array_equal(scan.values, values)
    write_raster("x.raw", scan.values / 3, like=scan)
    assert_array_equal(np.fromfile("x.raw", "<f8"), values.ravel().astype(float) / 3)


@pytest.mark.parametrize(
    "options, words",
    [
        ({}, "give shape .* and dtype"),
        ({"shape": GREY.shape}, "give shape .* and dtype"),
        ({"shape": GREY.shape, "dtype": "uint8"}, "36,864 bytes, but 12 × 32 × 48 .* 18,432"),
        ({"shape": 5, "dtype": "uint8"}, "shape is 5"),
        ({"shape": (-1, 2), "dtype": "uint8"}, "an extent of shape is -1"),
        ({"shape": (2, 2), "dtype": "object"}, "dtype is 'object'"),
        ({"shape": (2, 2), "dtype": "16 bit"}, "dtype is '16 bit'"),
        ({"shape": (9999,) * 3, "dtype": "u1"}, "max_entries"),
    ],
)
def test_a_raw_volume_must_be_described(options, words):
    GREY.tofile("k.raw")
    with pytest.raises(InputError, match=words):
        read_scan("k.raw", **options)


@pytest.mark.parametrize(
    "write",
    [
        lambda: tiff(truncate=True),
        lambda: imagej(truncate=True),
        imagej,
        ome,
        lambda: nifti(name="k.nii"),
    ],
)
def test_a_stack_that_is_cut_short_says_so(write):
    path = Path(write())
    with pytest.raises(InputError, match="max_entries"):
        read_scan(path, max_entries=10_000)
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises((InputError, FileWarning), match="cut short"):
        read_scan(path)


def test_a_folder_with_other_files_and_gaps():
    folder()
    for name in "scan.log", "._rock2_1.tif":
        Path("scan", name).write_text("no slice")
    assert_array_equal(read_array("scan"), GREY)
    os.remove("scan/rock2_9.tif")
    with pytest.warns(FileWarning, match="rock2_8.tif to .*rock2_10.tif"):
        read_scan("scan")
    for values, words in (GREY[0, :9], r"shape \(9, 48\)"), (GREY, "not a 2D image"):
        tiff(values, "scan/rock2_9.tif")
        with pytest.raises(InputError, match=f"rock2_9.tif: .*{words}"):
            read_scan("scan")
    tiff(GREY[0], "scan/preview.tif")
    with pytest.raises(InputError, match=r"preview\.tif .* not numbered slices"):
        read_scan("scan")
    with pytest.raises(InputError, match="must be new"):
        write_raster("scan/", GREY, like=read_scan(tiff()))
    os.mkdir("empty")
    with pytest.raises(InputError, match=r"no \.tif"):
        read_scan("empty")


def test_voxels_that_spell_line_ends():
    values = np.full((40, 256, 256), ord("\n"), np.uint8)
    for name in tiff(values), nifti(values):
        assert_array_equal(read_array(name), values)


@pytest.mark.parametrize("write", [tiff, in_parts])
def test_many_pages_are_quick(write):
    values = np.resize(GREY, (2000, 8, 8))
    name, start = write(values), time.process_time()
    assert_array_equal(read_scan(name).values, values)
    assert time.process_time() - start < 5


def test_without_the_extras(monkeypatch):
    names = nifti(), pillow()
    for package in "tifffile", "nibabel":
        monkeypatch.setitem(sys.modules, package, None)
    assert_array_equal(read_scan(names[1]).values, GREY)
    write_raster("x.tif", GREY / 3, like=read_scan(names[1]))
    assert_array_equal(read_array("x.tif"), GREY / 3)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    for name, extra in zip(names, ["nifti", "tiff"], strict=True):
        with pytest.raises(ImportError, match=f"extra '{extra}'"):
            read_scan(name)


@pytest.mark.parametrize("write", [imagej, ome, PLAIN["truncated"], PLAIN["volumetric"]])
def test_rasterio_alone_says_what_it_misses(write, monkeypatch):
    write()
    monkeypatch.setitem(sys.modules, "tifffile", None)
    with pytest.warns(FileWarning, match="extra 'tiff'"):
        read_scan("k.tif")


def test_real_scans(data):
    scans = data / "scans"
    bone = [np.asarray(Image.open(path)) for path in sorted((scans / "bone").iterdir())]
    assert_array_equal(read_scan(scans / "bone").values.data, bone)
    vertebra = scans / "vertebra_density.nii.gz"
    assert_array_equal(read_scan(vertebra).values.data, nibabel.load(vertebra).get_fdata())
