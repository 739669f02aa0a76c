"""Every time is the best of several runs, ours and the peer's alike."""

import numpy as np
import opshift
import pytest
from peer import least_time
from problems import LARGE


def best(benchmark, work):
    rounds = int(np.clip(2 / least_time(work, 0), 3, 200))

    def discard():  # an inverse that is kept alive would lend its factor to the next round
        work()

    benchmark.pedantic(discard, rounds=rounds)
    return benchmark.stats["min"]


def ms(seconds):
    return f"{1e3 * seconds:.{0 if seconds > 0.1 else 1}f} ms"


@pytest.mark.parametrize("name", LARGE)
def test_fresh_model_to_solution(name, benchmark, problem, peer, figure):
    build, (theirs, settings) = problem(name), peer(name)["fresh"]
    b = np.ones(build().size)
    ours = best(benchmark, lambda: opshift.solve(build(), b, rng=0))
    figure(
        "shift and solve", name, ms(ours), ms(theirs), f"{ours / theirs:.2f} of the time", settings
    )


@pytest.mark.parametrize(
    "name, scipy",
    [(n, False) for n in ("128x128", "32x32x32", "company", "food")] + [("128x128", True)],
)
def test_hundred_samples(name, scipy, benchmark, problem, peer, figure):
    """Both sides reuse their analysis; ours includes the observed matrix's factorisation."""
    build, (one, settings) = problem(name), (peer(name, True) if scipy else peer(name))["sample"]
    model = build()
    ours = best(benchmark, lambda: opshift.shift(model, samples=100, rng=0))
    figure(
        "100 samples",
        name,
        ms(ours),
        ms(100 * one),
        f"{100 * one / ours:.1f} times faster",
        settings,
    )


@pytest.mark.parametrize("name", LARGE)
def test_numeric_factorisation(name, benchmark, problem, peer, figure):
    model, (theirs, settings) = problem(name)(), peer(name)["factor"]
    ours = best(benchmark, lambda: opshift.shift(model, "naive"))
    figure("factorise", name, ms(ours), ms(theirs), f"{ours / theirs:.2f} of the time", settings)


def test_two_threads(benchmark, problem, figure):
    model = problem("512x512")()
    one = min(
        least_time(lambda: opshift.shift(model, samples=400, rng=0, threads=1), 0) for _ in range(1)
    )
    two = best(benchmark, lambda: opshift.shift(model, samples=400, rng=0, threads=2))
    figure(
        "two threads, 400 samples",
        "512x512",
        ms(two),
        ms(one),
        f"{one / two:.2f} times faster",
        "one thread",
    )


@pytest.mark.parametrize("samples", [16, 160])
def test_peak_memory(samples, script, peer, figure):
    ours, (theirs, settings) = (
        script("ours.py", "1000x1000", samples)["bytes"],
        peer("1000x1000")["bytes"],
    )
    figure(
        f"peak memory, {samples} samples",
        "1000x1000",
        f"{ours / 1e6:.0f} MB",
        f"{theirs / 1e6:.0f} MB",
        f"{ours / theirs:.2f} of it",
        settings,
    )


def test_ten_times_the_size(script, figure):
    for name in "1000x1000", "3162x3162":
        run = script("ours.py", name, 0)
        figure(
            "first call in a process",
            name,
            f"{run['seconds']:.1f} s",
            f"{run['bytes'] / 1e9:.1f} GB",
        )


@pytest.mark.parametrize(
    "method", ["es", "gs", "es-t-s:4", "es-t-h:4", "es-tr:4", "es-tra:4", "blend"]
)
def test_samples_per_second(method, problem, figure):
    rates = []
    for name, samples in ("food", 4096), ("128x128", 128), ("company", 64), ("512x512", 16):
        model = problem(name)()
        runs = [opshift.shift(model, method, samples=samples, rng=0).report for _ in range(3)]
        rates.append(f"{name} {samples / min(run.seconds['sampling'] for run in runs):.0f}")
    figure("samples per second", method, *rates)


def test_blend_against_es(benchmark, problem, figure):
    model = problem("512x512")()
    es = least_time(lambda: opshift.shift(model, "es", rng=0), 4)
    blend = best(benchmark, lambda: opshift.shift(model, "blend", rng=0))
    figure("blend", "512x512", ms(blend), ms(es), f"{blend / es:.1f} of the time", "es")


def test_batch(benchmark, problem, figure):
    truth = problem("food")()
    observed = [truth.draw(seed) for seed in range(500)]
    seconds = best(benchmark, lambda: opshift.shift_batch(observed, rng=0))
    figure("shift_batch", "food", f"{500 / seconds:.0f} observations per second")


def test_memory_bandwidth(benchmark, problem, figure):
    """One thread. A solve must read the factor twice, and pass ten times over a block of vectors:
    counting reads and writes, 2 to permute, 2 forward, 3 backward and 3 to copy in and out."""
    inverse = opshift.shift(problem("1000x1000")(), "naive", threads=1)
    b = np.ones((inverse.shape[0], 8))
    seconds = best(benchmark, lambda: inverse.solve(b))
    moved = 2 * inverse.report.factor_bytes + 10 * b.nbytes
    stream = np.ones(50_000_000)
    limit = stream.nbytes / least_time(stream.max, 1)
    figure(
        "block solve",
        "1000x1000",
        ms(seconds),
        f"{moved / seconds / 1e9:.1f} GB/s",
        f"{moved / seconds / limit:.0%} of a streaming read at {limit / 1e9:.1f} GB/s",
    )
