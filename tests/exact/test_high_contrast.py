"""Currents and iterative solves where the weights lie many decades apart."""

from fractions import Fraction

import numpy as np
import pytest
from opshift import GraphModel, GridModel, InputError, estimate, noise, solve
from opshift.quantities import Resistance

LAW = {"noise": noise.Gamma(0.1)}
PLAIN = {"method": "naive", "samples": 0}
PATH = [(0, 1), (1, 2), (2, 3), (3, 4)]
SOLVERS = ["cholesky", "iterative"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("c", [1e4, 1e6, 1e10, 1e12])
def test_a_unit_current_passes_every_node_of_a_path(c, solver):
    weights, run = [1 / c, c, c, 1 / c], PLAIN | {"solver": solver}
    grounded = GraphModel(PATH, weights, ground=4, **LAW)
    assert estimate(grounded, [1, 0, 0, 0], **run).currents == pytest.approx(np.ones(4))
    floating = GraphModel(PATH, weights, floating=True, **LAW)
    assert estimate(floating, [1, 0, 0, 0, -1], **run).currents == pytest.approx(np.ones(5))
    pairs = estimate(grounded, quantities={"a": Resistance(0, 4), "b": Resistance(2, 4)}, **run)
    assert pairs.quantities["a"].currents == pytest.approx(np.ones(4))
    assert pairs.currents == pytest.approx([1, 1, 2, 2])


def test_a_current_enters_through_a_strong_edge():
    model = GraphModel(PATH, [1e10, 1e10, 1e-10, 1e10], ground=[0, 4], **LAW)
    found = estimate(model, boundary={0: 1e10, 4: 0}, **PLAIN)
    assert found.currents == pytest.approx(np.ones(3))


@pytest.mark.parametrize("solver", SOLVERS)
def test_currents_in_loops_with_decay_are_those_of_exact_fractions(solver):
    rng, n, decay = np.random.default_rng(0), 8, 1e-11
    edges = [(i, (i + k) % n) for i in range(n) for k in (1, 3)]
    weights, b = 10.0 ** rng.choice([-10, 10], len(edges)) * rng.uniform(1, 2, 16), rng.random(n)
    rows = np.diag([Fraction(decay)] * n)
    for (i, j), weight in zip(edges, map(Fraction, weights), strict=True):
        rows[[i, j, i, j], [i, j, j, i]] += [weight, weight, -weight, -weight]
    rows = np.c_[rows, list(map(Fraction, b))]
    for i in range(n):
        pivot = rows[i] / rows[i, i]
        rows -= np.outer(rows[:, i], pivot)
        rows[i] = pivot
    x = rows[:, -1]
    sizes = b + decay * x.astype(float)
    for (i, j), weight in zip(edges, weights, strict=True):
        sizes[[i, j]] += weight * abs(float(x[i] - x[j]))
    found = estimate(GraphModel(edges, weights, decay=decay, **LAW), b, solver=solver, **PLAIN)
    assert found.currents == pytest.approx(sizes / 2)


@pytest.mark.parametrize("decades", [20, 24, 30])
@pytest.mark.parametrize("seed", range(3))
def test_an_iterative_solve_is_accurate_or_raises(decades, seed):
    strong = np.random.default_rng(seed).random(3280) < 0.45
    model = GridModel((40, 40), 10.0 ** (decades * (strong - 0.5)), **LAW)
    for b, boundary in (np.ones(1600), None), (np.zeros(1600), {(0, "low"): 1}):
        exact = solve(model, b, "naive", boundary=boundary, solver="cholesky")
        try:
            found = solve(model, b, "naive", boundary=boundary, solver="iterative")
        except InputError as error:
            assert decades > 24 and error.remedies == ("solver",)
        else:
            assert abs(found - exact).max() < 1e-6 * abs(exact).max()


def walled_in(share):
    cells = np.ones((24, 24, 24))
    cells[4:9, 4:9, 4:9] = share
    cells[5:8, 5:8, 5:8] = 1
    return GridModel.from_cells(cells, **LAW)


FAINT_TIES = {
    "a wall of 1e-12": lambda: walled_in(1e-12),
    "a wall of 1e-24": lambda: walled_in(1e-24),
    "faint decay": lambda: GridModel((18,) * 3, decay=1e-15, no_flow=[0, 1, 2], **LAW),
    "strong lines": lambda: GridModel.from_cells(
        np.random.default_rng(0).uniform(1, 3, (18,) * 3),
        anisotropy=[1e15, 1, 1],
        no_flow=[0],
        **LAW,
    ),
}


@pytest.mark.parametrize("name", FAINT_TIES)
def test_a_grid_of_multigrids_size_keeps_its_faint_ties(name):
    model = FAINT_TIES[name]()
    b = np.random.default_rng(1).random(model.size)
    exact = solve(model, b, "naive", solver="cholesky")
    assert abs(solve(model, b, "naive") - exact).max() < 1e-7 * abs(exact).max()
