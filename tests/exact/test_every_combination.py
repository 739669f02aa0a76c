"""Every kind of model, method and solver, with masks, floating parts and boundary values.

Each case assembles its own dense matrix from the manual's definitions, over the unknowns and then
the terminals: the nodes or faces that are held fixed.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import opshift
import pytest
from opshift import noise
from opshift.quantities import Flow, Linear, Resistance, Value

# Few samples of a tiny model give statistical warnings, which do not bear on the algebra.
pytestmark = pytest.mark.filterwarnings("ignore::opshift.OpshiftWarning")

LAW = noise.Gamma(0.25)
DISCOUNT = 0.9
SCALAR = ["naive", "es", "gs", "rs", "es-t-s:2", "es-t-h:2", "es-tra:4"]


@dataclass
class Case:
    model: opshift.Model
    parameters: np.ndarray
    assemble: Callable
    nodes: list  # what the user calls each unknown
    places: dict = field(default_factory=dict)  # the terminals of each, counted from 0
    volume: float = 1.0

    def boundary(self, rng):
        """As the user gives it, and by terminal."""
        given = {place: rng.normal() for place in self.places}
        fixed = np.zeros(len(self.assemble(self.parameters)) - len(self.nodes))
        for place, terminals in self.places.items():
            fixed[terminals] = given[place]
        return given or None, fixed

    def inverse(self, parameters):
        n = len(self.nodes)
        return np.linalg.pinv(self.assemble(parameters)[:n, :n], 1e-11)

    def parts(self, parameters, b, fixed):
        """What the sources drive, and what the boundary values do."""
        n, inverse = len(self.nodes), self.inverse(parameters)
        return inverse @ b, -inverse @ self.assemble(parameters)[:n, n:] @ fixed


def network(size, links, weights, decay):
    matrix = np.diag(np.r_[decay, np.zeros(size - len(decay))])
    for (a, b), weight in zip(links, weights, strict=True):
        if a != b:
            matrix[np.ix_([a, b], [a, b])] += weight * np.array([[1, -1], [-1, 1]])
    return matrix


def graph(rng, ground=2, floating=False):
    """With a self loop and a parallel edge. If floating, the first five nodes are an island."""
    n, island = 16, 5 * floating
    links = [(i, i + 1) for i in range(n + ground - 1) if i + 1 != island]
    links += [(1, 1), (3, 2), *rng.integers(island, n + ground, (16, 2)).tolist()]
    weights = rng.lognormal(0, 0.7, len(links))
    decay = rng.random(n) * (not floating and not ground)
    names = np.array([f"n{k}" for k in rng.permutation(n + ground)])
    order = rng.permutation(n + ground)
    order[order < n] = np.arange(n)  # the ground lies between the unknowns
    model = opshift.GraphModel(
        names[np.array(links)],
        weights,
        noise=LAW,
        ground=names[n:],
        decay=decay,
        nodes=names[order],
        floating=floating,
    )
    places = {name: [k] for k, name in enumerate(names[n:].tolist())}
    return Case(
        model, weights, lambda w: network(n + ground, links, w, decay), names[:n].tolist(), places
    )


def grid(rng, shape, cells=False, masked=False, neighbours=None, floating=False):
    axes, active = range(len(shape)), np.ones(shape, bool)
    if masked:
        active[0, 0] = active[2, 1] = active[-1, -1] = False
    if masked and floating:
        active[:, 3] = False  # cuts the grid in two
    spacing = np.full(len(shape), 0.7) if neighbours == 8 else rng.uniform(0.5, 2, len(shape))
    sides = list(itertools.product(axes, ["low", "high"]))
    held = ([(1, "low")] if masked else []) if floating else [sides[0], sides[-1]]
    nodes = [cell for cell in np.ndindex(shape) if active[cell]]
    number = {cell: k for k, cell in enumerate(nodes)}
    decay = rng.random(len(nodes)) * (not floating and rng.random() < 0.5)

    # A link has two ends, the parameters of which it takes the harmonic mean, and a scale.
    links, places, size, faces = [], {side: [] for side in held}, len(nodes), 0
    flat = functools.partial(np.ravel_multi_index, dims=shape)
    for axis, step in enumerate(np.eye(len(shape), dtype=int)):
        for high in np.ndindex(*(shape + step)):
            inside = [cell for cell in (tuple(high - step), high) if cell in number]
            ends, scale = [number[cell] for cell in inside], spacing[axis] ** -2
            side = axis, {0: "low", shape[axis]: "high"}.get(high[axis])
            if inside and side in held:
                places[side].append(size - len(nodes))
                ends, size, scale = [*ends, size], size + 1, scale * (2 if cells else 1)
            if len(ends) == 2:
                links.append((ends, list(map(flat, inside)) if cells else [faces], scale))
            faces += 1
    for (i, j), turn in itertools.product(nodes if neighbours == 8 else [], (-1, 1)):
        if (other := (i + 1, j + turn)) in number:
            scale = spacing[0] ** -2 / np.sqrt(2)
            links.append(([number[i, j], number[other]], [flat((i, j)), flat(other)], scale))

    def assemble(values):
        weights = [scale / np.mean(1 / values[used]) for _, used, scale in links]
        return network(size, [ends for ends, *_ in links], weights, decay)

    values = rng.lognormal(0, 0.7, active.size if cells else faces)
    closed = [side for side in sides if side not in held]
    options = dict(noise=LAW, spacing=spacing, decay=decay, no_flow=closed, floating=floating)
    if cells:
        given = np.ma.masked_array(values.reshape(shape), ~active)
        model = opshift.GridModel.from_cells(given, neighbours=neighbours, **options)
    else:
        model = opshift.GridModel(shape, values, **options)
    return Case(model, values, assemble, nodes, places, spacing.prod())


def elements(rng):
    n, count = 10, 20
    dofs = np.array([(k + np.array([0, 1, 3])) % (n + 2) for k in range(count)])
    gradients = rng.normal(size=(count, 2, 3))
    gradients -= gradients.mean(axis=2, keepdims=True)
    matrices = gradients.transpose(0, 2, 1) @ gradients
    group, values = np.arange(count) % 15, rng.lognormal(0, 0.7, 15)

    def assemble(coefficients):
        matrix = np.zeros((n + 2, n + 2))
        for local, where, coefficient in zip(matrices, dofs, coefficients[group], strict=True):
            matrix[np.ix_(where, where)] += coefficient * local
        return matrix

    model = opshift.ElementModel(matrices, dofs, values, noise=LAW, group=group, ground=[n, n + 1])
    return Case(model, values, assemble, list(range(n)), {n: [0], n + 1: [1]})


def gram(rng, custom=False):
    rows, ridge, values = rng.normal(size=(30, 7)), rng.random(7), rng.lognormal(0, 0.7, 30)

    def assemble(weights):
        return np.diag(ridge) + rows.T @ np.diag(weights) @ rows

    if custom:
        model = opshift.CustomModel(values, assemble, noise=LAW, linear=True)
    else:
        model = opshift.GramModel(rows, values, noise=LAW, known=ridge)
    return Case(model, values, assemble, list(range(7)))


def chain(rng, discount=1.0, ground=2):
    n = 8
    counts = 1.0 + rng.poisson(10, (n + ground, n + ground))

    def assemble(values):
        return np.eye(n + ground) - discount * values / values.sum(axis=1, keepdims=True)

    model = opshift.MarkovModel(counts, discount=discount, ground=range(n, n + ground))
    return Case(model, counts, assemble, list(range(n)), {n + k: [k] for k in range(ground)})


KINDS = {
    "graph": graph,
    "graph with decay": lambda rng: graph(rng, ground=0),
    "graph with an island": lambda rng: graph(rng, floating=True),
    "graph that floats": lambda rng: graph(rng, ground=0, floating=True),
    "faces in 1D": lambda rng: grid(rng, (14,)),
    "faces in 2D": lambda rng: grid(rng, (5, 4)),
    "faces in 3D": lambda rng: grid(rng, (3, 2, 4)),
    "faces that float": lambda rng: grid(rng, (4, 5), floating=True),
    "cells": lambda rng: grid(rng, (5, 4), cells=True),
    "cells in 3D": lambda rng: grid(rng, (2, 4, 3), cells=True),
    "cells with a mask": lambda rng: grid(rng, (5, 6), cells=True, masked=True),
    "cells with an island": lambda rng: grid(rng, (5, 6), cells=True, masked=True, floating=True),
    "cells with corners": lambda rng: grid(rng, (5, 4), cells=True, neighbours=8),
    "cells with corners and a mask": lambda rng: grid(
        rng, (5, 6), cells=True, masked=True, neighbours=8
    ),
    "elements": elements,
    "gram": gram,
    "custom": lambda rng: gram(rng, custom=True),
    "chain": chain,
    "chain with a discount": lambda rng: chain(rng, discount=DISCOUNT),
    "chain with no ground": lambda rng: chain(rng, discount=DISCOUNT, ground=0),
}


def own_solver(matrix):
    return np.linalg.pinv(matrix.toarray(), 1e-11).dot


def combinations():
    for name in KINDS:
        kind, methods, solvers = name.split()[0], [*SCALAR, "blend", "posterior"], ["auto"]
        if kind == "chain":
            methods = ["naive", "gs", "rs", "posterior"]
        elif kind == "custom":
            methods.remove("posterior")
        elif kind in ("graph", "faces", "cells"):
            solvers = ["cholesky", "iterative"]
        if name in ("graph", "cells with a mask", "elements"):
            solvers.append("own")
        yield from itertools.product([name], methods, solvers)


def assert_same(found, expected, size=None):
    size = np.abs(expected).max() if size is None else size
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6 * size)


@pytest.fixture(params=combinations(), ids=", ".join)
def trial(request):
    name, method, solver = request.param
    rng = np.random.default_rng(list(", ".join(request.param).encode()))
    case = KINDS[name](rng)
    options = dict(method=method, solver=own_solver if solver == "own" else solver, rng=1)
    return name, case, rng, options


def test_shift_agrees_with_dense_algebra(trial):
    name, case, rng, options = trial
    b, (boundary, fixed) = rng.normal(size=len(case.nodes)), case.boundary(rng)
    inverse, threaded = (
        opshift.shift(case.model, samples=24, threads=k, **options) for k in (1, 3)
    )
    x, report = inverse.solve(b, boundary=boundary), inverse.report
    np.testing.assert_array_equal(threaded.solve(b, boundary=boundary), x)

    n = len(b)
    assert_same(case.model.matrix().toarray(), case.assemble(case.parameters)[:n, :n])
    assert_same(x, inverse.solve(b) + inverse.solve(0 * b, boundary=boundary))
    assert_same(inverse.solve(np.c_[b, -2 * b]), np.outer(inverse.solve(b), [1, -2]))
    if options["method"] in SCALAR:
        # Every sample of a chain with no ground solves a constant exactly, so that is not shifted.
        constant = b.mean() * (name == "chain with no ground")
        sourced, driven = case.parts(case.parameters, b - constant, fixed)
        assert_same(x, (1 - report.beta) * sourced + driven + constant / (1 - DISCOUNT))
    elif options["method"] == "posterior" and not name.startswith(("cells", "chain")):
        assert_same(x, sum(case.parts(report.denoised, b, fixed)))


def test_estimate_agrees_with_dense_algebra(trial):
    name, case, rng, options = trial
    n, (boundary, fixed) = len(case.nodes), case.boundary(rng)
    b, c = rng.normal(size=(2, n))
    x = sum(case.parts(case.parameters, b, fixed))
    expected = {
        "value": (Value(case.nodes[3]), x[3]),
        "linear": (Linear(c), c @ x),
        "function": (lambda x: x @ x, x @ x),
    }
    if name.startswith(("graph", "faces", "cells", "elements")):
        current = np.eye(n)[0] - np.eye(n)[1]
        drop = current @ case.inverse(case.parameters) @ current / case.volume
        expected["resistance"] = Resistance(*case.nodes[:2]), drop
        leaving = -case.volume * case.assemble(case.parameters)[n:] @ np.r_[x, fixed]
        expected |= {place: (Flow(place), leaving[k].sum()) for place, k in case.places.items()}
    asked = {key: quantity for key, (quantity, _) in expected.items()}
    solution, threaded = (
        opshift.estimate(
            case.model, b, boundary=boundary, quantities=asked, samples=24, threads=k, **options
        )
        for k in (1, 3)
    )

    assert_same(solution.plain, x)
    assert (solution.low <= solution.x).all() and (solution.x <= solution.high).all()
    for key, (_, exact) in expected.items():
        assert_same(solution[key].plain, exact, 1 + abs(exact))
        assert solution[key].low <= solution[key].value <= solution[key].high, key
    assert threaded.quantities == solution.quantities
    for part in "x", "low", "high", "std", "parameters":
        np.testing.assert_array_equal(getattr(threaded, part), getattr(solution, part))
