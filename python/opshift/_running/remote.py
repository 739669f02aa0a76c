"""Work on an executor's workers, each of which sets up once and then takes ranges of indices."""

import importlib
import importlib.util
import itertools
import pickle
import threading
import time
import uuid
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from .. import _core
from .._errors import InputError

# On a worker: what has been set up, by token. Not every executor can be told that a run is over,
# so the oldest entries make way for new ones.
_states: dict[str, Any] = {}
_MOST_STATES = 2
_over: deque[str] = deque(maxlen=256)
_turns: "weakref.WeakValueDictionary[str, threading.Lock]" = weakref.WeakValueDictionary()
_lock = threading.Lock()  # for the three above

_PIECE = 4 << 20  # bytes; Dask warns of a task above 10 MB
_UNKNOWN_WORKERS = 8  # an adaptive cluster with no workers grows with the tasks that wait

Work = Callable[..., list[Any]]


def _turn(token: str) -> threading.Lock:
    """Held while a run sets up in this process, and while it works if it is serial."""
    with _lock:
        return _turns.setdefault(token, threading.Lock())


def _state(token: str, setup: Any) -> Any:
    with _lock:
        if token in _states or token in _over or setup is None:
            return _states.get(token)
        while len(_states) >= _MOST_STATES:
            del _states[next(iter(_states))]
    state = (pickle.loads(b"".join(setup)) if isinstance(setup, list) else setup)()
    with _lock:
        if token not in _over:
            _states[token] = state
    return state


def _run(
    token: str, setup: Any, step: int, work: Work, first: int, last: int, *extra: Any
) -> list[Any] | None:
    """Runs on a worker. None asks for the set-up, which this task did not bring.

    With a `step`, threads take turns of that many indices, until the run is over.
    """
    turn = _turn(token)
    with turn:
        state = _state(token, setup)
    if state is None:
        return None
    if not step:
        return work(state, first, last, *extra)
    results = []
    for start in range(first, last, step):
        with turn:
            if token in _over:
                return None
            results += work(state, start, min(last, start + step), *extra)
    return results


def _forget(token: str, wait: bool = False) -> None:
    """With `wait`, none of the user's functions is still running afterwards."""
    with _lock:
        _states.pop(token, None)
        if token not in _over:
            _over.append(token)
    if wait:
        with _turn(token):
            pass


async def _forget_on_dask(token: str, wait: bool) -> None:
    """The worker's event loop must not block."""
    import asyncio

    await asyncio.to_thread(_forget, token, wait)


def _serialise(setup: Callable[[], Any]) -> bytes:
    module = (
        importlib.import_module("cloudpickle")
        if importlib.util.find_spec("cloudpickle")
        else pickle
    )
    try:
        return bytes(module.dumps(setup))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"executor needs a model and options that pickle (cloudpickle, if installed, also "
            f"takes lambdas): {error}"
        ) from error


class Remote:
    def __init__(self, executor: Any, setup: Callable[[], Any], *, serial: bool) -> None:
        if not hasattr(executor, "submit"):
            raise InputError(
                f"executor is {executor!r:.60}; it must be a Dask Client or an Executor"
            )
        self._executor, self._token = executor, uuid.uuid4().hex
        self._dask = hasattr(executor, "scatter")
        self._serial = serial
        self._setup: Any = setup
        if self._dask:
            # Tasks, which the scheduler can repeat. Scattered data dies with its last holder.
            data = _serialise(setup)
            self._setup = [
                executor.submit(bytes, data[start : start + _PIECE], pure=False)
                for start in range(0, len(data), _PIECE)
            ]
        elif not isinstance(executor, ThreadPoolExecutor):
            self._setup = [_serialise(setup)]
        self._unsent = self._workers()

    def _workers(self) -> int:
        if self._dask:
            return sum(self._executor.nthreads().values()) or _UNKNOWN_WORKERS
        return getattr(self._executor, "_max_workers", None) or _core.default_threads()

    def _submit(self, with_setup: bool, *task: Any) -> Any:
        if self._dask:  # it moves the set-up only to workers that lack it
            return self._executor.submit(_run, self._token, self._setup, *task, pure=False)
        return self._executor.submit(_run, self._token, self._setup if with_setup else None, *task)

    def map(
        self,
        work: Work,
        first: int,
        last: int,
        unit: int,
        poll: Callable[[int], object],
        *extra: Any,
    ) -> list[Any]:
        """Joins ``work(state, start, stop, *extra)`` over ranges cut at multiples of `unit`.

        `poll` gets the number of indices finished so far, and may raise to stop.
        """
        units = -(-(last - first) // unit)
        count = min(units, 4 * self._workers())
        step = unit if self._serial else 0
        cuts = [min(last, first + unit * (units * k // count)) for k in range(count + 1)]
        ranges = list(itertools.pairwise(cuts))
        pending = {
            part: self._submit(k < self._unsent, step, work, *part, *extra)
            for k, part in enumerate(ranges)
        }
        self._unsent = max(0, self._unsent - count)
        results, finished = {}, 0
        try:
            while pending:
                time.sleep(0.01)
                for part in [part for part, future in pending.items() if future.done()]:
                    results[part] = pending.pop(part).result()
                    if results[part] is None:
                        pending[part] = self._submit(True, step, work, *part, *extra)
                    else:
                        finished += part[1] - part[0]
                poll(finished)
        finally:
            for future in pending.values():
                future.cancel()
        return [item for part in ranges for item in results[part]]

    def close(self) -> None:
        """Asks the workers to free their factors. A broken executor has nothing left to free."""
        _forget(self._token, self._serial)
        with suppress(RuntimeError, OSError):
            if self._dask:
                self._executor.run(_forget_on_dask, self._token, self._serial, on_error="ignore")
            else:
                for _ in range(self._workers()):
                    self._executor.submit(_forget, self._token)


@contextmanager
def workers(executor: Any, setup: Callable[[], Any], *, serial: bool) -> Iterator[Remote]:
    """With `serial`, the threads of one process take turns."""
    remote = Remote(executor, setup, serial=serial)
    try:
        yield remote
    finally:
        remote.close()
