import time

import numpy as np
import opshift
from scipy.sparse.linalg import splu


def test_hundred_samples(benchmark):
    def fresh():
        return opshift.GridModel((128, 128), noise=opshift.noise.TwoPoint(0.6))

    model, rng = fresh(), np.random.default_rng(0)
    start = time.perf_counter()
    for sample in range(100):
        matrix = model.draw(sample).matrix().tocsc()
        factor = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        factor.solve(rng.choice([-1.0, 1.0], model.size))
    peer = time.perf_counter() - start
    benchmark(lambda: opshift.shift(fresh(), samples=100, rng=0))
    print(f"{peer / benchmark.stats['median']:.1f} times faster than SciPy")
