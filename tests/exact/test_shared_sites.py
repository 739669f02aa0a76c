"""Many pairs of sites share one matrix, and each gets what a merged matrix of its own gives."""

import itertools

import numpy as np
import pytest
from finite_volumes import Volumes
from numpy.testing import assert_allclose
from opshift import GridModel, UnjoinedWarning, estimate, noise
from opshift.quantities import Resistance

LAW, PLAIN = noise.Gamma(0.3), {"method": "naive", "samples": 0}
CLOSED = {"no_flow": [0, 1], "floating": True}
SHAPE = 16, 14


def block(rows, columns):
    mask = np.zeros(SHAPE, bool)
    mask[rows, columns] = True
    return mask


# One has an interior, two touch, one is in two pieces, and one is a single cell.
SITES = [
    block(slice(0, 3), slice(0, 4)),
    block(slice(6, 9), slice(5, 8)),
    block(slice(9, 10), slice(5, 8)),
    block([2, 14], [12, 1]),
    block(15, 13),
    block(slice(12, 14), slice(8, 10)),
]


def field(spread=1.0):
    return np.exp(spread * np.random.default_rng(0).standard_normal(SHAPE))


def all_pairs(sites=SITES):
    numbers = itertools.combinations(range(len(sites)), 2)
    return {(a, b): Resistance(sites[a], sites[b]) for a, b in numbers}


@pytest.mark.parametrize("neighbours", [4, 8])
def test_resistances_and_currents_are_those_of_dense_merged_matrices(neighbours):
    k, total = field(), 0
    model = GridModel.from_cells(k, noise=LAW, neighbours=neighbours, spacing=(2, 3), **CLOSED)
    found = estimate(model, quantities=all_pairs(), **PLAIN)
    for a, b in all_pairs():
        dense = Volumes(k, (2, 3), regions=SITES[a] + 2 * SITES[b], diagonals=neighbours == 8)
        x, _, currents = dense.solve({2: 0}, 0, {1: 1})
        assert found[a, b].value == pytest.approx(x[1], rel=1e-10)
        assert_allclose(found[a, b].currents, dense.field(currents), atol=1e-10)
        total += dense.field(currents)
    assert_allclose(found.currents, total, atol=1e-9)


REGIONS = block(slice(5, 7), slice(3, 6)) + 2 * block(slice(13, 16), 9)
MODELS = {
    "closed": CLOSED,
    "open": {},
    "decay": {"decay": 0.05 * field(), "no_flow": [0, 1]},
    "regions": {"regions": REGIONS, "ground": [2], "no_flow": [0, 1]},
    "widths": {"spacing": [np.linspace(1, 3, SHAPE[0]), 2.0], "neighbours": 8, **CLOSED},
}


@pytest.mark.parametrize("name", MODELS)
def test_each_pair_is_as_if_alone(name):
    """Both see the same samples. Alone, their solves leave errors of up to 5% of their scatter."""
    model = GridModel.from_cells(field(), noise=LAW, **MODELS[name])
    asked = all_pairs() | {"overlapping": Resistance(SITES[1], SITES[1] | SITES[2])}
    together = estimate(model, quantities=asked, samples=16, rng=0)
    for key, pair in asked.items():
        found, alone = (
            together[key],
            estimate(model, quantities={key: pair}, samples=16, rng=0)[key],
        )
        assert found.plain == pytest.approx(alone.plain, rel=1e-10)
        ends = [[one.value, one.low, one.high] for one in (found, alone)]
        assert_allclose(*ends, rtol=0, atol=0.05 * alone.std + 1e-14)
        assert_allclose(found.currents, alone.currents, atol=1e-9)


def test_a_contrast_of_many_powers_of_ten_keeps_its_digits():
    model = GridModel.from_cells(field(5), noise=LAW, **CLOSED)
    together = estimate(model, quantities=all_pairs(), **PLAIN)
    for key, pair in all_pairs().items():
        alone = estimate(model, quantities={key: pair}, **PLAIN)[key]
        assert together[key].value == pytest.approx(alone.value, rel=1e-8)


def test_a_wall_makes_some_pairs_infinite_and_a_site_can_bridge_it():
    k = field()
    k[4] = np.nan
    model = GridModel.from_cells(k, noise=LAW, active=np.isfinite(k), **CLOSED)
    with pytest.warns(UnjoinedWarning):
        together = estimate(model, quantities=all_pairs(), **PLAIN)
    apart = {key for key in all_pairs() if together[key].value == np.inf}
    assert apart == {(0, 1), (0, 2), (0, 4), (0, 5)}
    for key in all_pairs().keys() - apart:
        alone = estimate(model, quantities={key: all_pairs()[key]}, **PLAIN)[key]
        assert together[key].value == pytest.approx(alone.value, rel=1e-10)


def test_other_solvers_and_threads_give_the_same():
    model = GridModel.from_cells(field(), noise=LAW, **CLOSED)
    one, two, iterated = (
        estimate(model, quantities=all_pairs(), samples=16, rng=0, **options)
        for options in ({"threads": 1}, {"threads": 2}, {"solver": "iterative"})
    )
    assert np.array_equal(one.currents, two.currents)
    assert_allclose(one.currents, iterated.currents, atol=1e-6)
    for key in all_pairs():
        assert one[key].low == two[key].low
        assert one[key].low == pytest.approx(iterated[key].low, abs=0.05 * one[key].std)
