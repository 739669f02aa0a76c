import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import opshift
import pytest
from opshift import noise
from reference import assert_near
from scipy import stats


def star(law, weights=1.0, leaves=200, decay=0.0):
    return opshift.GraphModel(
        [(0, i + 1) for i in range(leaves)], weights, noise=law, ground=0, decay=decay
    )


def test_poisson_counts():
    counts = np.arange(200)
    chance, ratio = stats.poisson(3).pmf(counts), (0.5 * counts + 1) / 2.5
    exact = 1 - (chance / ratio).sum() / (chance / ratio**2).sum()
    assert_near(
        opshift.shift(star(noise.Poisson(0.5), 1.5, decay=1), samples=400, rng=0).report, exact
    )


def test_resampling_draws_rows_in_proportion():
    model = star(noise.Resample(10), [0, 1, 3], leaves=3, decay=1)
    draws = np.array([model.draw(seed).parameters for seed in range(500)])
    np.testing.assert_allclose(draws.sum(axis=1), 4)
    assert not draws[:, 0].any()
    assert stats.binomtest(round(draws[:, 1].sum() / 0.4), 5000, 0.25).pvalue > 1e-4


@pytest.mark.parametrize(
    "law", [stats.invgamma(6, scale=5), stats.uniform(0.4, 0.9)], ids=["unbiased", "biased"]
)
def test_scipy_distributions(law):
    exact = 1 - law.expect(lambda z: 1 / z) / law.expect(lambda z: z**-2)
    assert_near(opshift.shift(star(noise.Distribution(law)), samples=300, rng=0).report, exact)


@pytest.mark.filterwarnings("ignore::opshift.NearlySingularWarning")
@pytest.mark.parametrize("seed", range(3))
def test_a_heavy_inverse_is_recognised(seed):
    """From the law, whatever is drawn: a gamma's E[1 / z²] is finite for shapes above 2."""
    heavy, light = (noise.Distribution(stats.gamma(k, scale=1 / k)) for k in (1, 3))
    with pytest.warns(opshift.InfiniteMomentWarning):
        opshift.shift(star(heavy), samples=8, rng=seed)
    opshift.shift(star(light), samples=8, rng=seed)  # any other warning is an error


@pytest.mark.parametrize("length", [0.01, 3.0])
def test_correlated_noise_has_its_covariance(length):
    count, variance = 3000, np.log(1.25)
    model = opshift.GridModel((6, 5), noise=noise.CorrelatedLogNormal(0.5, length), spacing=(1, 2))
    logs = np.log([model.draw(seed).parameters for seed in range(count)])
    places = np.array(
        [(i, 2 * j + 1) for i, j in np.ndindex(7, 5)]
        + [(i + 0.5, 2 * j) for i, j in np.ndindex(6, 6)]
    )
    expected = np.exp(-((places[:, np.newaxis] - places) ** 2).sum(axis=2) / (2 * length**2))
    assert np.abs(np.cov(logs.T) / variance - expected).max() < 5 * np.sqrt(2 / count)
    assert np.abs(logs.mean(axis=0) + variance / 2).max() < 5 * np.sqrt(variance / count)


def test_correlated_noise_on_cells():
    truth = opshift.GridModel.from_cells(
        np.ones((12, 10, 8)), noise=noise.CorrelatedLogNormal(0.6, 1.5)
    )
    table = opshift.evaluate(truth, ["naive", "es", "blend"], trials=6, rng=0)
    assert table["blend"].energy_error < table["es"].energy_error < table["naive"].energy_error


def test_repeats_give_the_mean_and_its_standard_error():
    measured = np.random.default_rng(0).gamma(9, size=(5, 4, 3))
    mean, law = noise.from_repeats(measured)
    np.testing.assert_allclose(mean, measured.mean(axis=0))
    biased = np.mean((stats.sem(measured) / mean) ** 2)  # u / (1 + u)
    pooled = noise.from_repeats(measured, pooled=True)[1].std
    assert pooled**2 == pytest.approx(biased / (1 - biased))
    np.testing.assert_allclose(law.std, pooled)  # they differ by chance alone
    assert opshift.shift(opshift.GridModel.from_cells(mean, noise=law), rng=0).report.beta > 0


def test_the_manuals_cython_law_compiles_and_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "noise.md").read_text("utf-8")
    (tmp_path / "my_law.pyx").write_text(re.search(r"```cython\n(.*?)```", page, re.S)[1])
    search = {"PYTHONPATH": str(Path(opshift.__file__).parents[1]), "CFLAGS": "-O0"}
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-i", "my_law.pyx"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | search, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    model = star(noise.Compiled("my_law.law", [0.5], unbiased=True, positive=True))
    one, two = (
        opshift.shift(m, samples=400, rng=0, threads=n).report
        for m, n in ((model, 1), (pickle.loads(pickle.dumps(model)), 2))
    )
    assert one.beta == two.beta
    assert_near(one, 0.4)
    with pytest.raises(opshift.InputError, match="returned 1"):
        opshift.shift(star(noise.Compiled("my_law.law", [1.5])))


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: noise.Distribution(stats.norm(1, 0.1)), "negative"),
        (lambda: noise.Distribution(stats.gamma), "parameters set"),
        (lambda: noise.CorrelatedLogNormal(0.3, 2), "needs a GridModel"),
        (lambda: noise.Custom(lambda p, rng: p[1:]), "result of noise has shape"),
        (lambda: noise.Custom(lambda p, rng: p * np.nan), r"noise\[0\] is nan"),
        (lambda: noise.Custom(lambda p, rng: -p), r"sample 0, parameters\[0\] is -1"),
        (lambda: noise.Compiled("os.path"), "result of export"),
        (lambda: noise.from_repeats(np.ones((1, 5))), "two repeats"),
    ],
)
def test_bad_laws(make, words):
    with pytest.raises(opshift.InputError, match=words):
        opshift.shift(star(make()))


LAWS = {
    "frozen": lambda: stats.uniform(0.5, 1),
    "unfrozen": lambda: stats.rayleigh,
    "histogram": lambda: stats.rv_histogram(([1, 2, 1], [0.5, 0.8, 1.2, 1.5]), density=False),
    "values": lambda: stats.rv_discrete(values=([0.5, 1.25], [1 / 3, 2 / 3])),
    "frozen values": lambda: stats.rv_discrete(values=([0, 1], [0.5, 0.5]))(loc=0.5),
    "discrete, loc by name": lambda: stats.bernoulli(p=0.5, loc=0.5),
    "discrete, loc by position": lambda: stats.binom(2, 0.25, 0.5),
    "new": lambda: stats.Uniform(a=0.5, b=1.5),
    "transformed": lambda: stats.exp(0.2 * stats.Normal()),
    "mixture": lambda: stats.Mixture([stats.Uniform(a=0.5, b=1), stats.Uniform(a=1.2, b=1.5)]),
    "new discrete": lambda: stats.make_distribution(stats.logser)(p=0.3),
}


@pytest.mark.parametrize("kind", LAWS)
def test_every_kind_of_scipy_law(kind):
    try:
        law = LAWS[kind]()
    except (AttributeError, ValueError, NotImplementedError):
        pytest.skip("this SciPy lacks it")
    mean, variance = law.mean(), law.var() if hasattr(law, "var") else law.variance()
    factors = noise.Distribution(law)
    drawn = star(factors, leaves=4000).draw(0).parameters
    assert abs(drawn.mean() - mean) < 4 * np.sqrt(variance / 4000)
    assert drawn.var() == pytest.approx(variance, rel=0.25)
    logs, chances = factors._table()()
    assert chances.sum() == pytest.approx(1)
    assert chances @ np.exp(logs) == pytest.approx(mean, rel=5e-3)
    assert chances @ (np.exp(logs) - mean) ** 2 == pytest.approx(variance, rel=2e-2)


def test_a_law_of_the_users_counts_as_a_function_of_theirs():
    class Flat(type(stats.uniform)):
        pass

    assert noise.Distribution(Flat(a=0, b=1)(0.5))._calls_user
    assert not noise.Distribution(stats.uniform(0.5))._calls_user
