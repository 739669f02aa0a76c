"""Times the peer on a saved matrix, in a process of its own so that its threads can be set.

Usage: peer.py MATRIX.npz ORDERING MODE [once]. Prints JSON. The mode "scipy" is SuperLU.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu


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


def main(path: str, ordering: str, mode: str, once: str = "") -> dict[str, float]:
    matrix = sp.csc_matrix(sp.load_npz(path))
    b = np.ones(matrix.shape[0])
    kept: list[Any] = []

    def fresh() -> None:
        kept.clear()
        if mode == "scipy":
            kept.append(splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve)
        else:
            kept.append(cholesky(matrix, mode=mode, ordering_method=ordering))
        kept[0](b)

    def rest_of_sample() -> float:
        """Less than a real loop must do besides factorising: nothing is assembled."""
        rng.random(matrix.nnz // 2)
        probe = np.sign(rng.random(len(b)) - 0.5)
        x = kept[0](probe)
        return float(x @ (matrix @ x) - x @ probe)

    rng = np.random.default_rng(0)
    if mode != "scipy":
        from sksparse.cholmod import cholesky
    result = {"fresh": least_time(fresh, 0 if once else 1), "bytes": peak_bytes()}
    if not once:
        refactor = fresh if mode == "scipy" else lambda: kept[0].cholesky_inplace(matrix)
        result["factor"] = least_time(refactor, 1)
        result["rest"] = least_time(rest_of_sample, 0.2)
    return result


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
