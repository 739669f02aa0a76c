"""Many loads, many pairs of sites and many small solves. A time is the best of several runs."""

import itertools

import numpy as np
import opshift
import pytest
from opshift.quantities import Flow, Linear, Resistance, Value
from peer import least_time
from scipy.sparse.linalg import spsolve

CALLS = 1000  # of a small solve, timed together


@pytest.fixture(scope="module")
def fresh(problem):
    """Builds a model of 300² cells whose posterior is yet to be fitted."""
    field = problem("300x300 cells")()
    cells = field.parameters.reshape(field.shape)
    return lambda **options: opshift.GridModel.from_cells(cells, noise=field.noise, **options)


def test_many_loads(fresh, figure):
    size = fresh().size
    asked = [Value((150, 150)), Flow((0, "high")), Linear(np.ones(size))]

    def seconds(loads):
        b = np.random.default_rng(0).random((size, loads))
        return least_time(
            lambda: opshift.estimate(fresh(), b, quantities=asked, quantities_only=True, rng=0), 2
        )

    one, many = seconds(1), seconds(100)
    figure("100 loads", "300x300", f"{many:.2f} s", f"{one:.2f} s", f"{many / one:.1f} times one")


@pytest.mark.parametrize("width", [3, 10])
def test_sites_of_several_cells(width, fresh, figure):
    """Both runs draw 16 samples, since the stop rule may give one pair more than many."""
    square = np.argwhere(np.ones((width, width)))
    sites = [
        square + corner for corner in itertools.product(range(40, 260, 55), range(30, 300, 55))
    ]

    def seconds(count):
        pairs = [Resistance(*pair) for pair in itertools.combinations(sites[:count], 2)]
        closed = {"neighbours": 8, "no_flow": [0, 1], "floating": True}
        return least_time(
            lambda: opshift.estimate(fresh(**closed), quantities=pairs, samples=16, rng=0), 2
        )

    one, many = seconds(2), seconds(20)
    name = f"20 sites of {width}x{width} cells"
    figure(name, "300x300", f"{many:.2f} s", f"{one:.2f} s", f"{many / one:.1f} times one pair")


def test_a_small_plain_solve(problem, figure):
    """SciPy is given the assembled matrix."""
    model = problem("4x5")()
    parameters, matrix, b = model.parameters, model.matrix().tocsc(), np.ones(model.size)

    def microseconds(solve):
        return 1e6 / CALLS * least_time(lambda: [solve() for _ in range(CALLS)], 0.5)

    ours = microseconds(lambda: opshift.solve(model.with_parameters(parameters), b, "naive"))
    theirs = microseconds(lambda: spsolve(matrix, b))
    figure(
        "20 unknowns", f"{ours:.0f} µs", f"{theirs:.0f} µs", f"{ours / theirs:.1f} times spsolve"
    )
