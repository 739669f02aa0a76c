"""What batches share: their models, their progress, and their first failure."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .. import _core
from .._errors import InputError, OpshiftError
from .._models import Model
from .plan import require_model


def checked_models(models: Any) -> list[Model]:
    if not isinstance(models, Iterable):
        raise InputError(f"models is {models!r:.60}; it must be a list of models")
    listed = list(models)
    for index, model in enumerate(listed):
        require_model(model, f"models[{index}]")
    return listed


@contextmanager
def progress_bar(
    total: int | None, unit: str, shown: bool | None, delay: float = 0
) -> Iterator[Callable[..., bool]]:
    """Yields the core's `progress`, whose first argument is the number of finished members.

    None shows the bar on a terminal or in a notebook. It appears after `delay` seconds.
    """
    if shown is None:
        shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not shown:
        yield lambda *_: True
        return
    from tqdm.auto import tqdm

    # With miniters=0, the clock goes on while no member finishes.
    with tqdm(total=total, unit=unit, leave=False, delay=delay, miniters=0) as bar:

        def show(finished: int, *_: float) -> bool:
            bar.update(finished - bar.n)
            return True

        yield show


def values_of(results: "_core.Results", member: Callable[[int], tuple[str, Model]]) -> list[Any]:
    """Every value, or the first failure. `member` gives the k-th one's name and model."""
    values, fail = results
    if fail:
        name, model = member(len(values))
        try:
            model._labelled(fail)
        except OpshiftError as error:
            error.args = (f"in {name}, " + error.args[0],)
            raise
    return values
