"""A chain's stationary distribution, detailed balance, and which states and steps it has."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import chains
import networkx as nx
import numpy as np
import opshift
import pytest
import scipy.sparse as sp
from opshift import InputError, MarkovModel, estimate, noise, stationary
from opshift.quantities import Value
from scipy.special import softmax

SCATTERED = np.round(chains.scattered(40, 60).toarray()) + np.roll(np.eye(40), 1, 1)


def dense_distribution(counts):
    values, vectors = np.linalg.eig((counts / counts.sum(axis=1, keepdims=True)).T)
    vector = vectors[:, values.real.argmax()].real
    return vector / vector.sum()


@pytest.mark.parametrize("counts", [SCATTERED, chains.ring(0, 1, 9, 6), np.ones((1, 1))])
def test_the_distribution_matches_dense_algebra(counts):
    exact, asked = dense_distribution(counts), {"set": {0, len(counts) // 2}, "one": Value(0)}
    for method in "auto", "naive":
        found = stationary(MarkovModel(counts), quantities=asked, method=method, rng=0)
        np.testing.assert_allclose(found.plain, exact)
        assert found["set"].plain == pytest.approx(exact[list(asked["set"])].sum())
        assert found.x.sum() == pytest.approx(1) and found["one"].value == pytest.approx(found.x[0])
        assert (found.low >= 0).all() and (found.low <= found.x).all() and found.high.max() <= 1
    np.testing.assert_allclose(found.x, exact)


def test_quantities_leave_the_distribution_alone():
    chain = MarkovModel([[30, 10, 2], [12, 20, 8], [1, 9, 15]])
    alone = stationary(chain, samples=32, rng=0)
    found = stationary(chain, quantities={"a": [0, 1], "b": [2], "all": np.sum}, samples=32, rng=0)
    np.testing.assert_allclose(found.low, alone.low)
    assert found["a"].low + found["b"].high == pytest.approx(1) == found["all"].low


def test_the_largest_set_keeps_its_ways_to_the_ground():
    counts = np.array([[5, 3, 0, 1, 1], [3, 5, 3, 0, 0], [0, 0, 5, 3, 0], [0] * 5, [0] * 5])
    with pytest.warns(opshift.OpshiftWarning, match=r"1 of 5 states \(4\)"):
        chain = MarkovModel(counts, ground=3, largest_set=True)
    with pytest.raises(InputError, match="outside the largest"):
        estimate(chain, np.ones(3), quantities=Value(4))
    line = MarkovModel(5 * np.eye(4) + 3 * np.eye(4, k=1), ground=3, largest_set=True)
    assert opshift.solve(line, np.ones(3), "naive") == pytest.approx([8, 16 / 3, 8 / 3])


def test_rare_and_passing_states():
    steep = stationary(MarkovModel(chains.queue(1e4, 60, 0.05, 0.5)), samples=0).plain
    np.testing.assert_allclose(steep, 0.9 * 0.1 ** np.arange(60))
    passing = stationary(MarkovModel([[50, 5, 0], [0, 6, 2], [0, 4, 4]]), rng=0)
    assert passing.plain == pytest.approx([0, 2 / 3, 1 / 3]) and passing.high[0] == 0


def ladder(ups):
    """A hundred steps from each state, of which so many go up and the rest go down."""
    ups = np.asarray(ups, float)
    counts = np.diag(ups[:-1], 1) + np.diag(100 - ups[1:], -1)
    counts[0, 0], counts[-1, -1] = 100 - ups[0], ups[-1]
    return counts


def exact_shares(ups):
    """By detailed balance, for each row of `ups`."""
    logs = np.cumsum(np.log(ups[..., :-1] / (100 - ups[..., 1:])), axis=-1)
    return softmax(np.insert(logs, 0, 0, axis=-1), axis=-1)


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize(
    "ups",
    [[90] * 50, [90] * 400, [30] * 500 + [90] * 400, [30] * 60 + [70] * 60],
    ids=["short", "long", "with a trap", "two deep wells"],
)
def test_rare_states_and_their_order_do_not_matter(ups, flip):
    ups, top = np.array(ups), len(ups) - 1
    chain = MarkovModel(ladder(ups)[::flip, ::flip], nodes=np.arange(len(ups))[::flip])
    asked = {"ratio": lambda x: np.log(x[::flip][top] / x[::flip][top - 1]), "top": Value(top)}
    found = stationary(chain, quantities=asked, method="naive", samples=200, rng=0)
    assert found["top"].plain == pytest.approx(exact_shares(ups)[top])
    draws = exact_shares(
        np.random.default_rng(0).binomial(100, ups / 100, (4000, len(ups))).clip(1, 99)
    )
    spread = np.log(draws[:, top] / draws[:, top - 1]).std()
    assert found["ratio"].std == pytest.approx(spread, rel=4 / np.sqrt(2 * 200))
    found = stationary(chain, quantities=asked, rng=0)["top"]
    spread = draws[:, top].std()
    assert abs(found.value - found.plain) < 3 * spread and found.high - found.low > spread


def test_a_passage_time_that_dwarfs_a_step():
    ups = np.array([30] * 60)
    found = estimate(MarkovModel(ladder(ups), ground=59), np.ones(59), method="naive", rng=0)
    draws = np.random.default_rng(0).binomial(100, ups / 100, (4000, 60))
    shares = exact_shares(draws)
    times = (np.cumsum(shares, axis=1) / (shares * draws / 100))[:, :-1].sum(axis=1)
    reach = np.log(found.high[0] / found.low[0]) / 2
    assert reach == pytest.approx(1.7 * np.log(times).std(), rel=4 / np.sqrt(2 * 32))


@pytest.mark.parametrize("restart", [None, np.arange(40.0)])
def test_pagerank_matches_networkx(restart):
    weights = None if restart is None else dict(enumerate(restart))
    graph = nx.from_numpy_array(SCATTERED, create_using=nx.DiGraph)
    exact = nx.pagerank(graph, 0.85, weights, tol=1e-14, max_iter=1000)
    found = stationary(MarkovModel(SCATTERED, discount=0.85), restart=restart, rng=0)
    np.testing.assert_allclose(found.plain, list(exact.values()), rtol=1e-8)


def test_workers_give_the_same():
    chain = MarkovModel.from_trajectories(chains.walk(SCATTERED, 3000, 0), reversible=True)
    with ProcessPoolExecutor(2) as pool:
        remote = stationary(pickle.loads(pickle.dumps(chain)), rng=0, executor=pool)
    np.testing.assert_array_equal(remote.low, stationary(chain, rng=0, threads=1).low)


@pytest.mark.parametrize(
    "counts", [SCATTERED, chains.queue(50, 200, 0.35, 0.3) + np.eye(200, k=2)], ids=["wide", "long"]
)
def test_detailed_balance_matches_deeptime(counts):
    found = MarkovModel(counts, reversible=True)
    steps = np.eye(len(counts)) - found.matrix().toarray()
    flows = stationary(found, samples=0).plain[:, np.newaxis] * steps
    np.testing.assert_allclose(flows, flows.T, rtol=1e-8)
    # The likeliest chain solves this equation (Trendelkamp-Schroer and others, 2015).
    ratios = counts.sum(axis=1) / flows.sum(axis=1)
    np.testing.assert_allclose(flows * np.add.outer(ratios, ratios), counts + counts.T, atol=1e-7)
    if len(counts) < 100:
        msm = pytest.importorskip("deeptime.markov.msm")
        theirs = msm.MaximumLikelihoodMSM(reversible=True, maxerr=1e-13).fit_fetch(counts)
        np.testing.assert_allclose(steps, theirs.transition_matrix, atol=1e-9)
        passage = MarkovModel(counts, reversible=True, ground=0)
        times = estimate(passage, np.ones(39), rng=0).plain
        np.testing.assert_allclose(times, [theirs.mfpt([k], [0]) for k in range(1, 40)], rtol=1e-7)


def test_a_state_that_was_never_left_stays_absorbing():
    for reversible in False, True:
        game = MarkovModel(chains.ruin(20), discount=0.99, reversible=reversible)
        assert estimate(game, np.eye(5)[4], rng=0).x[[0, 4]] == pytest.approx([0, 100], abs=1e-9)
        assert opshift.solve(game, np.eye(5)[4])[[0, 4]] == pytest.approx([0, 100], abs=1e-9)


def test_possible_transitions():
    def pairs(possible):
        steps = [tuple(pair) for pair in ("ab", "ba", "bc", "cb", "ca")]
        return " ".join(map("".join, MarkovModel.from_edges(steps, possible=possible).edges))

    assert pairs("listed") == "ab ba bc ca cb" and pairs(None) == "ab ac ba bc ca cb"
    assert pairs([("c", "c")]) == "ab ba bc ca cb cc" and len(pairs("all").split()) == 9


@pytest.mark.parametrize("seed", range(8))
def test_the_largest_set_matches_scipy(seed):
    counts = 1.0 * (np.random.default_rng(seed).random((50, 50)) < 0.05)
    sets = sp.csgraph.connected_components(counts, connection="strong")[1]
    kept = np.flatnonzero(sets == np.bincount(sets).argmax())
    with pytest.warns(opshift.OpshiftWarning, match=f"{50 - len(kept)} of 50 states"):
        chain = MarkovModel(counts, largest_set=True)
    assert chain.nodes.tolist() == kept.tolist() and len(chain.dropped) == 50 - len(kept)
    exact = dense_distribution(counts[np.ix_(kept, kept)])
    np.testing.assert_allclose(stationary(chain, samples=0).plain, exact)


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: stationary(MarkovModel(chains.ruin(20))), "no one stationary distribution"),
        (lambda: stationary(MarkovModel(SCATTERED, ground=0)), "without ground"),
        (lambda: stationary(MarkovModel(SCATTERED), restart=np.ones(40)), "needs a chain with a"),
        (lambda: stationary(MarkovModel(SCATTERED, discount=0.5), restart=np.zeros(40)), "zero"),
        (lambda: stationary(MarkovModel(SCATTERED), method="gs"), "method is gs"),
        (lambda: stationary(MarkovModel(SCATTERED), quantities={"s": [99]}), "names node 99"),
        (lambda: stationary(opshift.GridModel(3, noise=noise.Gamma(0.1))), "MarkovModel"),
        (lambda: estimate(MarkovModel(SCATTERED), np.ones(40)), "ground a state"),
        (lambda: opshift.shift(MarkovModel(SCATTERED)), "ground a state"),
        (lambda: MarkovModel([[1, 1], [0, 0]]), "largest_set"),
        (lambda: MarkovModel(SCATTERED, noise=noise.Gamma(0.1)), "noise.learn"),
    ],
)
def test_mistakes(call, words):
    with pytest.raises(InputError, match=words):
        call()
