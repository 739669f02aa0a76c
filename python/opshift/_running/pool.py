"""Independent tasks side by side, each on one thread of the core."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from typing import TypeVar

from .. import _core
from .plan import KeepGoing

T = TypeVar("T")


@contextmanager
def progress_bar(total: int, unit: str, shown: bool | None) -> Iterator[Callable[[int], object]]:
    """Yields a function that advances the bar. None shows it on a terminal or in a notebook."""
    if shown is None:
        shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not shown:
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=unit, leave=False) as bar:
        yield bar.update


def run_tasks(
    task: Callable[[int, KeepGoing], T], count: int, threads: int, advance: Callable[[int], object]
) -> list[T]:
    """``task(i, keep_going)`` for each i. An error, or Ctrl-C, stops the tasks under way too."""
    stop = threading.Event()

    def keep_going(*_: object) -> bool:
        return not stop.is_set()

    if threads == 1 or count == 1:
        results = []
        for index in range(count):
            results.append(task(index, keep_going))
            advance(1)
        return results
    pool = ThreadPoolExecutor(threads, initializer=_core.unpin_thread)
    try:
        futures = [pool.submit(task, index, keep_going) for index in range(count)]
        for future in as_completed(futures):
            future.result()
            advance(1)
        return [future.result() for future in futures]
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
