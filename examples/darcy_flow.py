"""Pressure between two wells, in rock whose permeability is known cell by cell, with noise."""

import numpy as np
import opshift
from scipy.ndimage import gaussian_filter

rng = np.random.default_rng(0)
permeability = np.exp(15 * gaussian_filter(rng.standard_normal((80, 120)), 5))
truth = opshift.GridModel.from_cells(
    permeability, noise=opshift.noise.LogNormal(0.8), spacing=(10, 20), no_flow=[0]
)
observed = truth.draw(rng)  # in real use: from_cells(your_measurements, ...)

wells = np.zeros(truth.shape)
wells[20, 30], wells[60, 90] = 1, -1
boundary = {(1, "low"): 5.0, (1, "high"): 0.0}
exact = opshift.solve(truth, wells, "naive", boundary=boundary)

for label, method in ("before", "naive"), ("after", "blend"):
    pressure = opshift.solve(observed, wells, method, boundary=boundary, rng=0)
    print(f"{label}: {np.sum((pressure - exact) ** 2) / np.sum(exact**2):.2%}")
