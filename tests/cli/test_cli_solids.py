"""The command on solids gives what Python does."""

import json

import meshio
import nibabel
import numpy as np
import opshift
import pytest
from opshift import SolidModel, estimate, noise
from opshift.quantities import Modulus

VOXEL = (0.5, 1.0, 2.0)
AFFINE = np.diag([*VOXEL, 1])
GREY = np.random.default_rng(0).uniform(200, 900, (6, 5, 4))
LAW = ("--noise", "additive:20", "--transfer", "power:0,1000:0,6850:1.49")


@pytest.fixture
def run(cli):
    nibabel.save(nibabel.Nifti1Image(GREY, AFFINE), "scan.nii.gz")
    return lambda *words: cli("estimate", "scan.nii.gz", "--seed", 0, *words)


def in_python(grey, axis, **options):
    model = SolidModel.from_cells(
        grey,
        noise=noise.Additive(20),
        transfer=lambda g: 6850 * (g.clip(0) / 1000) ** 1.49,
        spacing=VOXEL,
        **options,
    )
    return estimate(model, quantities={"E": Modulus(axis)}, rng=0)


def test_a_scan_s_modulus_and_its_fields_in_the_scan_s_format(run):
    words = "--modulus", 1, "--poisson", 0.2, "-o", "stress.nii.gz", "--plot", "scan.png"
    status, output, _ = run(*LAW, *words, "--json", "--denoised", "denoised.nii")
    wanted, found = in_python(GREY, 1, poisson=0.2), json.loads(output)["quantities"]["modulus 1"]
    assert status == 0
    for name in "value", "low", "plain":
        assert found[name] == pytest.approx(getattr(wanted["E"], name))
    stress = nibabel.load("stress.nii.gz")
    assert np.array_equal(stress.affine, AFFINE)
    assert stress.get_fdata() == pytest.approx(wanted.stress)
    moved = nibabel.load("stress_displacement_2.nii.gz").get_fdata()
    assert moved == pytest.approx(wanted.displacement[..., 2])


def test_a_mask_and_a_crop_choose_the_specimen(run):
    labels = np.zeros(GREY.shape)
    labels[1:5, 1:], labels[2, 2], labels[0, 0] = 1, 2, 3
    labels[3, 1] = 0
    nibabel.save(nibabel.Nifti1Image(labels, AFFINE), "labels.nii")
    choice = "--mask", "labels.nii", "--mask-labels", "1,2", "--crop", ":,:,1:"
    status, output, _ = run(*LAW, "--modulus", 2, *choice, "-o", "stress.nii", "--save", "all.npz")
    wanted = in_python(GREY[1:5, 1:, 1:], 2, active=labels[1:5, 1:, 1:] > 0)
    assert status == 0 and "cropped to 1:5,1:5,1:4, where 45 are kept" in output
    assert opshift.load("all.npz")["modulus 2"].high == pytest.approx(wanted["E"].high)
    stress = nibabel.load("stress.nii").get_fdata()
    assert stress[1:5, 1:, 1:] == pytest.approx(wanted.stress, nan_ok=True)
    assert np.isfinite(stress).sum() == 45
    assert run(*LAW, "--modulus", 2, *choice, "-o", "stress.csv")[0] == 0
    table = np.loadtxt("stress.csv", delimiter=",", skiprows=1)
    assert table[:, 3] == pytest.approx(stress[tuple(table[:, :3].astype(int).T)])


def test_repeats_are_cropped_alike(cli):
    scans = np.random.default_rng(1).normal(5, 0.3, (2, 14, 12))
    np.save("a.npy", scans[0]), np.save("b.npy", scans[1])
    words = "--noise", "learn", "--modulus", "0,1", "--crop", "2:,:", "--json"
    found = json.loads(cli("estimate", "a.npy", "b.npy", *words)[1])["quantities"]
    model = SolidModel.from_cells(scans.mean(axis=0)[2:], noise=noise.Gamma(0))
    wanted = estimate(model, quantities={"E": Modulus(1)})["E"].value
    assert found["modulus 1"]["plain"] == pytest.approx(wanted)


def test_labels_with_values_say_what_was_dropped(cli):
    labels = np.zeros((4, 4))
    labels[:, 0] = labels[2, 3] = 1
    np.save("labels.npy", labels)
    words = "--values", "0=0,1=8", "--noise", "none", "--modulus", 0, "--poisson", 0
    status, output, errors = cli("estimate", "labels.npy", *words)
    assert status == 0 and "modulus 0 is 2" in output and "1 of the 5 cells" in errors


@pytest.mark.parametrize("question", ["--modulus", "--conductivity"])
def test_the_suffix_vtu_writes_a_mesh(run, question):
    assert run(*LAW, question, 0, "-o", "result.vtu")[0] == 0
    mesh = meshio.read("result.vtu")
    assert mesh.points.max(axis=0).tolist() == [3, 5, 8]
    assert np.array_equal(mesh.cell_data["measured"][0], GREY.ravel())
    assert "low" in (mesh.point_data if question == "--modulus" else mesh.cell_data)


@pytest.mark.parametrize(
    "words, complaint",
    [
        ("--modulus 3", "an axis is 0, 1 or 2"),
        ("--modulus 0 --poisson 0.5", "--poisson is 0.5"),
        ("--conductivity 0 --poisson 0", "--poisson needs --modulus"),
        ("--modulus 0 --conductivity 0", "--conductivity does not apply to a solid"),
        ("--modulus 0 --boundary 0", "--boundary does not apply to a solid"),
        ("--modulus 0 --kind graph", "needs a field"),
        ("--modulus 0 --crop 0:9,:,:", "within the shape (6, 5, 4)"),
        ("--modulus 0 --crop :,:", "for each axis"),
        ("--modulus 0 --mask-labels 1", "needs --mask"),
        ("--modulus 0 --mask scan.nii.gz --mask-labels 1", "does not hold"),
        ("--modulus 0 --denoised x.vtu", "only the --output of estimate"),
        ("--modulus 0 --transfer power:0,1:0,1", "power:LEVELS:VALUES:EXPONENT"),
        ("--modulus 0 --transfer power:0,1:0,1:-2", "exponent is -2"),
    ],
)
def test_mistakes_are_named(run, words, complaint):
    status, _, errors = run("--noise", "none", *words.split())
    assert status != 0 and complaint in errors
