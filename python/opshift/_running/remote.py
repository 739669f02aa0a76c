"""Work on an executor's workers, each of which sets up once and then takes ranges of indices."""

import importlib
import importlib.util
import itertools
import pickle
import threading
import time
import uuid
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
_lock = threading.Lock()

Work = Callable[..., list[Any]]


def _run(token: str, setup: Any, work: Work, *arguments: Any) -> list[Any] | None:
    """Runs on a worker. None asks for the set-up, which this task did not bring."""
    with _lock:
        if token not in _states:
            if setup is None:
                return None
            while len(_states) >= _MOST_STATES:
                del _states[next(iter(_states))]
            _states[token] = (pickle.loads(setup) if isinstance(setup, bytes) else setup)()
        state = _states[token]
    return work(state, *arguments)


def _forget(token: str) -> None:
    _states.pop(token, None)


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
    def __init__(self, executor: Any, setup: Callable[[], Any]) -> None:
        if not hasattr(executor, "submit"):
            raise InputError(
                f"executor is {executor!r:.60}; it must be a Dask Client or an Executor"
            )
        self._executor, self._token = executor, uuid.uuid4().hex
        self._dask = hasattr(executor, "scatter")
        self._setup = setup if isinstance(executor, ThreadPoolExecutor) else _serialise(setup)
        if self._dask:
            self._workers = max(1, sum(executor.nthreads().values()))
            self._setup = executor.scatter(self._setup, broadcast=True, hash=False)
        else:
            self._workers = getattr(executor, "_max_workers", None) or _core.default_threads()
        self._unsent = self._workers

    def _submit(self, with_setup: bool, *task: Any) -> Any:
        if self._dask:  # it moves the scattered set-up only to workers that lack it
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

        `poll` gets the number of indices finished since its last call, and may raise to stop.
        """
        units = -(-(last - first) // unit)
        count = min(units, 4 * self._workers)
        cuts = [min(last, first + unit * (units * k // count)) for k in range(count + 1)]
        ranges = list(itertools.pairwise(cuts))
        pending = {
            part: self._submit(k < self._unsent, work, *part, *extra)
            for k, part in enumerate(ranges)
        }
        self._unsent = max(0, self._unsent - count)
        results = {}
        try:
            while pending:
                time.sleep(0.01)
                poll(0)
                for part in [part for part, future in pending.items() if future.done()]:
                    results[part] = pending.pop(part).result()
                    if results[part] is None:
                        pending[part] = self._submit(True, work, *part, *extra)
                    else:
                        poll(part[1] - part[0])
        finally:
            for future in pending.values():
                future.cancel()
        return [item for part in ranges for item in results[part]]

    def close(self) -> None:
        """Asks the workers to free their factors. A broken executor has nothing left to free."""
        _forget(self._token)
        with suppress(RuntimeError, OSError):
            if self._dask:
                self._executor.run(_forget, self._token, on_error="ignore")
            else:
                for _ in range(self._workers):
                    self._executor.submit(_forget, self._token)


@contextmanager
def workers(executor: Any, setup: Callable[[], Any]) -> Iterator[Remote]:
    remote = Remote(executor, setup)
    try:
        yield remote
    finally:
        remote.close()
