"""Time and peak memory of one shift and solve on a 100³ grid, with PyAMG. It takes minutes."""

import time

import numpy as np
import opshift
from peer import peak_bytes

model = opshift.GridModel((100, 100, 100), noise=opshift.noise.TwoPoint(0.6)).draw(0)
start = time.perf_counter()
inverse = opshift.shift(model, solver="amg", rng=0)
inverse.solve(np.ones(model.size))
print(inverse.report)
print(f"{time.perf_counter() - start:.0f} s, {peak_bytes() / 1e9:.1f} GB")
