"""A cable whose conductances were each measured four times. The repeats give the noise law."""

import numpy as np
import opshift

rng = np.random.default_rng(0)
conductance = 2 + np.sin(np.linspace(0, 9, 1000))
measurements = conductance * rng.gamma(2, 1 / 2, size=(4, 1000))

mean, law = opshift.noise.from_repeats(measurements, pooled=True)
observed = opshift.GridModel(999, mean, noise=law)

current = np.ones(999)
exact = opshift.solve(observed.with_parameters(conductance), current, "naive")

for label, method in ("before", "naive"), ("after", "gs"):
    voltage = opshift.solve(observed, current, method, rng=0)
    print(f"{label}: {np.sum((voltage - exact) ** 2) / np.sum(exact**2):.2%}")
