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


def run(script, start=START, **environment):
    done = subprocess.run(
        [sys.executable, "-c", start + textwrap.dedent(script)],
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
        before, limits = beta(), resource.getrlimit(resource.RLIMIT_AS)
        large, cube = (opshift.GridModel(shape, noise=law) for shape in ((600, 600), (24, 24, 24)))
        def attempt(model, room):
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (int(used + room), limits[1]))
            try:
                return opshift.shift(model, "blend", threads=4).report.method
            except MemoryError:
                return "refused"
            finally:
                resource.setrlimit(resource.RLIMIT_AS, limits)
        print(*(attempt(large, room) for room in (20e6, 150e6, 300e6)))
        print({attempt(cube, 2e6 * 1.6**k) for k in range(13)} == {"refused", "blend"})
        print(beta() == before)
    """)
    assert output == ["refused"] * 3 + ["True"] * 2


def test_a_child_may_import_after_its_parent_used_openmp():
    script = f"""
        import ctypes, ctypes.util, os
        if name := ctypes.util.find_library("gomp"):
            ctypes.CDLL(name).GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)
        if os.fork() == 0:
            exec({START!r})
            print(beta() > 0, flush=True)
            os._exit(0)
        os.wait()
    """
    assert run(script, start="import warnings; warnings.simplefilter('ignore')") == ["True"]


@pytest.mark.parametrize(
    "work",
    [
        "opshift.shift(model, samples=10**9, threads=2)",
        "[opshift.shift(model, 'naive') for _ in range(10**6)]",
        "opshift.shift(opshift.GridModel(9, noise=own), samples=10**9, threads=2)",
    ],
)
def test_exiting_while_a_daemon_thread_works(work):
    output = run(f"""
        import time
        own = opshift.noise.Custom(lambda values, rng: time.sleep(0.01) or values * rng.random())
        threading.Thread(target=lambda: {work}, daemon=True).start()
        class Slow:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)  # during shutdown, so that the thread asks for the GIL
        slow = Slow()
        time.sleep(0.3)
        print("done")
    """)
    assert output == ["done"]


def test_openmp_settings():
    assert run("print(opshift.shift(model, threads=4).report.threads)", OMP_THREAD_LIMIT="1") == [
        "1"
    ]
    script = """
        seen = set()
        def draw(values, rng):
            if threading.current_thread() is not threading.main_thread():
                seen.add(len(os.sched_getaffinity(0)))
            return values
        own = opshift.GridModel(9, noise=opshift.noise.Custom(draw))
        opshift.evaluate(own, ["naive"], trials=4, threads=2)
        print(*seen)
    """
    assert run(script, OMP_PROC_BIND="true") == [str(len(os.sched_getaffinity(0)))]


def test_a_hub_in_a_large_graph_does_not_hang_the_ordering():
    output = run("""
        nodes = np.arange(10**6)
        edges = np.r_[np.c_[nodes[:-1], nodes[1:]], np.c_[0 * nodes, nodes][-3000:]]
        large = opshift.GraphModel(edges, noise=law, decay=1)
        print(np.allclose(opshift.solve(large, np.ones(10**6), "naive", ordering="amd"), 1))
    """)
    assert output == ["True"]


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
