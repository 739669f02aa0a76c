import multiprocessing
import os
import pickle
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import opshift
import pytest
from distributed import Client, LocalCluster
from opshift import noise
from opshift.quantities import Conductivity, Flow, Resistance
from reference import GROUNDED, assert_near
from scipy.sparse.linalg import splu

GRID = opshift.GridModel((24, 20), noise=noise.Gamma(0.4)).draw(0)
SOLVERS = {
    "amg": "amg",
    "exact": lambda matrix: splu(matrix.tocsc()),
    "jacobi": lambda matrix: lambda b, diagonal=matrix.diagonal(): b / diagonal,  # noqa: B008
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["es", "gs", "es-tra:4", "blend"])
def test_other_solvers_agree_with_cholesky(solver, method):
    model = opshift.GridModel((24, 20) if solver == "amg" else (9, 8), noise=noise.Gamma(0.4)).draw(
        0
    )
    direct, other = (
        opshift.shift(model, method, samples=16, rng=0, solver=s)
        for s in ("cholesky", SOLVERS[solver])
    )
    assert other.report.factor_bytes == 0
    assert abs(other.report.beta - direct.report.beta) < 0.25 * direct.report.stderr
    b = np.ones(model.size)
    if method != "blend":
        np.testing.assert_allclose(model.matrix() @ (other @ b), 1 - other.report.beta, atol=1e-7)


def test_multigrid_on_other_matrices_leaves_numpys_generator_alone():
    rng = np.random.default_rng(0)
    hub = np.column_stack([rng.integers(3, size=900), np.arange(900)])
    model = opshift.GraphModel(
        np.concatenate([hub, rng.integers(900, size=(900, 2))]),
        1e-12,
        noise=noise.Gamma(0.3),
        floating=True,
    )
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    b = rng.standard_normal(900)
    np.testing.assert_allclose(
        opshift.solve(model, b, "naive", solver="amg"), opshift.solve(model, b, "naive"), atol=1e5
    )
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize(
    "solver, words",
    [
        ("lu", "solver is 'lu'"),
        (lambda a: 3, "solver returned 3"),
        (lambda a: np.negative, "not positive definite"),
        (lambda a: np.sum, "has shape"),
    ],
)
def test_bad_solvers(solver, words):
    with pytest.raises(opshift.InputError, match=words):
        opshift.shift(GRID, solver=solver)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.mark.parametrize("solver", ["cholesky", "iterative"])
def test_regions_layers_gaps_and_learned_noise_on_a_cluster(dask, solver):
    rng, shape = np.random.default_rng(0), (3, 9, 10)
    mean, law = noise.learn(rng.gamma(8, size=(2, *shape)), axis=0)
    regions = np.zeros(shape, int)
    regions[0, :, 2], regions[2, 3:5, 7] = 1, 2
    model = opshift.GridModel.from_cells(
        mean, noise=law, spacing=[[1, 2, 5], 3, 3], anisotropy=(0.1, 1, 1), regions=regions,
        ground=1, missing=rng.random(shape) < 0.1, active=np.arange(270).reshape(shape) != 100,
    )  # fmt: skip
    asked = [Flow(1), Resistance(1, 2), Conductivity(0), Conductivity(2)]
    local, remote = (
        opshift.estimate(model, model.sources({2: 1}), quantities=asked, solver=solver, rng=0, **on)
        for on in ({}, {"executor": dask})
    )
    np.testing.assert_array_equal([remote.low, remote.currents], [local.low, local.currents])
    for here, there in zip(local.quantities.values(), remote.quantities.values(), strict=True):
        assert here.low == there.low < there.high == here.high


@pytest.mark.parametrize("kind", ["threads", "processes", "dask"])
def test_executors_change_nothing(kind, request):
    executor = request.getfixturevalue(kind)
    single = opshift.GraphModel(
        [(0, 1)], noise=noise.TwoPoint(0.5), ground=0
    )  # the blend falls back
    for model, method, options in (
        (GRID, "es", {"samples": 203}),
        (GRID, "gs", {"rtol": 0.03}),
        (GRID, "blend", {}),
        (single, "blend", {"samples": 32}),
    ):
        local, remote = (
            opshift.shift(model, method, rng=0, executor=e, **options).report
            for e in (None, executor)
        )
        assert (remote.beta, remote.stderr, remote.samples) == (
            local.beta,
            local.stderr,
            local.samples,
        )
    local, remote = (
        opshift.evaluate(GRID, ["naive", "es"], trials=11, rng=0, executor=e)
        for e in (None, executor)
    )
    assert dict(local) == dict(remote)
    singular = opshift.GridModel(9, noise=noise.Bernoulli(0.5))
    with pytest.raises(opshift.NotPositiveDefiniteError, match="bootstrap sample"):
        opshift.shift(singular, executor=executor)


@pytest.mark.parametrize("kind", ["processes", "dask"])
def test_each_worker_sets_up_once(kind, request, tmp_path):
    def solver(matrix):
        with open(tmp_path / "log", "a") as log:
            print(os.getpid(), file=log)
        return splu(matrix.tocsc())

    report = opshift.shift(
        GROUNDED.model, solver=solver, rtol=0.02, rng=0, executor=request.getfixturevalue(kind)
    ).report
    assert_near(report, GROUNDED.energy_beta(), 0.03)
    pids = (tmp_path / "log").read_text().split()
    assert len(report.history) > 3 and 2 <= len(pids) == len(set(pids)) <= 3


def test_a_killed_worker_changes_nothing(dask, tmp_path):
    parent, marker = os.getpid(), str(tmp_path / "killed")

    def draw(parameters, rng):
        if os.getpid() != parent and rng.bit_generator.jumped().random_raw() % 50 == 0:
            try:
                Path(marker).touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                os._exit(9)
        return parameters * rng.uniform(0.5, 1.5, parameters.shape)

    model = opshift.GridModel((20, 20), noise=noise.Custom(draw))
    local, remote = (
        opshift.shift(model, samples=400, rng=0, executor=e).report for e in (None, dask)
    )
    assert Path(marker).exists() and remote.beta == local.beta


def test_methods_and_errors_pickle():
    method = pickle.loads(
        pickle.dumps(opshift.methods.SeriesShift("rebased", 3, alpha=2, C=np.arange(1.0, 6)))
    )
    assert (method.name, method.alpha, method.C[4, 4]) == ("es-tr:3", 2, 5)
    with pytest.raises(opshift.InputError) as caught:
        opshift.GraphModel([(0, 1)], noise=noise.Gamma(0.1))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), copy.args) == (caught.type, caught.value.args)


def own_cluster(workers, **options):
    return LocalCluster(
        n_workers=workers,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **{"threads_per_worker": 1} | options,
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_the_holder_of_the_model_may_die_when_idle(workers):
    killed = []

    def kill_once(progress):
        if killed or not progress.samples:
            return
        client.amm.run_once()  # drops spare copies, as idling does
        time.sleep(0.3)
        holder = next(held[0] for held in client.who_has().values() if held)
        killed.append(client.run(os.getpid)[holder])
        os.kill(killed[0], signal.SIGKILL)

    options = {"rtol": 0.04, "rng": 0}
    with own_cluster(workers) as cluster, Client(cluster) as client:
        remote = opshift.shift(GROUNDED.model, executor=client, progress=kill_once, **options)
    assert killed and len(remote.report.history) > 1
    assert remote.report.beta == opshift.shift(GROUNDED.model, **options).report.beta


def test_an_adaptive_cluster_at_zero_workers_and_a_large_model():
    model = opshift.GridModel((9, 8), noise=noise.Gamma(0.4))
    ballast = bytes(12 << 20)
    options = {"samples": 32, "rng": 0, "solver": lambda a: ballast and splu(a.tocsc())}
    with own_cluster(0, processes=False) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        remote = opshift.shift(model, executor=client, **options)
    assert remote.report.beta == opshift.shift(model, **options).report.beta


class Overlap:
    """Counts on the class, so that unpickled copies count together."""

    inside = most = 0

    def __init__(self, function):
        self.function = function

    def __call__(self, *arguments):
        Overlap.inside += 1
        Overlap.most = max(Overlap.most, Overlap.inside)
        time.sleep(2e-4)
        Overlap.inside -= 1
        return self.function(*arguments)


@pytest.fixture(scope="module")
def threaded_dask():
    with own_cluster(1, processes=False, threads_per_worker=2) as cluster, Client(cluster) as c:
        yield c


SMALL = opshift.GridModel(5, noise=noise.Gamma(0.2))
WATCHED = opshift.GridModel(
    5, noise=noise.Custom(Overlap(lambda p, rng: p * rng.uniform(0.5, 1.5, p.shape)))
)
USER_WORK = {
    "solver": lambda **o: opshift.shift(
        SMALL, solver=lambda a: Overlap(splu(a.tocsc()).solve), **o
    ),
    "noise": lambda **o: opshift.shift(WATCHED, **o),
    "assemble": lambda **o: opshift.shift(
        opshift.CustomModel(np.ones(3), Overlap(np.diag), noise=noise.Gamma(0.2)), **o
    ),
    "sampler": lambda **o: opshift.shift(
        SMALL, second_moment=Overlap(lambda rng: rng.standard_normal(5)), **o
    ),
    "quantity": lambda **o: opshift.estimate(SMALL, np.ones(5), quantities=[Overlap(np.sum)], **o),
    "trials": lambda **o: opshift.evaluate(WATCHED, ["naive", "es"], trials=4, **o),
}


@pytest.mark.parametrize("kind", ["threads", "threaded_dask"])
@pytest.mark.parametrize("work", USER_WORK)
def test_user_functions_take_turns(kind, work, request):
    Overlap.most = 0
    USER_WORK[work](samples=64, rng=0, executor=request.getfixturevalue(kind))
    assert Overlap.most == 1


def test_threads_lifts_the_turns(threads):
    Overlap.most = 0
    USER_WORK["noise"](samples=400, rng=0, executor=threads, threads=2)
    assert Overlap.most > 1


@pytest.mark.parametrize("solver", ["cholesky", "amg"])
def test_other_work_stays_parallel(solver, threads, monkeypatch):
    blocks, both = opshift._running.launch._blocks, threading.Barrier(2, timeout=10)
    monkeypatch.setattr(
        opshift._running.launch, "_blocks", lambda *task: (both.wait(), blocks(*task))[1]
    )
    opshift.shift(SMALL, samples=16, rng=0, solver=solver, executor=threads)


def test_no_user_function_outlasts_a_cancelled_call(threads):
    Overlap.most = 0
    with pytest.raises(opshift.CancelledError):
        opshift.shift(WATCHED, samples=9999, executor=threads, progress=lambda _: not Overlap.most)
    Overlap.most = 0
    time.sleep(0.05)
    assert Overlap.most == 0


@pytest.mark.parametrize("kind", ["threads", "processes", "dask"])
def test_a_batch_of_estimates_is_the_same_on_an_executor(kind, request):
    rng = np.random.default_rng(0)
    mean, law = noise.learn(rng.gamma(8, size=(2, 12, 12)), axis=0)
    learned = opshift.GridModel.from_cells(mean, noise=law, missing=rng.random((12, 12)) < 0.1)
    small = opshift.GridModel((3, 3), noise=noise.Gamma(0.3))  # it has no cell (5, 5)
    models = [GRID, learned, small, *(model.draw(k) for k in (1, 2) for model in (GRID, learned))]

    def corner(x, coefficients):
        if np.array_equal(coefficients, unlucky):
            raise ValueError(threading.Lock())  # this does not pickle
        return x[:2, :2]

    unlucky = models[3].parameters
    asked = {"pair": Resistance((0, 0), (5, 5)), "corner": opshift.quantities.Of(corner)}
    options = {"boundary": {(0, "low"): 1}, "quantities": asked, "samples": 16, "rng": 0}
    with pytest.warns(opshift.BatchWarning, match=r"\(models\[2\], models\[3\]\)"):
        local = opshift.estimate_batch(models, **options)
    with pytest.warns(opshift.BatchWarning, match=r"\(models\[2\], models\[3\]\)"):
        remote = opshift.estimate_batch(models, executor=request.getfixturevalue(kind), **options)
    assert str(local.errors[2]) == str(remote.errors[2]) and "ValueError" in str(remote.errors[3])
    for here, there in zip(filter(None, local), filter(None, remote), strict=True):
        assert here.quantities == there.quantities and there["corner"].value.shape == (2, 2)
        assert here["pair"].cdf(1) == there["pair"].cdf(1)
        np.testing.assert_array_equal(
            [here.low, here["pair"].currents], [there.low, there["pair"].currents]
        )


def test_dask_gives_a_solid_s_modulus_and_stresses(dask):
    solid = opshift.SolidModel.from_cells(np.ones((5, 4, 3)), noise=noise.Gamma(0.3)).draw(0)
    asked = {"E": opshift.quantities.Modulus(0), "stress": opshift.quantities.Of(solid.stress)}
    options = {"quantities": asked, "samples": 16, "rng": 0, "solver": "iterative"}
    remote = opshift.estimate(solid, **options, executor=dask)
    assert remote.quantities == opshift.estimate(solid, **options).quantities
