"""Learning a scan's noise, and repeats with the faults that real ones have."""

import pickle
import warnings

import fields
import numpy as np
import opshift
import pytest
import repeats
import truths
from opshift import GraphModel, GridModel, InputError, RepeatsWarning, noise
from scipy import stats
from scipy.ndimage import gaussian_filter

SOLID = 1.0 * (truths.smooth_field((32, 32, 32), 3) > 1)
WIDTH = 1.06  # of the filter that correlates neighbours by exp(-1 / (4 WIDTH^2)) = 0.8


def errors(seed, width=0.0, shape=SOLID.shape):
    rng = np.random.default_rng(100 + seed)  # the fields were made from seed 0
    field = gaussian_filter(rng.standard_normal(shape), width, mode="wrap")
    return field / field.std()


def learned(scans):
    mean, law = noise.learn(scans)
    return GridModel.from_cells(mean, noise=law, transfer=np.ones_like)


def drawn_errors(model, truth, seed=0):
    return model.with_parameters(truth).draw(seed).parameters.reshape(truth.shape) - truth


def neighbours(field, axis):
    return np.mean(field * np.roll(field, 1, axis)) / np.mean(field**2)


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("width", [0, WIDTH])
@pytest.mark.parametrize("dark", [0, 3], ids=["signed", "positive"])
def test_the_size_and_spectrum_of_noise_that_adds(dark, width, count):
    model = learned([dark + SOLID + 0.25 * errors(k, (0, width, width)) for k in range(count)])
    fit = model.noise.fit
    assert fit["additive"] and not fit["counts"] and "adds" in str(model.noise)
    assert abs(fit["constant"] / 0.25 - 1) < 4 * fit["error"] < 0.3
    drawn = drawn_errors(model, dark + SOLID)
    chance = 4 * np.sqrt(7 / SOLID.size)  # seven correlated cells count as one
    assert drawn.std() == pytest.approx(fit["constant"] / np.sqrt(count), rel=chance)
    # One scan's correlations are 1 - (a difference's variance) / (the learned variance).
    slack = chance + (count == 1) * 2 * fit["error"]
    wanted = [0, *[0.8 * 31 / 32 * (width > 0)] * 2]
    assert [neighbours(drawn, axis) for axis in range(3)] == pytest.approx(wanted, abs=slack)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("highest", [np.inf, 200])
def test_clipped_values_are_not_counts(highest, whole, count):
    scans = [np.clip(200 * SOLID + 40 * errors(k), 0, highest) for k in range(count)]
    model = learned(list(np.round(scans) if whole else scans))
    fit = model.noise.fit
    assert fit["additive"] and (fit["lowest"], fit["highest"]) == (0, highest)
    assert abs(fit["constant"] / 40 - 1) < 3 * fit["error"]
    dark = drawn_errors(model, 200 * SOLID)[SOLID == 0]
    assert dark.mean() == pytest.approx(
        fit["constant"] * stats.norm.pdf(0), abs=4 * stats.sem(dark)
    )


def test_a_constant_beside_a_variance_that_grows():
    truth = truths.smooth_field((120, 120), 6, 0.7)
    stds = np.sqrt(0.3**2 + 0.05 * truth)
    fit = learned([truth + stds * errors(k, 0, truth.shape) for k in range(3)]).noise.fit
    found = fit["constant"] ** 2 + fit["unit"] * truth + (fit["std"] * truth) ** 2
    # Each of eight bins has a variance with a relative error of 2.4%.
    assert np.median(np.abs(found / stds**2 - 1)) < 0.05 and fit["unit"] + fit["std"] > 0


def test_real_scans_and_their_noisier_slice(data):
    scans = np.load(truths.DATA / "scans/beads.npy").astype(float)
    with pytest.warns(RepeatsWarning, match="level varies"):
        model, truth = learned(list(scans[:2])), scans[2:].mean(axis=0)
    drawn = np.array([drawn_errors(model, truth, seed) for seed in range(8)])
    real = (scans[0] - scans[1]).var(axis=(1, 2)) / 4
    assert real[1] > 2 * np.median(real)
    np.testing.assert_allclose(drawn.var(axis=(0, 2, 3)), real, rtol=3 * np.sqrt(2 / 56**2))
    assert neighbours(drawn, 3) == pytest.approx(neighbours(scans[2] - scans[3], 2), abs=0.04)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(
    "law",
    [
        noise.Gamma(0.05),
        noise.Gamma(1.0),
        noise.Uniform(0.4),
        noise.Poisson(1),
        noise.Poisson(0.05),
    ],
    ids=repr,
)
def test_factors_and_counts_keep_their_laws_and_means(law, count):
    for field in truths.smooth_field((48, 48), 4), fields.independent((40, 40)), np.ones((30, 30)):
        truth = GridModel.from_cells(field, noise=law, decay=1)
        scans = [truth.draw(k).parameters.reshape(field.shape) for k in range(count)]
        model = learned(scans)
        assert not model.noise.fit["additive"]
        np.testing.assert_allclose(model.parameters, np.mean(scans, axis=0).ravel())


def test_segmented_images_are_refused_but_sparse_counts_are_not():
    for count in 1, 2:
        with pytest.raises(InputError, match="grey values") as caught:
            learned([SOLID + 0.3 * errors(k) > 0.5 for k in range(count)])
        assert caught.value.code == "segmented"
    rng, edges = np.random.default_rng(0), fields.attachment(fields.GAMMA, 300).edges
    assert learned(list(1.0 * (rng.random((2, 40, 40)) < 0.1))).noise.fit["counts"]
    mean, law = noise.learn(list(1.0 * (rng.random((2, len(edges))) < 0.2)))
    assert GraphModel(edges, mean, noise=law, decay=1, possible="listed").noise.fit["counts"]


@pytest.mark.filterwarnings("ignore:the repeats are identical")
@pytest.mark.parametrize("order", [(0, 1, 0), (0, 0)])
@pytest.mark.parametrize("adds", [False, True])
def test_a_repeat_given_twice_is_refused(adds, order):
    scanner = repeats.Scanner(np.random.default_rng(0), adds)
    scans = scanner.scan(), scanner.scan()
    with pytest.raises(InputError, match="once") as caught:
        learned([scans[k] for k in order])
    assert caught.value.code == "twice"


def test_negative_values_need_a_grid_of_cells():
    graph = fields.attachment(fields.GAMMA, 100)
    table = graph.parameters + np.random.default_rng(0).normal(size=(2, len(graph.edges)))
    mean, law = noise.learn(list(table))
    with pytest.raises(InputError, match=r"negative.*Additive"):
        GraphModel(graph.edges, mean, noise=law, ground=0)


@pytest.mark.parametrize("adds", [False, True])
@pytest.mark.parametrize(
    "fault, code",
    [
        ("1% hot pixels", "stray_pixels"),
        ("1% dead pixels", "stray_pixels"),
        ("shifted by one pixel", "shift"),
        ("rings", "rings"),
        ("long-range correlation", "long_range"),
        ("Rician", "magnitude"),
    ],
)
def test_a_fault_is_named(fault, code, adds):
    scanners = [repeats.Scanner(np.random.default_rng(seed), adds) for seed in range(500, 520)]
    named = sum(code in repeats.learned(scanner, fault)[2] for scanner in scanners)
    assert named >= stats.binom.ppf(0.001, 20, 0.95)


@pytest.mark.parametrize("adds", [False, True])
@pytest.mark.parametrize("fault", [name for name in repeats.FAULTS if name.startswith("none")])
def test_sound_repeats_seldom_warn(fault, adds):
    scanners = [repeats.Scanner(np.random.default_rng(seed), adds) for seed in range(500, 600)]
    assert sum(bool(repeats.learned(scanner, fault)[2]) for scanner in scanners) <= 5


def test_a_shift_and_strays_are_mended_in_three_dimensions():
    shape = 28, 28, 28
    first = SOLID[2:30, 2:30, 2:30] + 0.1 * errors(0, 0, shape)
    second = SOLID[1:29, 2:30, 4:32] + 0.1 * errors(1, 0, shape)
    spoiled = first.copy()
    spoiled[5, 6, 7] = 9
    with pytest.warns(RepeatsWarning) as given:
        mean, _ = noise.learn([spoiled, second])
    assert [w.message.code for w in given] == ["shift", "stray_pixels"]
    assert "(1, 0, -2)" in str(given[0].message)
    wanted = first.copy()
    wanted[:-1, :, 2:] = (first[:-1, :, 2:] + second[1:, :, :-2]) / 2
    wanted[5, 6, 7] = second[6, 6, 5]
    np.testing.assert_allclose(mean, wanted, atol=1e-12)


@pytest.mark.parametrize("adds", [False, True])
def test_gains_are_no_noise_but_move_the_whole_mean(adds):
    scanner = repeats.Scanner(np.random.default_rng(1), adds)
    scans = [0.9 * scanner.scan(), 1.1 * scanner.scan()]
    with pytest.warns(RepeatsWarning, match="gains, which scatter by 1[2-6]%"):
        model = learned(scans)
    fit = model.noise.fit
    found = fit["constant"] / 0.15 if adds else fit["std"] / np.sqrt(np.expm1(0.3**2))
    assert found == pytest.approx(1, abs=4 * fit["error"])
    totals = [model.draw(seed).parameters.sum() / model.parameters.sum() for seed in range(100)]
    assert np.std(totals) > 0.1  # the standard error of the mean of 0.9 and 1.1
    again = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(again.draw(3).parameters, model.draw(3).parameters)


@pytest.mark.parametrize("adds", [False, True])
def test_the_law_follows_a_level_that_varies(adds):
    scanner = repeats.Scanner(np.random.default_rng(2), adds)
    _, model, codes = repeats.learned(scanner, "a level that varies")
    assert "uneven_level" in codes
    drawn = np.array([drawn_errors(model, scanner.truth, seed) for seed in range(20)])
    stds = (drawn if adds else drawn / scanner.truth).std(axis=(0, 1))
    assert stds[-12:].mean() > 2.5 * stds[:12].mean()  # the true ratio is 3.6


@pytest.mark.parametrize("fault", ["1% dead pixels", "shifted by (1, 2) pixels", "Rician"])
def test_mended_repeats_are_covered(fault):
    found = repeats.score(fault, False, range(600, 630))
    assert found.error < 0.6 and 30 * found.covered >= stats.binom.ppf(0.002, 30, 0.85)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("shape", [(500,), (1, 500), (2, 300), (25, 25), (3, 20, 20), (4, 4)])
def test_odd_scans_give_a_law_or_a_clear_error(shape, count):
    rng = np.random.default_rng(0)
    scans = rng.normal(size=(count, *shape))
    half = np.zeros(scans.shape, bool)
    half[-1].flat[::2] = True
    odd = scans, 0 * scans - 1, 1e-200 * scans, 1e200 * scans, scans.round(), scans.clip(1)
    for given in *odd, np.ma.array(scans, mask=half):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", opshift.OpshiftWarning)
            try:
                model = learned(list(given))
            except InputError:
                continue
        assert np.isfinite(model.draw(0).parameters).all()
