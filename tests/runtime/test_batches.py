"""What `shift_batch` and `evaluate` do when a member, or a user's function, fails."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import opshift
import pytest
from opshift import methods, noise

EDGES = [("earth", "a"), ("a", "b")]
PATH = opshift.GraphModel(EDGES, [1, 1], noise=noise.Poisson(), ground="earth")


@pytest.mark.parametrize("threads", [1, 3])
def test_a_batch_names_its_first_failure_in_that_models_labels(threads):
    sound = opshift.GraphModel(EDGES, noise=noise.Gamma(0.2), ground="earth")
    edges = [("earth", "p"), ("p", "q")]
    cut = opshift.GraphModel(edges, [1, 0], noise=noise.Poisson(), ground="earth")
    models = [sound, sound, cut, PATH.with_parameters([1, 0])]
    with pytest.raises(
        opshift.NotPositiveDefiniteError, match=r"^in models\[2\], .*\(q\)"
    ) as found:
        opshift.shift_batch(models, "naive", threads=threads)
    assert (found.value.code, found.value.nodes) == ("disconnected", ("q",))


def test_a_failing_trial_is_the_same_wherever_it_runs():
    messages = set()
    with ThreadPoolExecutor(1) as pool:
        for where in {"threads": 1}, {"threads": 3}, {"executor": pool}:
            with pytest.raises(opshift.NotPositiveDefiniteError, match=r"^in trial \d+, ") as found:
                opshift.evaluate(PATH, "naive", trials=40, rng=0, **where)
            messages.add(str(found.value))
    assert len(messages) == 1


@pytest.mark.parametrize("threads", [None, 2])
def test_a_users_own_error_arrives_unchanged(threads):
    callers = set()

    def draw(values, rng):
        callers.add(threading.current_thread())
        raise KeyError("mine")

    model = opshift.GridModel(5, noise=noise.Custom(draw))
    with pytest.raises(KeyError, match=r"^'mine'$"):
        opshift.evaluate(model, "naive", trials=4, threads=threads)
    with pytest.raises(KeyError, match=r"^'mine'$"):
        opshift.shift_batch([model] * 3, threads=threads)
    assert threads or callers == {threading.current_thread()}


def test_a_method_with_its_own_load_is_fitted_for_that_load():
    model = opshift.GridModel(6, noise=noise.TwoPoint(0.5))
    b = np.arange(6.0)
    options = {"trials": 4, "samples": 32, "rng": 0}
    own = opshift.evaluate(model, {"m": methods.DirectionShift(b)}, **options)
    spelled = methods.GeneralShift(C=np.outer(b, b) / (b @ b))
    loads = opshift.RightHandSides(b)
    same = opshift.evaluate(model, {"m": spelled}, second_moment=loads, **options)
    assert own["m"].beta == pytest.approx(same["m"].beta)


def test_models_of_two_sizes_are_refused():
    models = [opshift.GridModel(size, noise=noise.Gamma(0.2)) for size in (3, 4)]
    with pytest.raises(opshift.InputError, match=r"models\[1\] has 4 unknowns"):
        opshift.shift_batch(models)
