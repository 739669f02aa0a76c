"""What takes no part changes no answer, and neither do units, order or names."""

from typing import Any, NamedTuple

import numpy as np
import opshift
import pytest
from opshift import noise
from opshift.quantities import Flow, Resistance

SEEDS = 8
DROP = {(0, "low"): 1.0}


class Problem(NamedTuple):
    """`pick` lists the unknowns to compare. `units` are those of x and of each quantity."""

    model: opshift.Model
    b: Any
    boundary: Any
    quantities: list
    pick: Any = slice(None)
    units: tuple = (1, 1, 1)

    def posterior(self):
        inverse = opshift.shift(self.model, "posterior", rng=0)
        return inverse.solve(self.b, boundary=self.boundary)[self.pick].ravel() / self.units[0]

    def estimate(self, seed):
        """Rows of values, lower and upper ends and deviations; x comes before the quantities."""
        found = opshift.estimate(
            self.model,
            self.b,
            boundary=self.boundary,
            quantities=self.quantities,
            samples=32,
            rng=seed,
        )
        x = [part[self.pick].ravel() for part in (found.x, found.low, found.high, found.std)]
        derived = [[[q.value], [q.low], [q.high], [q.std]] for q in found.quantities.values()]
        return np.hstack(
            [np.divide(*pair) for pair in zip([x, *derived], self.units, strict=False)]
        )


def assert_equal(first, second):
    np.testing.assert_allclose(second.posterior(), first.posterior(), rtol=1e-7)
    np.testing.assert_allclose(second.estimate(0), first.estimate(0), rtol=1e-7)


def assert_alike(first, second):
    """For parameters in other positions, which changes the samples and the prior's fit.

    The samples account for five standard errors of a mean over seeds. The fit is the same for
    every seed, and may move an answer by three quarters of that answer's own standard error.
    """
    a, b = (np.array([p.estimate(seed) for seed in range(SEEDS)]) for p in (first, second))
    sampling = 5 * np.sqrt((a.var(axis=0, ddof=1) + b.var(axis=0, ddof=1)) / SEEDS)
    fitting = 0.75 * np.median(a[:, 3], axis=0)
    moved = np.abs(second.posterior() - first.posterior())
    np.testing.assert_array_less(moved, fitting[: len(moved)])
    np.testing.assert_array_less(np.abs(a.mean(axis=0) - b.mean(axis=0)), sampling + fitting)


@pytest.fixture(params=["gamma", "poisson"])
def law(request):
    return noise.Gamma(0.3) if request.param == "gamma" else noise.Poisson()


def observe(law, truth):
    rng = np.random.default_rng(0)
    if isinstance(law, noise.Poisson):
        return rng.poisson(truth).astype(float)
    return truth * rng.gamma(0.3**-2, 0.3**2, truth.shape)


def in_units(law, unit):
    return noise.Poisson(unit) if isinstance(law, noise.Poisson) else law


def smooth(shape):
    i, j = np.indices(shape)
    return 20 * np.exp(0.6 * np.sin(i / 3) * np.cos(j / 4))


def cells(law, values, b=None, pick=slice(None), **options):
    model = opshift.GridModel.from_cells(values, noise=law, no_flow=[1], **options)
    b = np.ones(values.shape) if b is None else b
    return Problem(model, b, DROP, [Flow((0, "high"))], pick)


def test_values_at_inactive_cells(law):
    values, active = observe(law, smooth((14, 12))), np.ones((14, 12), bool)
    active[4:9, 3:7] = active[0, 0] = False
    first, *others = (
        cells(law, np.where(active, values, junk), np.where(active, 1, junk), active, active=active)
        for junk in (0, 1e6, np.nan)
    )
    for other in others:
        assert_equal(first, other)


def padded(values, left, right):
    return np.ma.masked_invalid(np.pad(values, [(0, 0), (left, right)], constant_values=np.nan))


@pytest.mark.parametrize("left, right", [(0, 12), (3, 2)])
def test_padding_with_masked_columns(law, left, right):
    values = observe(law, smooth((14, 12)))
    wide = cells(law, padded(values, left, right), pick=np.s_[:, left : left + 12])
    assert_alike(cells(law, values), wide)


def test_masked_cells_are_not_counts_of_zero():
    counts = observe(noise.Poisson(), np.full((40, 12), 5.0))
    model = cells(noise.Poisson(), padded(counts, 0, 28)).model
    for denoised in (
        opshift.shift(model, "posterior").report.denoised,
        opshift.estimate(model, boundary=DROP, samples=0).parameters,
    ):
        inside, outside = np.split(denoised.reshape(40, 40), [12], axis=1)
        # The counts' relative squared error is 0.2. Denoised without the padding, it is 0.014.
        assert np.mean((inside / 5 - 1) ** 2) < 0.02
        assert not outside.any()


@pytest.mark.parametrize("junk", [0, 1000])
def test_weights_of_closed_faces(law, junk):
    def faces(down, across):
        model = opshift.GridModel((12, 10), [down, across], noise=law, no_flow=[1])
        return Problem(model, np.ones((12, 10)), DROP, [Flow((0, "high"))])

    down, across = observe(law, smooth((13, 10))), observe(law, smooth((12, 11)))
    changed = across.copy()
    changed[:, [0, -1]] = junk
    assert_equal(faces(down, across), faces(down, changed))


NODES = np.arange(40)
RING = np.array([(i, (i + step) % 40) for i in NODES for step in (1, 2, 7)])
TRUTH = 20 * np.exp(0.6 * np.sin(RING.sum(axis=1) / 9))


def graph(law, edges, weights, names=NODES):
    """Node k is called `names[k]`."""
    names = np.asarray(names)
    model = opshift.GraphModel(names[edges], weights, noise=law, ground=names[[0, 20]])
    free = np.delete(names, [0, 20])
    pick, b = np.searchsorted(model.nodes, free), np.zeros(38)
    b[pick] = np.linspace(0, 3, 38)
    inlet, outlet, near, far = names[[0, 20, 5, 31]].tolist()
    return Problem(model, b, {inlet: 1.0}, [Flow(outlet), Resistance(near, far)], pick)


def with_loops(law, weight):
    loops = np.c_[NODES[::2], NODES[::2]]
    return graph(law, np.r_[loops, RING], np.r_[np.full(20, weight), observe(law, TRUTH)])


@pytest.mark.parametrize("junk", [0, 1000])
def test_weights_of_self_loops(law, junk):
    assert_equal(with_loops(law, 20), with_loops(law, junk))


def test_self_loops(law):
    assert_alike(graph(law, RING, observe(law, TRUTH)), with_loops(law, 1000))


def test_the_order_and_direction_of_edges(law):
    weights, order = observe(law, TRUTH), np.random.default_rng(1).permutation(len(RING))
    turned = np.where(order[:, np.newaxis] % 2, RING, RING[:, ::-1])
    assert_alike(graph(law, RING, weights), graph(law, turned[order], weights[order]))


def test_the_names_of_nodes(law):
    weights = observe(law, TRUTH)
    numbered = graph(law, RING, weights)
    assert_equal(numbered, graph(law, RING, weights, [f"node {k:02}" for k in NODES]))
    assert_alike(numbered, graph(law, RING, weights, np.random.default_rng(1).permutation(40)))


@pytest.mark.parametrize("weight, potential", [(1e-9, 1), (3e6, 1e-4)])
def test_the_units_of_a_graph(law, weight, potential):
    weights = observe(law, TRUTH)
    first = graph(law, RING, weights)
    second = graph(in_units(law, weight), RING, weight * weights)._replace(
        b=first.b * weight * potential,
        boundary={0: potential},
        units=(potential, weight * potential, 1 / weight),
    )
    assert_equal(first, second)


def test_the_units_of_a_field(law):
    values, weight, length = observe(law, smooth((14, 12))), 1e-12, 30
    b = np.full(values.shape, weight / length**2)
    second = cells(in_units(law, weight), weight * values, b, spacing=length)
    assert_equal(cells(law, values), second._replace(units=(1, weight)))


def walk(grounded_row):
    """The steps until a walk along 20 states reaches the first."""
    steps = sum(rate * np.eye(20, k=k) for k, rate in [(-2, 1), (-1, 8), (0, 5), (1, 8), (2, 1)])
    counts = observe(noise.Poisson(), steps)
    counts[0] = grounded_row
    return Problem(opshift.MarkovModel(counts, ground=0), np.ones(19), None, [np.mean])


def test_counts_in_a_grounded_row():
    row = np.r_[5, 8, 1, np.zeros(17)]
    assert_equal(walk(row), walk(row * np.arange(1, 21) * 100))


@pytest.mark.parametrize("row", [np.eye(20)[0] * 1000, np.full(20, 50)], ids=["stays", "restarts"])
def test_transitions_out_of_a_grounded_state(row):
    assert_alike(walk(0), walk(row))
