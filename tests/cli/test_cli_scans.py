"""Scans on the command line: labels, transfers, slices, the picture and the progress bar."""

import json
import sys
from pathlib import Path

import nibabel
import numpy as np
import opshift
import pytest
import scipy.sparse as sp
import tifffile
from numpy.testing import assert_allclose
from opshift import GridModel, noise, plot, transfer
from opshift._running import launch
from opshift.quantities import Tortuosity
from scipy import ndimage
from scipy.sparse.linalg import spsolve

RNG = np.random.default_rng(0)
SMOOTH = ndimage.gaussian_filter(RNG.normal(size=(10, 16, 14)), 1.2)
LABELS = np.uint8(85) * np.digitize(SMOOTH, np.quantile(SMOOTH, [0.45, 0.8])).astype(np.uint8)
LABELS[3:6, 3:6, 3:6], LABELS[4, 4, 4] = 85, 0  # a pore that is cut off
GREY = np.where(LABELS == 0, -1000.0, -900.0) + RNG.normal(0, 11, (2, *LABELS.shape)).round()
PORES = "--values", "0=1,85=0,170=0"
TAU = "--tortuosity", 0, "--json", "--seed", 0
pytestmark = pytest.mark.usefixtures("cli")  # for its scratch folder


def tiff(values, name="k.tif", **options):
    tifffile.imwrite(name, values, photometric="minisblack", **options)
    return name


def answer(result, name="tortuosity 0"):
    assert result[0] == 0, result[2]
    return json.loads(result[1])["quantities"][name]


def tortuosity(k):
    """By finite volumes along axis 0, on the parts that touch an end."""
    parts = ndimage.label(k > 0)[0]
    kept = (np.isin(parts, parts[[0, -1]]) & (k > 0)).ravel()
    cells, flat = np.arange(k.size).reshape(k.shape), k.ravel()
    i, j = (np.concatenate([np.delete(cells, end, a).ravel() for a in range(3)]) for end in (-1, 0))
    faces = 2 * flat[i] * flat[j] / np.maximum(flat[i] + flat[j], 1e-300)
    links = sp.csr_array((np.r_[faces, faces], (np.r_[i, j], np.r_[j, i])), shape=(k.size,) * 2)
    inlet, outlet = (2 * flat * np.isin(cells, cells[end]).ravel() for end in (0, -1))
    matrix = sp.csr_array(sp.diags_array(links.sum(axis=1) + inlet + outlet) - links)
    x = spsolve(matrix[kept][:, kept].tocsc(), inlet[kept])
    return k.mean() / (outlet[kept] @ x * len(k) / k[0].size)


@pytest.mark.parametrize("binder", [0, 0.2])
def test_labels_get_their_coefficients(cli, binder):
    flags = "--values", f"0=1,85=0,170={binder}", "--noise", "none"
    result = cli("estimate", tiff(LABELS), *flags, *TAU, "-o", "x.tif")
    k = np.select([LABELS == 0, LABELS == 170], [1, binder])
    assert answer(result)["value"] == pytest.approx(tortuosity(k), rel=1e-7)
    assert "warning" not in result[2] and "without a value" not in result[2]
    assert (np.isnan(opshift.io.read_scan("x.tif", array=1).values.data) == (k == 0)).all()


def test_a_crop_of_the_electrode(cli, data):
    crop = tifffile.imread(data / "scans" / "electrode.tiff")[:32, :28, :24]
    found = answer(cli("estimate", tiff(crop), *PORES, "--noise", "none", *TAU))
    assert found["value"] == pytest.approx(tortuosity(1.0 * (crop == 0)), rel=1e-6)


@pytest.mark.parametrize(
    "values, warns", [(LABELS, True), (LABELS.clip(0, 1), False), (GREY[0] + 2000, False)]
)
def test_labels_that_conduct_as_numbers(cli, values, warns):
    errors = cli("estimate", tiff(values), "--noise", "none", "--decay", 1, "--rhs", "ones")[2]
    assert ("as in --values 0=1,85=0,170=0" in errors) == warns == bool(errors)


@pytest.mark.parametrize(
    "spec, mapping",
    [
        ("steps:-950.5:1,0", lambda grey: 1.0 * (grey < -950.5)),
        ("ramp:-980,-930:1,0.1", lambda grey: np.interp(grey, [-980, -930], [1, 0.1])),
    ],
)
@pytest.mark.parametrize("law", ["none", "additive:11", "additive:11:0.5", "learn"])
def test_the_plain_answer_maps_the_mean(cli, spec, mapping, law):
    scans = GREY[: 1 + (law == "learn")]
    assert (scans == -999).any()  # a grey value here, and no mark of a gap
    names = [tiff(grey.astype(np.int16), f"{k}.tif") for k, grey in enumerate(scans)]
    result = cli("estimate", *names, "--noise", law, "--transfer", spec, *TAU, "--samples", 8)
    expected = tortuosity(mapping(scans.mean(axis=0)))
    assert answer(result)["plain"] == pytest.approx(expected, rel=1e-6)


def rock(grey=GREY[0], **options):
    pores = transfer.Steps([-950], [1, 0], error=9)
    model = GridModel.from_cells(grey, noise=noise.Additive(11, 0.5), transfer=pores)
    return opshift.estimate(model, quantities={"tau": Tortuosity(0)}, samples=8, rng=0, **options)


def test_the_command_is_python(cli):
    flags = "--noise", "additive:11:0.5", "--transfer", "steps:-950:1,0", "--transfer-error", 9
    found = answer(cli("estimate", tiff(GREY[0]), *flags, *TAU, "--samples", 8, "--plot", "k.png"))
    expected = rock()["tau"]
    assert [found["low"], found["high"]] == pytest.approx([expected.low, expected.high])
    assert Path("k.png").read_bytes().startswith(b"\x89PNG")


def test_a_graph_takes_a_transfer(cli):
    Path("g.csv").write_text("from,to,grey\na,b,-5\nb,c,5\n")
    flags = "--noise", "none", "--transfer", "ramp:-10,10:0,4", "--ground", "a", "--value", "c"
    found = answer(cli("estimate", "g.csv", *flags, "--source-at", "c=1", "--json"), "value c")
    assert found["value"] == pytest.approx(1 + 1 / 3)


def test_learning_sees_the_fields_in_their_shape(cli, monkeypatch):
    shapes, learn = [], noise.learn
    monkeypatch.setattr(
        noise, "learn", lambda scans: shapes.append(np.shape(scans)) or learn(scans)
    )
    names = [tiff(grey, f"{k}.tif") for k, grey in enumerate(GREY)]
    cli(
        "estimate", *names, "--noise", "learn", "--transfer", "steps:-950:1,0", *TAU, "--samples", 0
    )
    assert shapes == [GREY.shape]


def test_voxel_sizes_reach_the_model_and_the_results(cli):
    notes = {"axes": "ZYX", "unit": "um", "spacing": 3}
    tiff(np.full((5, 6, 8), 7, np.uint8), imagej=True, resolution=(2, 4), metadata=notes)
    flags = "--noise", "none", "--no-flow", "1,2", "--boundary", "0:low=1", "--flow", "0:high"
    assert "of size 3 × 0.25 × 0.5 µm" in cli("estimate", "k.tif", *flags, "--currents", "c.nii")[1]
    flow = answer(cli("estimate", "k.tif", *flags, "--json"), "flow 0:high")["value"]
    assert flow == pytest.approx(7 * (6 * 0.25) * (8 * 0.5) / (5 * 3))
    assert nibabel.load("c.nii").header.get_zooms() == (3, 0.25, 0.5)


def test_slices_and_raw_volumes(cli):
    Path("scan").mkdir()
    names = [tiff(cells, f"scan/{k}.tif") for k, cells in enumerate(LABELS, 5)]
    LABELS.tofile("k.raw")
    for given in ["scan"], ["scan/*.tif"], ["k.raw", "--shape", "10,16,14", "--dtype", "uint8"]:
        found = answer(cli("estimate", *given, *PORES, "--noise", "none", *TAU))
        assert found["value"] == pytest.approx(tortuosity(1.0 * (LABELS == 0)))
    rest = *PORES, "--noise", "none", *TAU
    assert "give their folder" in cli("estimate", *names, *rest)[2]
    assert "would overwrite" in cli("estimate", "scan", *rest, "-o", names[0])[2]
    assert cli("estimate", "scan", *rest, "--currents", "currents/")[0] == 0
    assert len(list(Path("currents").iterdir())) == len(LABELS)


@pytest.mark.parametrize("are_slices", [True, False])
def test_slices_are_not_averaged_in_silence(cli, are_slices):
    rng = np.random.default_rng(1)
    body = 100 + 300 * ndimage.gaussian_filter(rng.normal(size=(8, 32, 32)), 2)
    scans = (body if are_slices else body[0]) + rng.normal(0, 5, body.shape)
    names = [tiff(cells, f"{k}.tif") for k, cells in enumerate(scans)]
    errors = cli("estimate", *names, "--noise", "learn", *TAU, "--samples", 0)[2]
    assert ("give their folder" in errors) == are_slices


@pytest.mark.parametrize(
    "flags, words",
    [
        ("--values 0=1,85=0", "no coefficient for 170"),
        ("--values 0=1,0=2", "label 0 two coefficients"),
        ("--values 0", "LABEL=COEFFICIENT"),
        ("--values 0=-1", "must not be negative"),
        ("--values 0=a", "--values takes numbers"),
        ("--values 0=0,85=0,170=0", "nothing conducts"),
        ("--transfer steps:90", "steps:LEVELS:VALUES"),
        ("--transfer steps:90:1", "--transfer steps:90:1: "),
        ("--transfer ramp:a:1", "--transfer takes numbers"),
        ("--transfer steps:90:1,0 --transfer-error -1", "--transfer-error: "),
        ("--transfer steps:90:1,0 --resistance", "drop --resistance"),
        ("--transfer-error 1", "needs --transfer"),
        ("--noise additive:1:a", "length of --noise additive"),
        ("--noise additive:-1", "--noise additive:-1: "),
        ("--tortuosity 3 --decay 1", "--tortuosity is 0,3"),
    ],
)
def test_bad_flags(cli, flags, words):
    status, _, errors = cli("estimate", tiff(LABELS), "--noise", "none", *TAU, *flags.split())
    assert status == 1 and words in errors


@pytest.mark.parametrize("axis, cut", [(None, np.s_[5]), (2, np.s_[:, :, 7])])
def test_the_picture(axis, cut):
    grey = GREY[0] + 50 * np.cos(np.arange(14))  # so that some voxels lie near the threshold
    found = rock(grey)
    figure = plot.scan(found, axis)
    figure.canvas.draw()
    scan, denoised, doubt, current = (ax.images[0] for ax in figure.axes[:4])
    plot.plt.close(figure)
    assert_allclose(scan.get_array(), grey[cut])
    assert_allclose(denoised.get_array(), found.parameters.reshape(LABELS.shape)[cut])
    assert_allclose(current.get_array(), found.currents[cut])
    assert scan.norm is denoised.norm
    near = np.abs(denoised.get_array() + 950) < 30
    assert doubt.get_array()[near].mean() > 3 * doubt.get_array()[~near].mean()
    with pytest.raises(opshift.InputError, match="axis is 3"):
        plot.scan(found, 3)


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize("long", [True, False])
def test_the_bar_is_for_long_runs_on_a_terminal(cli, capsys, monkeypatch, terminal, long):
    monkeypatch.setattr(launch, "_LONG_RUN", 0 if long else 1e6)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    rock(progress=True)
    assert ("/8 " in capsys.readouterr().err) == (terminal and long)
    errors = cli("solve", tiff(GREY[0] + 2000), "--noise", "gamma:0.01", "--samples", 8)[2]
    assert ("/8 " in errors) == (terminal and long)
