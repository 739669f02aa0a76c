"""Quantities that need a load or a matrix of their own, beside those that do not."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import opshift
import pytest
from finite_volumes import Volumes
from numpy.testing import assert_allclose, assert_array_equal
from opshift import GridModel, InputError, estimate, noise
from opshift.quantities import Conductivity, Flow, Resistance, Value

LAW, PLAIN = noise.Gamma(0.3), {"method": "naive", "samples": 0}
K = np.random.default_rng(0).lognormal(0, 1, (7, 9))
DEN, POND = [(0, 0), (1, 0), (1, 1)], [(5, 7), (6, 7)]


def test_other_quantities_are_read_under_a_lone_conductivitys_load():
    model = GridModel.from_cells(K, noise=LAW)
    alone = estimate(model, quantities={"k": Conductivity(0)}, samples=32, rng=0)
    asked = {"v": Value((2, 3)), "k": Conductivity(0), "out": Flow((0, "high")), "mean": np.mean}
    asked |= {"sealed": Flow((1, "low")), "r": Resistance((0, 0), (6, 8)), "j": Conductivity(1)}
    found = estimate(model, quantities=asked, samples=32, rng=0)
    dense = Volumes(K, [1, 1], open_sides=[(0, "low"), (0, "high")])
    x, taken, _ = dense.solve({(0, "low"): 1, (0, "high"): 0})
    assert_allclose(found.plain, dense.field(x))
    assert_array_equal([found.x, found.low], [alone.x, alone.low])
    assert found["v"].value == found.x[2, 3] and found["k"] == alone["k"]
    assert found["out"].plain == pytest.approx(taken[0, "high"]) and found["sealed"].high == 0
    assert found["r"] == estimate(model, quantities={"r": asked["r"]}, samples=32, rng=0)["r"]


@pytest.mark.parametrize("decay", [0.1, np.linspace(0, 1, K.size).reshape(K.shape)])
@pytest.mark.parametrize("ground", [[], [3]])
def test_sites_are_merged_for_their_own_pair(decay, ground):
    regions, merged = np.zeros((2, *K.shape), int)
    regions[6, 5:8], regions[3, 3:5] = 3, 8  # the pond overlaps the first
    merged[:], merged[5, 7], merged[tuple(np.transpose(DEN))] = regions, 3, 1
    model = GridModel.from_cells(
        K, noise=LAW, regions=regions, ground=ground, no_flow=[0, 1], decay=decay, spacing=(2, 3)
    )
    asked = {"sites": Resistance(DEN, POND), "mask": Resistance(merged == 1, 3)}
    found = estimate(model, quantities=asked | {"cells": Resistance((0, 0), (1, 1))}, **PLAIN)
    dense = Volumes(K, [2, 3], regions=merged)
    x, _, currents = dense.solve(dict.fromkeys(ground, 0), totals={1: 1, 3: -1}, decay=decay)
    assert found["sites"].value == pytest.approx(x[1] - x[3]) and found["cells"].value > 0
    assert found["mask"].value > found["sites"].value
    kept = pickle.loads(pickle.dumps(found))
    assert_allclose(kept["sites"].currents, dense.field(currents))
    assert_allclose(found.currents, sum(q.currents for q in found.quantities.values()))


def test_sites_get_the_intervals_of_regions_wherever_they_run():
    regions = np.zeros(K.shape, int)
    regions[tuple(np.transpose(DEN))], regions[tuple(np.transpose(POND))] = 1, 2
    closed = {"noise": LAW, "no_flow": [0, 1], "floating": True}
    whole = GridModel.from_cells(K, regions=regions, **closed)
    expected = estimate(whole, quantities={"r": Resistance(1, 2)}, rng=0)["r"]
    asked = {"quantities": {"k": Conductivity(1), "r": Resistance(DEN, POND)}, "rng": 0}
    model = GridModel.from_cells(K, **closed)
    with ProcessPoolExecutor(2) as pool:
        remote = estimate(model, **asked, executor=pool)
    assert remote["r"] == estimate(model, **asked)["r"] == expected


def test_a_site_without_active_cells_is_infinitely_far():
    model = GridModel.from_cells(K, noise=LAW, active=np.indices(K.shape)[0] < 5)
    with pytest.warns(opshift.UnjoinedWarning, match="without active cells"):
        assert estimate(model, quantities={"r": Resistance(DEN, POND)})["r"].low == np.inf


def test_the_currents_of_more_pairs_than_are_kept():
    model = GridModel.from_cells(K, noise=LAW)
    pairs = {k: Resistance(0, k) for k in range(1, 40)}
    many, few = (estimate(model, quantities=q, samples=0) for q in (pairs, {9: pairs[9]}))
    assert_allclose(many[9].currents, few[9].currents)


@pytest.mark.parametrize(
    "site, words",
    [
        ([(0, 0), (7, 0)], "the grid has the shape"),
        ([(0, 0, 0)], "2 indices"),
        (K[1:] > 1, "shape"),
    ],
)
def test_mistakes(site, words):
    with pytest.raises(InputError, match=words):
        estimate(GridModel.from_cells(K, noise=LAW), quantities=Resistance(site, POND))


def test_a_load_that_cannot_be_lent_is_asked_for():
    regions = np.zeros((8, 8), int)
    regions[2, 2] = 1
    law = noise.Gamma(0.1)
    model = GridModel.from_cells(np.ones((8, 8)), noise=law, regions=regions, ground=[1])
    for boundary in None, {}:
        with pytest.raises(InputError, match="some quantities need a load"):
            estimate(model, boundary=boundary, quantities=[Conductivity(0), Value((4, 4))])


def test_every_unjoined_pair_is_named():
    active = np.ones((6, 7), bool)
    active[:, 3] = False
    options = {"active": active, "no_flow": [0, 1], "floating": True}
    model = GridModel.from_cells(np.ones((6, 7)), noise=noise.Gamma(0), **options)
    pairs = [Resistance((1, 1), (1, 5)), Resistance([(3, 1), (3, 2)], (3, 5))]
    with pytest.warns(opshift.UnjoinedWarning) as caught:
        estimate(model, quantities=pairs)
    assert {node for w in caught for node in w.message.nodes} == {(1, 1), (1, 5), (3, 1), (3, 5)}


def test_a_site_is_not_taken_from_nonzero():
    model = GridModel.from_cells(np.ones((4, 4)), noise=noise.Gamma(0))
    with pytest.raises(InputError, match="pass the mask itself"):
        estimate(model, quantities=[Resistance(np.nonzero(np.eye(4, k=2)), (3, 0))])
