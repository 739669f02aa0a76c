"""Hard cases for the priors: masks, sparse graphs, small counts and lagged steps."""

import chain_cases
import chains
import numpy as np
import opshift
import pytest
from opshift import GraphModel, GridModel, noise
from opshift.quantities import Flow
from scipy import stats
from scipy.ndimage import gaussian_filter

LAWS = {
    "factors": noise.Gamma(0.4),
    "counts": noise.Poisson(1),
    "correlated": noise.CorrelatedLogNormal(0.5, 2),
}


def denoised(scans, law, margins, missing=None):
    """Of the scans' own cells, once masked ones lie around them. Without a law, one is learned."""
    active = np.pad(np.ones(scans[0].shape, bool), margins)
    padded = [np.ma.array(np.pad(scan, margins), mask=~active) for scan in scans]
    mean, law = (padded[0], law) if law else noise.learn(padded)
    missing = None if missing is None else np.pad(missing, margins)
    model = GridModel.from_cells(mean, noise=law, active=active, missing=missing, decay=1)
    return opshift.shift(model, "posterior").report.denoised.reshape(active.shape)[active]


def scans_of(shape, law, count):
    field = gaussian_filter(np.random.default_rng(0).standard_normal(shape), 3)
    truth = GridModel.from_cells(4 * np.exp(field / field.std()), noise=law, decay=1)
    return [truth.draw(seed).parameters.reshape(shape) for seed in range(count)]


@pytest.mark.filterwarnings("ignore::opshift.OpshiftWarning")
@pytest.mark.parametrize("repeats", [0, 1, 2], ids=["stated", "one field", "two repeats"])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("shape", "margins"),
    [
        ((30, 40), [(0, 0), (0, 7)]),
        ((150, 160), [(3, 90), (101, 2)]),
        ((9, 12, 3), [(1, 0), (0, 2), (2, 3)]),
    ],
)
def test_masked_cells_around_a_field_change_nothing(shape, margins, law, repeats):
    scans = scans_of(shape, LAWS[law], max(repeats, 1))
    stated = None if repeats else LAWS[law]
    gaps = np.random.default_rng(1).random(shape) < 0.02
    for missing in [None] if law == "counts" else [None, gaps]:
        alone, padded = (denoised(scans, stated, m, missing) for m in (0, margins))
        np.testing.assert_allclose(padded, alone, rtol=1e-9)


def test_flows_through_log_normal_rates_are_unbiased():
    rates = np.random.default_rng(0).lognormal(1.1, 1.0, (80, 80))
    truth = GridModel.from_cells(rates, noise=noise.Poisson(1), no_flow=[1])
    asked = {"boundary": {(0, "low"): 1}, "quantities": {"flow": Flow((0, "high"))}}
    exact = opshift.estimate(truth, **asked, method="naive", samples=0)["flow"].value
    found = [opshift.estimate(truth.draw(seed), **asked, rng=seed)["flow"] for seed in range(16)]
    errors = [flow.value / exact - 1 for flow in found]
    assert abs(np.mean(errors)) < 3 * stats.sem(errors)
    assert sum(flow.low < exact < flow.high for flow in found) >= stats.binom.ppf(0.01, 16, 0.9)


def best_connected(graph, count):
    """The edges among the nodes of highest degree, which are numbered anew."""
    edges = graph.edges[graph.edges[:, 0] != graph.edges[:, 1]]
    nodes, degrees = np.unique(edges, return_counts=True)
    kept = np.sort(nodes[np.argsort(-degrees, kind="stable")[:count]])
    return np.searchsorted(kept, edges[np.isin(edges, kept).all(axis=1)])


def test_pairs_that_were_never_counted_get_the_weight_that_they_have(data):
    edges = best_connected(opshift.io.read_graph(data / "graphs" / "fb-pages-food.edges"), 160)
    rng = np.random.default_rng(0)
    rates = rng.lognormal(0.7, 1, len(edges))
    model = {"noise": noise.Poisson(1), "decay": 0.1, "nodes": range(160), "possible": "all"}
    given = []
    for counts in rng.poisson(rates, (8, len(edges))):
        seen = GraphModel(edges[counts > 0], counts[counts > 0], **model)
        given.append(opshift.shift(seen, "posterior").report.denoised[seen.parameters == 0].sum())
    # An edge is missed with the chance exp(-rate). The number of single counts has the same mean,
    # and is all that the data say of it, so its deviation is the yardstick.
    unseen = np.sum(rates * np.exp(-rates))
    assert abs(np.mean(given) - unseen) < 3 * np.sqrt(unseen)


@pytest.mark.parametrize("lag", [10, 15])
def test_a_barrier_is_not_crossed_too_soon_after_a_lag(lag):
    observe = chain_cases.walked(chains.double_well(1), 30_000, lag, ground=18)
    times = []
    for seed in range(40):
        truth, seen = observe(seed)
        exact = opshift.solve(truth, np.ones(truth.size), "naive")[2]
        found = opshift.estimate(seen, np.ones(seen.size), samples=0)
        times.append([found.x[2] / exact, found.plain[2] / exact])
    ours, plain = np.array(times).T
    # The plain solve is nearly unbiased here. A larger bias than this would alone raise its error
    # by a tenth.
    assert abs(np.mean(ours - plain)) < np.sqrt(1.1**2 - 1) * plain.std()
