"""Running one job to its end, here or with an executor's help."""

import functools
from collections.abc import Callable
from typing import Any

from .._errors import CancelledError, InputError
from .batch import progress_bar
from .plan import Plan, Progress
from .remote import workers

_BLOCK = 8  # the samples that the core computes together
_LONG_RUN = 2.0  # seconds, after which a bar appears


def _blocks(job: Any, first: int, last: int, stage: int) -> list[Any]:
    return list(job.blocks(stage, first, last))


def launch(
    make_job: Callable[..., Any],
    plan: Plan,
    threads: int | None,
    progress: Any,
    executor: Any,
    block: int = _BLOCK,
) -> Any:
    """``make_job(threads, keep_going).run()``. With an executor, `make_job` must pickle.

    `block` is how many samples the job computes together.
    """
    if isinstance(progress, bool):
        total, shown = plan.samples or None, None if progress else False
        with progress_bar(total, " samples", shown, _LONG_RUN) as show:
            return launch(make_job, plan, threads, lambda now: show(now.samples), executor, block)
    count, serial = plan.threads(threads), plan.is_serial(threads)
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}; it must be a function, True or None")
    latest = Progress(0, 0.0, 0.0)

    def keep_going(*now: Any) -> bool:
        nonlocal latest
        latest = Progress(*now) if now else latest
        answer = progress(latest) if progress else None
        return answer is None or bool(answer)

    def poll(_: int) -> None:
        if not keep_going():
            raise CancelledError("cancelled")

    if executor is None:
        return make_job(count, keep_going).run()
    with workers(executor, functools.partial(make_job, 1, None), serial=serial) as remote:
        return make_job(count, keep_going).run(
            lambda stage, first, last: remote.map(_blocks, first, last, block, poll, stage)
        )
