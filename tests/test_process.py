"""Behaviour inside other programs. A timeout here only turns a hang into a failure."""

import os
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals and /proc")

START = """
import os, signal, threading, numpy as np, opshift
law = opshift.noise.Gamma(0.4)
model = opshift.GridModel((60, 60), noise=law)
def beta(_=None):
    return opshift.shift(model, rng=0, threads=2).report.beta
"""


def run(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", START + textwrap.dedent(script)],
        env={key: value for key, value in os.environ.items() if key != "OMP_NUM_THREADS"}
        | environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_a_forked_child_solves():
    output = run("""
        import multiprocessing
        here = beta()
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(beta, range(4)) == [here] * 4, beta() == here)
    """)
    assert output == ["True", "True"]


@pytest.mark.parametrize(
    "work",
    [
        "opshift.shift(model, samples=10**9)",
        "opshift.shift(expander, 'naive', ordering='amd')",  # minutes of factorisation
        "opshift.evaluate(model, ['es'], samples=10**9, threads=2)",
        "opshift.shift_batch([model] * 4, samples=10**9, threads=2)",
    ],
)
def test_ctrl_c_stops_the_work_and_spoils_nothing(work):
    output = run(f"""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        edges = np.random.default_rng(0).integers(40_000, size=(200_000, 2))
        expander, before = opshift.GraphModel(edges, noise=law, decay=1), beta()
        threading.Timer(1.5, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            {work}
        except KeyboardInterrupt:
            print(beta() == before)
    """)
    assert output == ["True"]


def test_the_default_thread_count():
    report = "print(opshift.shift(model).report.threads)"
    assert run(report, OMP_NUM_THREADS="1") == ["1"]
    assert run(f"os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); {report}") == ["1"]


def test_no_global_state_changes_and_nothing_is_printed():
    output = run("""
        import pickle, random, threadpoolctl
        def state():
            generators = pickle.dumps(np.random.get_state()), random.getstate()
            return threadpoolctl.threadpool_info(), generators, dict(os.environ)
        before = state()
        opshift.shift(opshift.GridModel((20, 20, 20), noise=law), "blend", threads=5)
        opshift.evaluate(model, trials=2)
        print(state() == before)
    """)
    assert output == ["True"]


def test_running_out_of_memory_is_a_memory_error():
    output = run("""
        import resource
        large, before = opshift.GridModel((600, 600), noise=law), beta()
        for room in 20e6, 150e6, 300e6:
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (int(used + room), -1))
            try:
                opshift.shift(large, "blend", threads=2)
            except MemoryError:
                print("refused")
            resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
        print(beta() == before)
    """)
    assert output == ["refused"] * 3 + ["True"]


def test_importing_loads_no_optional_package():
    optional = [
        "matplotlib",
        "pyamg",
        "pymetis",
        "dask",
        "distributed",
        "networkx",
        "pandas",
        "tqdm",
        "scipy.stats",
    ]
    assert run(f"import sys; print(*set({optional}) & set(sys.modules))") == []


def test_an_unknown_instruction_set_is_an_error():
    script = "try: beta()\nexcept opshift.InputError as error: print(error)"
    assert run(script, OPSHIFT_ISA="mmx")[:3] == ["OPSHIFT_ISA", "is", "'mmx';"]
