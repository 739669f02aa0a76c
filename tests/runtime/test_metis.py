import ctypes
import signal
import subprocess
import sys
import time
from importlib import metadata

import numpy as np
import opshift
import pytest
from opshift._options import metis

MODEL = opshift.GridModel((12, 12), noise=opshift.noise.Gamma(0.3))


def test_an_old_pymetis_is_not_used(monkeypatch):
    monkeypatch.setattr(metadata, "version", lambda name: "2025.2")
    monkeypatch.setattr(metis, "usable", metis.usable.__wrapped__)
    assert not metis.usable()
    opshift.shift(MODEL, "naive")
    with pytest.raises(ImportError, match=r"pymetis 2025\.2\.1 or later"):
        opshift.shift(MODEL, "naive", ordering="metis")


def test_the_order_is_the_same_without_a_subprocess(monkeypatch):
    ring = np.arange(300)
    graph = np.arange(0, 601, 2), np.column_stack([ring - 1, ring + 1]).ravel() % 300
    order = metis._in_child(*graph)
    monkeypatch.setattr(sys, "executable", "/absent/python")
    np.testing.assert_array_equal(metis.dissect(*graph), order)


@pytest.mark.skipif(sys.platform == "win32", reason="needs the C library")
def test_rand_is_left_alone():
    libc = ctypes.CDLL(None)
    libc.srand(5)
    expected = libc.rand()
    libc.srand(5)
    opshift.shift(MODEL, "naive", ordering="metis")
    assert libc.rand() == expected


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_signals_get_through(number):
    script = """
import signal, numpy as np, opshift
from opshift._options import ordering
signal.signal(signal.SIGINT, signal.default_int_handler)
dissect = ordering._metis
ordering._metis = lambda *graph: print(flush=True) or dissect(*graph)
edges = np.random.default_rng(0).integers(200_000, size=(1_000_000, 2))
model = opshift.GraphModel(edges, noise=opshift.noise.Gamma(0.3), decay=1)
opshift.shift(model, "naive", ordering="metis", max_memory=1e8)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(number)
            assert process.wait(2) == -number
        finally:
            process.kill()
