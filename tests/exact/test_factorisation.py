import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import opshift
import pytest
from opshift import _blas, _core, noise

LAW = noise.TwoPoint(0.5)


def random_graph(nodes, edges, seed=0):
    rng = np.random.default_rng(seed)
    return opshift.GraphModel(
        rng.integers(nodes, size=(edges, 2)), rng.uniform(size=edges), noise=LAW, decay=0.01
    )


@pytest.mark.parametrize(
    "ordering",
    ["auto", "amd", "dissection", "metis", np.arange(1000)[::-1]],
    ids=lambda o: str(o)[:10],
)
def test_every_ordering_gives_the_same_answer(ordering):
    model = opshift.GridModel((10, 10, 10), noise=LAW).draw(0)
    b = np.random.default_rng(0).standard_normal((1000, 19))
    inverse = opshift.shift(model, ordering=ordering, rng=0)
    used = "given" if not isinstance(ordering, str) else ordering.replace("auto", "dissection")
    assert inverse.report.ordering == used
    assert inverse.report.beta == pytest.approx(opshift.shift(model, rng=0).report.beta, abs=1e-12)
    np.testing.assert_allclose(
        model.matrix() @ (inverse @ b), (1 - inverse.report.beta) * b, atol=1e-11
    )


@pytest.mark.parametrize("blas", [True, False])
def test_large_supernodes_with_and_without_blas(blas, instruction_set):
    model = random_graph(1200, 9000)
    b = np.random.default_rng(0).standard_normal(model.size)
    try:
        _core.use_dgemm(_blas.dgemm_address() if blas else 0)
        x = opshift.solve(model, b, "naive", threads=2)
    finally:
        _core.use_dgemm(_blas.dgemm_address())
    np.testing.assert_allclose(x, np.linalg.solve(model.matrix().toarray(), b), atol=1e-10)


def test_metis_is_tried_only_when_the_fill_is_high():
    assert opshift.shift(random_graph(500, 900), "naive").report.ordering == "amd"
    index = np.arange(42**3).reshape(42, 42, 42)
    pairs = [
        np.stack([np.delete(index, 0, k), np.delete(index, -1, k)], -1).reshape(-1, 2)
        for k in range(3)
    ]
    hub = np.c_[np.zeros(100, int), index.ravel()[-100:]]  # so that it is no mesh
    cube = opshift.GraphModel(np.concatenate([*pairs, hub]), noise=LAW, ground=1)
    assert opshift.shift(cube, "naive", solver="cholesky").report.ordering == "metis"


def test_observations_share_the_analysis(monkeypatch):
    calls, metis = [], opshift._options.ordering._metis
    monkeypatch.setattr(
        opshift._options.ordering, "_metis", lambda *graph: calls.append(1) or metis(*graph)
    )
    model = random_graph(300, 900)
    for observed in model.draw(0), model.draw(1), model.with_parameters(np.ones(900)), model:
        x = opshift.solve(observed, np.ones(model.size), "naive", ordering="metis")
        np.testing.assert_allclose(observed.matrix() @ x, 1)
    assert len(calls) == 1


def test_a_batch_and_python_threads_match_single_calls():
    truth = opshift.GridModel((30, 30), noise=LAW)
    observed = [truth.draw(seed) for seed in range(9)]
    batch = opshift.shift_batch(observed, "gs", rng=0, threads=3)
    assert len({inverse.report.seed for inverse in batch}) == 9

    def single(model, inverse):
        return opshift.solve(
            model, np.ones(900), "gs", rng=inverse.report.seed, second_moment="white"
        )

    with ThreadPoolExecutor(4) as pool:
        for x, inverse in zip(pool.map(single, observed, batch), batch, strict=True):
            np.testing.assert_array_equal(x, inverse @ np.ones(900))


def test_memory_is_predicted_and_refused():
    model = opshift.GridModel((300, 300), noise=LAW)
    with pytest.raises(
        MemoryError, match=r"factor would need [\d.]+ MB, but max_memory is 1 MB"
    ) as caught:
        opshift.shift(model, max_memory=1e6)
    factor = float(re.search(r"need ([\d.]+) MB", str(caught.value))[1]) * 1e6
    assert opshift.shift(model, "naive", max_memory=1.01 * factor).report.beta == 0
    with pytest.raises(opshift.MemoryLimitError, match="sampling buffers"):
        opshift.shift(model, max_memory=1.01 * factor)
    assert opshift.shift(model, max_memory=factor + 50e6, threads=2).report.threads == 1


def test_a_factor_larger_than_the_machine_is_refused():
    leaves = np.arange(1, 1_000_000)
    star = opshift.GraphModel(np.column_stack([0 * leaves, leaves]), noise=LAW, decay=1)
    with pytest.raises(opshift.MemoryLimitError, match=r"would need 4(\.\d)? TB, but the machine"):
        opshift.shift(star, ordering=np.arange(star.size))  # the hub first fills everything


@pytest.mark.parametrize(
    "ordering",
    ["best", "dissection", [0, 1], [0.5], np.zeros(50, dtype=int), np.arange(50) + 2**32],
)
def test_bad_orderings(ordering):
    with pytest.raises(opshift.InputError, match="ordering"):
        opshift.shift(random_graph(50, 400), ordering=ordering)
