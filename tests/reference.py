"""Slow, obvious versions of what the library computes: dense algebra and enumeration."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import opshift
from opshift import noise

EDGES = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0], [1, 3], [2, 5]]
WEIGHTS = np.array([1, 2, 0.5, 1.5, 1, 3, 0.25])


def write_graph(separator=" "):
    lines = [separator.join(map(str, (*edge, w))) for edge, w in zip(EDGES, WEIGHTS, strict=True)]
    Path("g.edges").write_text("\n".join(lines))


def laplacian(edges, weights, ground=(), decay=0.0):
    labels = sorted({node for edge in np.asarray(edges).tolist() for node in edge})
    matrix = np.zeros((len(labels), len(labels)))
    for (a, b), weight in zip(edges, weights, strict=True):
        row = np.zeros(len(labels))
        row[labels.index(a)] += 1
        row[labels.index(b)] -= 1
        matrix += weight * np.outer(row, row)
    free = [i for i, label in enumerate(labels) if label not in ground]
    return matrix[np.ix_(free, free)] + decay * np.eye(len(free))


def outcomes(assemble, parameters, factors, chances):
    """(probability, matrix) for every way that independent factors can fall."""
    return [
        (np.prod(np.take(chances, pick)), assemble(parameters * np.take(factors, pick)))
        for pick in itertools.product(range(len(factors)), repeat=len(parameters))
    ]


@dataclass
class Case:
    model: opshift.Model
    observed: np.ndarray
    samples: list

    def mean(self, function):
        return sum(chance * function(sample) for chance, sample in self.samples)

    def errors(self, norm, left=None, right=None, moment=None):
        """(plain error, num, den) of the shift S⁻¹ − β left S⁻¹ right, in this norm."""
        eye = np.eye(len(self.observed))
        left, right, moment = (eye if m is None else m for m in (left, right, moment))

        def three(sample):
            inverse = np.linalg.inv(sample)
            error, k = inverse - np.linalg.inv(self.observed), left @ inverse @ right
            pairs = (error, error), (k, error), (k, k)
            return np.array([np.trace(u.T @ norm @ v @ moment) for u, v in pairs])

        return self.mean(three)

    def energy_beta(self, C=None, moment=None):
        _, num, den = self.errors(self.observed, right=C, moment=moment)
        return num / den


def six_nodes(law, factors, chances, **options):
    def assemble(weights):
        return laplacian(EDGES, weights, **options)

    model = opshift.GraphModel(EDGES, WEIGHTS, noise=law, **options)
    return Case(model, assemble(WEIGHTS), outcomes(assemble, WEIGHTS, factors, chances))


GROUNDED = six_nodes(noise.TwoPoint(0.5), [0.5, 1.5], [0.5, 0.5], ground=[0])
SPARSIFIED = six_nodes(noise.Bernoulli(0.75), [0, 1 / 0.75], [0.25, 0.75], decay=1.0)


def assert_near(report, exact, largest_stderr=0.01):
    """Four standard errors: a right answer fails once in 16,000 seeds."""
    assert report.stderr < largest_stderr
    assert abs(report.beta - exact) < 4 * report.stderr


R = np.diag([1, 4, 0.5, 2, 1])
C = np.diag([1, 0.5, 2, 1, 0.25])


def series_beta(case, name, order, alpha=None, C=None, moment=None, sign=1):
    """The formulas of the manual, by matrix powers. `sign` -1 expands in (S − A) A⁻¹ instead."""
    eye, inverse = np.eye(len(case.observed)), np.linalg.inv(case.observed)
    C, moment = (eye if m is None else m for m in (C, moment))

    def top(sample):
        return max(1, np.linalg.eigvals(inverse @ sample).real.max())

    if name == "es-tr" and alpha is None:
        alpha = max(top(sample) for _, sample in case.samples)

    def pair(sample):
        a = top(sample) if name == "es-tra" else alpha or 1
        step, sums = sign * (eye - sample @ inverse / a), np.zeros(2)
        for k in range(order + 1):
            weights = k, k + 1
            if name == "es-t-s" and k == order:
                weights = (order - 1) / 2, order / 2
            if name in ("es-tr", "es-tra"):
                weights = k + 1 - sum((1 - 1 / a) ** j for j in range(order - k + 1)), k + 1
            term = C.T @ inverse @ np.linalg.matrix_power(step, k)
            sums += np.multiply(weights, [np.trace(term @ moment), np.trace(term @ C @ moment)])
        return sums / a**2

    num, den = case.mean(pair)
    return num / den
