import numpy as np
import opshift
import pytest
from opshift import noise
from scipy import stats

COUNT = 100_000


def factors(law, seed=0):
    return opshift.GridModel(COUNT - 1, 2.0, noise=law, decay=1.0).draw(seed).parameters / 2


@pytest.mark.parametrize(
    "law, distribution",
    [
        (noise.Gamma(0.45), stats.gamma(0.45**-2, scale=0.45**2)),
        (noise.Gamma(0.01), stats.gamma(1e4, scale=1e-4)),
        (noise.Gamma(1.5), stats.gamma(1.5**-2, scale=1.5**2)),
        (noise.LogNormal(0.8), stats.lognorm(np.sqrt(np.log(1.64)), scale=1.64**-0.5)),
        (noise.Uniform(0.3), stats.uniform(1 - 0.3 * 3**0.5, 0.6 * 3**0.5)),
    ],
)
def test_continuous_laws_match_scipy(law, distribution, instruction_set):
    assert distribution.stats() == pytest.approx((1, law.std**2))
    assert stats.kstest(factors(law), distribution.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    "law, values, chance",
    [(noise.TwoPoint(0.5), [0.5, 1.5], 0.5), (noise.Bernoulli(0.8), [0, 1.25], 0.8)],
)
def test_discrete_laws(law, values, chance, instruction_set):
    found, counts = np.unique(factors(law), return_counts=True)
    assert found.tolist() == values
    assert stats.binomtest(counts[1], COUNT, chance).pvalue > 1e-4


def assert_counts_follow(counts, distribution):
    """Spread over their steps, the distribution function's values are uniform."""
    below, chance = distribution.cdf(counts - 1), distribution.pmf(counts)
    uniform = below + chance * np.random.default_rng(0).random(len(counts))
    assert stats.kstest(uniform, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("mean", [0.05, 3, 24, 25, 400, 1e9])
def test_poisson_counts(mean):
    assert_counts_follow(np.round(mean * factors(noise.Poisson(2 / mean))), stats.poisson(mean))


@pytest.mark.parametrize("trials, chance", [(5, 0.3), (60, 0.45), (1e4, 0.999), (8e14, 0.25)])
def test_binomial_counts(trials, chance):
    states = np.arange(20_000)
    edges = np.r_[np.c_[states, states], np.c_[states, 0 * states - 1]]
    counts = np.repeat([trials * chance, trials - trials * chance], len(states))
    drawn = opshift.MarkovModel.from_edges(edges, counts, discount=0.5, ground=-1).draw(0)
    stays = np.round(drawn.parameters[drawn.edges[:, 1] >= 0])
    if trials < 1e9:
        assert_counts_follow(stays, stats.binom(trials, chance))
    else:
        law = stats.norm(trials * chance, np.sqrt(trials * chance * (1 - chance)))
        assert stats.kstest(stays, law.cdf).pvalue > 1e-4


def test_neighbours_and_seeds_are_uncorrelated():
    first, second = factors(noise.Gamma(0.3), 0), factors(noise.Gamma(0.3), 1)
    for a, b in (first[1:], first[:-1]), (first, second), (first[1:], second[:-1]):
        assert abs(np.corrcoef(a, b)[0, 1]) < 4 / np.sqrt(COUNT)


@pytest.mark.parametrize("law", [noise.Gamma, noise.LogNormal, noise.Uniform, noise.TwoPoint])
def test_std_per_parameter(law):
    drawn = factors(law(np.tile([0.0, 0.3], COUNT // 2)))
    assert (drawn[::2] == 1).all()
    np.testing.assert_array_equal(drawn[1::2], factors(law(0.3))[1::2])


@pytest.mark.parametrize(
    "law, value, words",
    [
        (noise.TwoPoint, 1.0, "std is 1; .*negative"),
        (noise.Uniform, [0.1, 0.6], r"std\[1\] is 0.6; .*negative"),
        (noise.Gamma, -0.1, "std is -0.1"),
        (noise.LogNormal, np.nan, "std is nan"),
        (noise.Gamma, "wide", "std must hold real numbers"),
        (noise.Gamma, [], "got none"),
        (noise.Bernoulli, 0, "keep is 0"),
        (noise.Bernoulli, 1.1, "keep is 1.1"),
    ],
)
def test_bad_settings(law, value, words):
    with pytest.raises(opshift.InputError, match=words):
        law(value)
