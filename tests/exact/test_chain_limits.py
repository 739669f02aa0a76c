"""The ranges of a chain's solutions, and chains that are long or are asked many questions."""

import tracemalloc

import numpy as np
import pytest
from opshift import MarkovModel, estimate, stationary
from opshift.quantities import Linear, Value

QUICK_EXITS = [[1, 0, 7], [0, 1, 9], [0, 0, 0]]


@pytest.mark.parametrize("method", ["posterior", "naive"])
@pytest.mark.parametrize("step", [1, 2.5, -1])
def test_a_passage_takes_at_least_one_step(step, method):
    chain = MarkovModel(QUICK_EXITS, ground=2)
    asked = {"first": Value(0), "mean": Linear([0.5, 0.5])}
    found = estimate(chain, np.full(2, step), quantities=asked, method=method, level=0.99, rng=0)
    for own in found, *found.quantities.values():
        assert np.min(np.array([own.low, own.high]) / step) >= 1
        assert np.all(own.low < own.high)


def test_a_discounted_reward_lies_between_the_least_and_the_greatest_for_ever():
    chain = MarkovModel([[9, 1], [1, 9]], discount=0.5)
    found = estimate(chain, [3, 4], level=0.999, rng=0)
    assert found.low.min() >= 6 and found.high.max() <= 8
    assert found.plain == pytest.approx(np.linalg.solve(chain.matrix().toarray(), [3, 4]))


def test_a_long_reversible_ring_has_the_likeliest_balanced_flows():
    """They are the fixed point of X_ij = (C_ij + C_ji) / (C_i / X_i + C_j / X_j)."""
    n = 2000
    ring = np.c_[np.arange(n), np.roll(np.arange(n), -1)]
    edges, counts = np.r_[ring, ring[:, ::-1]], np.random.default_rng(0).integers(20, 40, 2 * n)
    chain = MarkovModel.from_edges(edges, counts, reversible=True)
    shares = stationary(chain, method="naive", samples=0).x
    flows = -chain.matrix()[edges[:, 0], edges[:, 1]] * shares[edges[:, 0]]
    rates = np.bincount(edges[:, 0], counts) / shares
    assert flows == pytest.approx((counts + np.roll(counts, n)) / rates[edges].sum(1), 1e-8, 0)


def test_many_small_sets_take_little_memory():
    n = 3000
    states = np.arange(n)
    edges = np.r_[np.c_[states, states], np.c_[states, np.roll(states, 1)]]
    chain = MarkovModel.from_edges(edges, np.random.default_rng(0).integers(20, 40, 2 * n))
    sets = {k: [k, k - 1, k] for k in range(1, n)}
    tracemalloc.start()
    found = stationary(chain, quantities=sets, method="naive", samples=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n  # a dense vector for each set would take eight times this
    values = [share.value for share in found.quantities.values()]
    assert values == pytest.approx(found.x[1:] + found.x[:-1])
