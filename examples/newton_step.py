"""A Newton step for ridge logistic regression, from a Hessian that saw 400 of 20,000 rows."""

import numpy as np
import opshift
from scipy.special import expit

rng = np.random.default_rng(0)
count, features, seen, ridge = 20_000, 100, 400, 0.01
data = rng.standard_normal((count, features))
labels = rng.random(count) < expit(data @ rng.standard_normal(features) / 10)
chance = expit(data @ np.full(features, 0.02))  # at the current iterate
gradient = data.T @ (chance - labels) / count + ridge * 0.02
rows = data * np.sqrt(chance * (1 - chance))[:, np.newaxis]

hessian = rows.T @ rows / count + ridge * np.eye(features)
exact = np.linalg.solve(hessian, gradient)

subsample = rows[rng.integers(count, size=seen)]
observed = opshift.GramModel(subsample, 1 / seen, noise=opshift.noise.Resample(), known=ridge)

for label, method in ("before", "naive"), ("after", "es"):
    error = opshift.solve(observed, gradient, method, rng=0) - exact
    print(f"{label}: {error @ hessian @ error / (exact @ gradient):.2%}")
