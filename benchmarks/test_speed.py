"""Every time is the best of several runs, ours and the peer's alike."""

import chains
import numpy as np
import opshift
import pytest
import scipy.sparse as sp
from opshift._cli.chains import ring
from peer import least_time
from problems import CELLS, HEADLINE, ROUGH, all_pairs, work
from scipy.sparse.linalg import splu


def best(benchmark, work):
    rounds = int(np.clip(2 / least_time(work, 0), 2, 200))

    def discard():  # an inverse that is kept alive would lend its factor to the next round
        work()

    benchmark.pedantic(discard, rounds=rounds)
    return benchmark.stats["min"]


def ms(seconds):
    return f"{1e3 * seconds:.{0 if seconds > 0.1 else 1}f} ms"


@pytest.mark.parametrize("name", [*CELLS, *HEADLINE, ROUGH])
def test_against_the_fastest_plain_solve(name, problem, peer, figure):
    build, (theirs, settings), (again, _) = problem(name), *peer(name).values()
    times = [
        least_time(lambda verb=verb: work(verb, build), 3)
        for verb in ("naive", "es", "posterior", "estimate")
    ]
    ratios = [f"{ours / theirs:.2f}" for ours in times]
    figure(name, settings, ms(theirs), *ratios, f"{100 * again / times[-1]:.0f}")


def test_many_sites(script, figure):
    one = least_time(all_pairs(2), 3)
    figure("sites", "2", ms(one))
    for sites in 10, 40:
        seconds = least_time(all_pairs(sites), 3)
        figure("sites", str(sites), ms(seconds), f"{seconds / one:.1f} times one pair")
    run = script("ours.py", "sites", 200)
    figure("sites", "200", f"{run['seconds']:.0f} s", f"{run['bytes'] / 1e9:.2f} GB")


def test_two_threads(benchmark, problem, figure):
    model = problem("512x512")()
    one = least_time(lambda: opshift.shift(model, samples=400, rng=0, threads=1), 0)
    two = best(benchmark, lambda: opshift.shift(model, samples=400, rng=0, threads=2))
    figure(
        "two threads, 400 samples",
        "512x512",
        ms(two),
        ms(one),
        f"{one / two:.2f} times faster",
        "one thread",
    )


@pytest.mark.parametrize(
    "name, verb",
    [
        ("1000x1000", "es"),
        (ROUGH, "estimate"),
        (ROUGH, "posterior"),
        ("216x216x216 rough", "posterior"),
    ],
)
def test_first_call_and_peak_memory(name, verb, script, figure):
    run = script("ours.py", name, verb)
    figure("first call", name, verb, f"{run['seconds']:.1f} s", f"{run['bytes'] / 1e9:.2f} GB")


@pytest.mark.parametrize("method", ["es", "gs", "es-tra:4", "blend"])
def test_samples_per_second(method, problem, figure):
    rates = []
    for name, samples in ("food", 4096), ("128x128", 128), ("company", 64), ("512x512", 16):
        model = problem(name)()
        runs = [opshift.shift(model, method, samples=samples, rng=0).report for _ in range(3)]
        rates.append(f"{name} {samples / min(run.seconds['sampling'] for run in runs):.0f}")
    figure("samples per second", method, *rates)


def test_batch(benchmark, problem, figure):
    truth = problem("food")()
    observed = [truth.draw(seed) for seed in range(500)]
    seconds = best(benchmark, lambda: opshift.shift_batch(observed, rng=0))
    figure("shift_batch", "food", f"{500 / seconds:.0f} observations per second")


def test_a_batch_of_small_models(problem, script, tmp_path, figure):
    """One thread. CHOLMOD keeps its analysis, and factorises and solves once for each member."""
    pytest.importorskip("sksparse")
    truth, path, members = problem("10x10")(), tmp_path / "matrix.npz", 200
    b = np.ones(truth.size)
    sp.save_npz(path, truth.matrix())
    again = script("peer.py", path, "cholmod", "amd", "simplicial", threads=1)["again"]

    def seconds():  # fresh models, since a model keeps its posterior
        models = [truth.draw(seed) for seed in range(members)]
        return least_time(lambda: opshift.estimate_batch(models, b, rng=0, threads=1), 0)

    each = min(seconds() for _ in range(5)) / members
    figure("estimate_batch", "10x10", f"{1e6 * again:.0f} µs", ms(each), f"{each / again:.0f}")


@pytest.mark.parametrize("name", ["torus", "scattered"])
def test_a_chain_against_a_hundred_factorisations(name, figure):
    """10⁴ states. SciPy's SuperLU gets its best ordering, and is not charged for the samples."""
    line = sp.csr_array(ring(0.5, 0.5, 10, 100))
    counts = sp.kronsum(line, line) if name == "torus" else chains.scattered(10_000, 20, 3)
    observed = opshift.MarkovModel(counts, discount=0.95).draw(0)
    matrix, b = observed.matrix().tocsc(), chains.REWARDS["rough"](10_000)

    def ours():
        model = opshift.MarkovModel.from_edges(observed.edges, observed.parameters, discount=0.95)
        opshift.estimate(model, b, rng=0)

    one = min(
        least_time(
            lambda order=order: splu(matrix, order, 0, options={"SymmetricMode": True}).solve(b),
            0.5,
        )
        for order in ("COLAMD", "MMD_AT_PLUS_A")
    )
    seconds = least_time(ours, 2)
    figure("chain", name, ms(seconds), ms(100 * one), f"{100 * one / seconds:.0f} times faster")
