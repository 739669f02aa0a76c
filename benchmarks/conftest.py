"""Finds the peer's best settings for each problem, and prints the figures at the end of the run."""

import functools
import importlib.util
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import problems
import pytest
import scipy.sparse as sp

HERE = Path(__file__).parent
HAS_CHOLMOD = importlib.util.find_spec("sksparse") is not None
FIGURES = []


def run_script(script, *arguments, threads=None):
    limits = {"OPENBLAS_NUM_THREADS": str(threads), "OMP_THREAD_LIMIT": "1"} if threads else {}
    command = [sys.executable, HERE / script, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | limits))


@pytest.fixture(scope="session")
def script():
    return run_script


@pytest.fixture(scope="session")
def problem():
    return functools.cache(
        lambda name: problems.builder(name) or pytest.skip("OPSHIFT_DATA is not set")
    )


@pytest.fixture(scope="session")
def peer(problem, tmp_path_factory):
    """peer(name)[figure] is (the best value over all settings, those settings)."""

    @functools.cache
    def measure(name, scipy=not HAS_CHOLMOD):
        matrix, path = problem(name)().matrix(), tmp_path_factory.mktemp("peer") / "matrix.npz"
        sp.save_npz(path, matrix, compressed=False)
        settings = list(itertools.product(["amd", "metis", "nesdis"], ["supernodal"], [1, 2]))
        if name in ("128x128", "food"):  # elsewhere it is several times slower
            settings += [(ordering, "simplicial", 1) for ordering in ("amd", "metis")]
        runs = {
            f"{ordering}, {mode}, threads {threads}": run_script(
                "peer.py", path, ordering, mode, threads=threads
            )
            for ordering, mode, threads in ([("mmd", "scipy", 1)] if scipy else settings)
        }
        for run in runs.values():
            run["sample"] = run["factor"] + run["rest"]
        best = {
            key: min((run[key], label) for label, run in runs.items())
            for key in ("fresh", "factor", "sample")
        }
        return best | {"bytes": (runs[best["fresh"][1]]["bytes"], best["fresh"][1])}

    return measure


@pytest.fixture
def figure():
    return lambda *cells: FIGURES.append(cells)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section(f"figures; the peer is {'CHOLMOD' if HAS_CHOLMOD else 'SciPy splu'}")
    for cells in FIGURES:
        terminalreporter.line("| " + " | ".join(cells) + " |")
