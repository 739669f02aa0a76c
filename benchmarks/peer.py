"""Times the peer on a saved matrix, in a process of its own so that its threads can be set.

Usage: peer.py MATRIX.npz PEER SETTING... Prints JSON: the seconds of a fresh solve, and of one more
with other weights, which may reuse the analysis. No peer is charged for assembly.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp


def peak_bytes() -> int:
    """Linux's figure for this program alone; getrusage would include the process that forked it."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM"))


def least_time(work: Callable[[], Any], budget: float) -> float:
    """The best of as many runs as start within `budget` seconds."""
    times: list[float] = []
    while not times or sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


Work = Callable[[], Any]


def cholmod(matrix: Any, b: np.ndarray, ordering: str, mode: str) -> tuple[Work, Work]:
    from sksparse.cholmod import cholesky

    matrix, kept = sp.csc_matrix(matrix), []

    def fresh() -> None:
        kept.clear()
        kept.append(cholesky(matrix, mode=mode, ordering_method=ordering))
        kept[0](b)

    return fresh, lambda: (kept[0].cholesky_inplace(matrix), kept[0](b))


def pardiso(matrix: Any, b: np.ndarray) -> tuple[Work, Work]:
    from pypardiso import PyPardisoSolver

    upper, solver = sp.csr_matrix(sp.triu(matrix)), PyPardisoSolver(mtype=2)

    def run(phase: int) -> None:
        solver.set_phase(phase)  # 13 analyses, factorises and solves; 23 skips the analysis
        solver._call_pardiso(upper, b)

    return lambda: run(13), lambda: run(23)


def pyamg(matrix: Any, b: np.ndarray, kind: str) -> tuple[Work, Work]:
    import pyamg

    matrix, kept = sp.csr_matrix(matrix), []

    def solve() -> None:
        assert kept[0].solve(b, tol=1e-8, accel="cg", maxiter=1000, return_info=True)[1] == 0

    def fresh() -> None:
        kept[:] = [getattr(pyamg, f"{kind}_solver")(matrix)]
        solve()

    return fresh, solve  # a perturbed matrix could keep the hierarchy, and would need more steps


if __name__ == "__main__":
    path, name, *settings = sys.argv[1:]
    matrix = sp.load_npz(path)
    fresh, again = globals()[name](matrix, np.ones(matrix.shape[0]), *settings)
    print(json.dumps({"fresh": least_time(fresh, 1), "again": least_time(again, 0.5)}))
