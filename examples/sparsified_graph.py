"""Heat on a graph of which only 60% of the edges were kept."""

import numpy as np
import opshift

rng = np.random.default_rng(0)
edges = rng.integers(3000, size=(12_000, 2))
truth = opshift.GraphModel(edges, noise=opshift.noise.Bernoulli(0.6), decay=1.0)
observed = truth.draw(rng)

heat = rng.standard_normal(truth.size)
exact = opshift.solve(truth, heat, "naive")

for label, method in ("before", "naive"), ("after", "blend"):
    error = opshift.solve(observed, heat, method, rng=0) - exact
    print(f"{label}: {error @ truth.matrix() @ error / (exact @ heat):.2%}")
