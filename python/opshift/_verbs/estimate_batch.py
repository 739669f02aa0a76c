"""`estimate` for many models, none of whose failures stops the others."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats
from .._errors import BatchWarning, InputError, OpshiftError, OpshiftWarning, warn
from .._models import Model
from .._models.load import Load
from .._output.tables import first_few
from .._results.solutions import Solutions
from .._running.batch import checked_models, progress_bar
from .._running.plan import KeepGoing
from .._running.remote import workers
from .estimate import DEFAULTS
from .question import Question, checked_load

Answer = dict[str, Any] | OpshiftError


def estimate_batch(
    models: Iterable[Model],
    b: ArrayLike | None = None,
    *,
    boundary: Any = None,
    quantities: Any = None,
    progress: bool | None = False,
    executor: Any = None,
    **options: Any,
) -> Solutions:
    """`estimate` for many models, side by side. ``.to_pandas()`` puts the results in one table.

    Each model gets its own seed, made from `rng` and its place in the list. So the results do not
    depend on `threads` or `executor`, and a model's ``report.seed`` repeats it in `estimate`.

    A model that fails does not stop the others. Its entry is None, its error is in the result's
    ``errors``, and a `BatchWarning` names it. That includes a model that the load or a quantity
    does not fit, and one for which a function of yours raises.

    Args:
        models: They may differ in kind and size. Those made from one model by `with_parameters` or
            `draw` cost least, since they share its analysis and the conversion of the arguments.
        b: The right-hand side of every model, as for `estimate`.
        boundary: As for `estimate`.
        quantities: As for `estimate`.
        progress: Whether to show a bar. None shows one on a terminal or in a notebook.
        executor: A Dask `Client` or a `concurrent.futures` executor, whose workers then take the
            models, on one thread each.
        **options: Those of `estimate`. `threads` is how many models run side by side, and
            `max_memory` holds for each of them.
    """
    listed = checked_models(models)
    if unknown := options.keys() - DEFAULTS.keys():
        raise InputError(f"estimate_batch has no option {min(unknown)!r}")
    if not listed:
        return Solutions()
    most_demanding = max(listed, key=lambda model: model._calls_user)
    question = Question.checked(most_demanding, quantities, **DEFAULTS | options)
    question.for_one_run()  # shows a mistake in the quantities before any work
    plan, batch = question.plan, _Batch(listed, question, b, boundary)
    threads = plan.threads(question.threads)
    with progress_bar(len(listed), "model", progress) as show:
        if executor is None:
            answers = batch.run(0, len(listed), threads, show)
        else:
            with workers(executor, batch.pack(), serial=plan.is_serial(question.threads)) as remote:
                answers = remote.map(_run_remotely, 0, len(listed), 1, show)

    errors = {k: _in_member(a, k) for k, a in enumerate(answers) if isinstance(a, OpshiftError)}
    found = [
        question.solution(listed[k], batch.shared(k).load, a) if isinstance(a, dict) else None
        for k, a in enumerate(answers)
    ]
    warn(_warnings(answers, errors))
    return Solutions(found, errors, question.quantities)


class _Shared(NamedTuple):
    """The arguments, converted for the models of one structure."""

    load: Load
    native: _core.Load
    quantities: list[_core.Quantity]
    request: _core.Request


class _Batch:
    def __init__(self, models: list[Model], question: Question, b: Any, boundary: Any) -> None:
        self._models, self._question, self._load = models, question, (b, boundary)
        # Each model's first relative in the list. Relatives share all but the core's model.
        first: dict[tuple[int, ...], int] = {}
        self._heads = [
            first.setdefault(tuple(id(v) for n, v in vars(model).items() if n != "_native"), k)
            for k, model in enumerate(models)
        ]
        self._shared: dict[int, _Shared] = {}

    def shared(self, member: int) -> _Shared:
        head, question = self._heads[member], self._question
        if head not in self._shared:
            load = checked_load(self._models[head], *self._load)
            native, quantities = load.native(), question.natives(self._models[head], load)
            request = question.request(native, quantities)
            self._shared[head] = _Shared(load, native, quantities, request)
        return self._shared[head]

    def _request(self, member: int, question: Question) -> _core.Request:
        """Only a quantity that learns its shape is converted for each member."""
        shared = self.shared(member)
        if question is self._question:
            return shared.request
        natives = list(shared.quantities)
        for k, (name, own) in enumerate(question.quantities.items()):
            if own is not self._question.quantities[name]:
                natives[k] = own._native(self._models[member], shared.load, f"quantity {name!r}")
        return question.request(shared.native, natives)

    def run(self, first: int, last: int, threads: int, show: KeepGoing | None) -> list[Answer]:
        models = self._models[first:last]
        questions = [self._question.for_one_run() for _ in models]
        requests: list[_core.Request | None] = [None] * len(models)
        answers: dict[int, Answer] = {}
        for k, question in enumerate(questions):
            try:
                requests[k] = self._request(first + k, question)
            except OpshiftError as error:
                answers[k] = error
        options = self._question.plan.options(self._question.seed, threads, show)
        results = _core.estimate_batch([m._native for m in models], requests, first, options)
        for k, result in enumerate(results):
            if k not in answers:
                answers[k] = _answer(models[k], questions[k], result)
        return [answers[k] for k in range(len(models))]

    def pack(self) -> "_Packed":
        heads = {head: self._models[head] for head in self._heads}
        parameters = [model.parameters for model in self._models]
        return _Packed(heads, self._heads, parameters, self._question, *self._load)


@dataclass(frozen=True)
class _Packed:
    """A batch on its way to a worker. Relatives travel as parameters, and so stay relatives."""

    models: dict[int, Model]
    heads: list[int]
    parameters: list[Floats]
    question: Question
    b: Any
    boundary: Any

    def __call__(self) -> _Batch:
        return _Batch(
            list(map(self._model, range(len(self.heads)))), self.question, self.b, self.boundary
        )

    def _model(self, member: int) -> Model:
        head = self.models[self.heads[member]]
        if member in self.models:
            return head
        return head._sibling(lambda: head._native.with_parameters(self.parameters[member]))


def _answer(model: Model, question: Question, result: Any) -> Answer:
    """From the core's solution, or its function that raises the failure."""
    try:
        raw: dict[str, Any] = model._labelled(result) if callable(result) else result
    except OpshiftError as error:
        return error.with_traceback(None)
    question.finish(model, raw)
    return raw


def _run_remotely(batch: _Batch, first: int, last: int) -> list[Answer]:
    """Errors lose their causes, since one that did not pickle would lose the whole range."""
    answers = batch.run(first, last, 1, None)
    return [type(a)(*a.args) if isinstance(a, OpshiftError) else a for a in answers]


def _in_member(error: OpshiftError, member: int) -> OpshiftError:
    error.args = (f"in models[{member}], " + error._message,)
    return error


def _warnings(answers: list[Answer], errors: dict[int, OpshiftError]) -> list[OpshiftWarning]:
    """One of each kind, since thousands of models may have the same thing to warn of."""
    kinds: dict[type, dict[int, OpshiftWarning]] = {}
    for k, answer in enumerate(answers):
        for warning in answer["report"]["warnings"] if isinstance(answer, dict) else ():
            kinds.setdefault(type(warning), {}).setdefault(k, warning)
    found = []
    for given in kinds.values():
        (k, warning), more = next(iter(given.items())), len(given) - 1
        others = f" (and likewise in {more} more)" if more else ""
        found.append(warning._saying(f"in models[{k}]{others}, ", warning._message))
    if errors:
        names = first_few([f"models[{k}]" for k in errors], 6)
        summary = (
            f"{len(errors)} of {len(answers)} models failed ({names}). Each has None as its "
            "solution, and its error in the result's errors. The first: "
        )
        found.append(BatchWarning(summary + next(iter(errors.values()))._message))
    return found
