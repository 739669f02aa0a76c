"""What every model can do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from .. import _core, transfer
from .._convert.arrays import (
    Floats,
    Rng,
    Sparse,
    all_true,
    as_count,
    as_floats,
    as_seed,
    from_core,
    require_used,
)
from .._convert.frames import Frame, Indices, match
from .._errors import D, InputError, OpshiftWarning, RepeatsWarning, invalid, warn
from .._messages import Message, Part, labels, option, remedy
from ..noise._law import Layout, Noise
from .labels import first_few

# Rows; their nodes, where the grounded follow the unknowns; and their shares of those nodes.
Aliases = tuple[Indices, Indices, Floats]
T = TypeVar("T")
M = TypeVar("M", bound="Model")
# Python's words for the core's remedies, where they differ.
_REMEDIES = {
    "largest_set": "largest connected set with " + option("largest_set"),
    "nodes": "an order in nodes",
    "possible": (
        "Give possible='all' (--possible all) or the pairs that could have been seen; or 'listed' "
        "if these are all"
    ),
}


def is_dict(given: Any) -> bool:
    """SciPy's DOK format is a dict too, but stands for an array."""
    return isinstance(given, Mapping) and not sp.issparse(given)


def dict_values(given: Mapping[Any, Any], name: str) -> Floats:
    """Its values, each of which must be one finite number."""
    for key, value in given.items():
        if isinstance(value, float) and math.isfinite(value):
            continue
        if shape := as_floats(value, f"{name}[{key!r}]").shape:
            raise invalid(f"{name}[{key!r}]", f"has shape {shape}; it must be one value")
    return np.array(list(given.values()), float)


class Model(ABC):
    """A matrix, made from parameters that were observed with noise.

    Models are immutable, and keep no reference to the arrays that they were made from.
    """

    _native: _core.Model
    _noise: Noise
    _layout: Layout
    _transfer: Any = None
    _signed = False  # the parameters may be negative
    _symmetric = True  # but for the volumes of a grid's nodes, if they are `_uneven`
    _uneven = False
    _vacant = np.nan  # the solution at entries of `b` that are no node
    _cure = "ground a node in each"

    @abstractmethod
    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        """The core's model, from attributes that pickle."""

    def _measure(self, noise: Any, given: Any) -> None:
        """Takes the transfer. Call it before the parameters are read."""
        transfer._native(given)
        self._transfer = given
        self._signed = given is not None or (isinstance(noise, Noise) and noise._signed)

    def _native_transfer(self) -> _core.Transfer:
        return transfer._native(self._transfer)

    def _start(
        self, parameters: Floats, noise: Noise, layout: Layout, *settled: type[OpshiftWarning]
    ) -> None:
        """Builds the model and gives its warnings, except those of the kinds in `settled`."""
        if not isinstance(noise, Noise):
            raise invalid("noise", f"is {noise!r}; it must be a law such as noise.Gamma(0.3)")
        self._noise, self._layout = noise, layout
        self._native = self._labelled(lambda: self._build(parameters, self._native_law()))
        if fit := self._native.noise_fit():
            self._noise = noise._fitted(fit)
        if getattr(noise, "fit", None):  # another model's law, so other parameters are meant
            settled += (RepeatsWarning,)
        warn(self._with_labels(w) for w in self._native.warnings() if not isinstance(w, settled))

    def _native_law(self) -> Any:
        return self._noise._native(self._layout)

    def _keys(self) -> dict[str, NDArray[Any]]:
        """Columns that name each unknown in a table."""
        return {"unknown": np.arange(self.size)}

    def _node_label(self, node: int) -> Any:
        """The user's name for what the core calls this node; the inverse of `_node`."""
        return self._unknown_labels([node])[0]

    def _unknown_labels(self, unknowns: Sequence[int]) -> list[Any]:
        return list(unknowns)

    def _name_unknown(self, unknown: int) -> str:
        return str(self._unknown_labels([unknown])[0])

    def _reword(self, part: Part) -> Part | str | None:
        """A part of the core's message, with labels in place of its numbers."""
        if part.kind == "node":
            label = self._node_label(part.nodes[0])
            return Part("labels", str(label), nodes=(label,))
        if part.kind in ("unknown", "unknowns"):
            found = self._unknown_labels(part.nodes)
            words = f"node {found[0]}" if part.kind == "unknown" else f" ({first_few(found)})"
            return Part("labels", words, nodes=tuple(found))
        return _REMEDIES.get(part.name) if part.kind == "remedy" else None

    def _disconnected(self, nodes: Sequence[Any]) -> Message:
        """Python has more ways out than the core names."""
        message = Message(
            f"the matrix is singular: components with neither ground nor decay hold {len(nodes)} ",
            labels(f"node{'s' * (len(nodes) > 1)} ({first_few(nodes)}); ", nodes),
            remedy("ground", f"{self._cure}, "),
            remedy("decay", "add decay, "),
            remedy("floating", "or ask for the pseudo-inverse with floating"),
            code="disconnected",
        )
        if self._noise._count_unit > 0:
            return message + remedy(
                "method", ". If only zero counts cut them off, use the method posterior"
            )
        return message

    def _with_labels(self, found: D) -> D:
        """One of the core's errors or warnings, in this model's words."""
        named = found._saying(found._message.reworded(self._reword))
        return (
            named._saying(self._disconnected(named.nodes))
            if found.code == "disconnected"
            else named
        )

    def _labelled(self, build: Callable[[], T]) -> T:
        """Puts labels in the core's errors about nodes."""
        try:
            return build()
        except InputError as error:
            error.args = self._with_labels(error).args
            raise

    def _sibling(self: M, build: Callable[[], _core.Model]) -> M:
        sibling = object.__new__(type(self))
        vars(sibling).update(vars(self), _native=self._labelled(build))
        return sibling

    def _flatten(self, parameters: ArrayLike, name: str) -> Floats:
        values = as_floats(parameters, name)
        if values.shape not in ((self._layout.count,), self._layout.shape):
            raise invalid(name, f"has shape {values.shape}; it must be {self._layout.shape}")
        return values.ravel()

    def _rows(self, index: Any, name: str) -> Indices | None:
        """Each unknown's row in a pandas index; None if the rows go by position."""
        if len(index) != self.size:
            return None
        return match(index, list(range(self.size)), name, "the unknowns' numbers")

    def _locate(self, given: Any, shape: tuple[int, ...], name: str) -> Indices | None:
        """Each unknown's flat positions in the user's array; None if it is in the model's order."""
        frame = Frame.of(given)
        if not frame or len(shape) not in (1, 2) or frame.indexes[0] is None:
            return None
        rows = self._rows(frame.indexes[0], name)
        return None if rows is None else np.arange(math.prod(shape)).reshape(shape)[rows]

    def _without_dict(self, given: Any, name: str) -> Any:
        """A dict by node as an array, with 0 where it names none; anything else as it is."""
        return self._from_dict(given, name, False)[0] if is_dict(given) else given

    def _from_dict(self, given: Any, name: str, summed: bool) -> tuple[Any, Floats | float]:
        """That array, and the grounded nodes' values if it has no room for them.

        `summed` is as for `Load`.
        """
        values, zeros = np.zeros(self.size), self._no_sources()
        nodes = np.array([self._node(key, name) for key in given], np.intp)
        np.add.at(values, nodes, dict_values(given, name))
        return zeros + values.reshape(zeros.shape), 0.0

    def _in_order(self, given: Any, name: str, *, square: bool = False) -> Any:
        """What has labels, in the model's order. A `square` matrix has them on both axes."""
        if is_dict(given):
            return self._gather(self._without_dict(given, name), name)[0][:, 0]
        frame = Frame.of(given)
        if not frame:
            return given
        values = as_floats(given, name, finite=False)
        for axis, index in enumerate(frame.indexes[: 1 + square]):
            if index is not None and (rows := self._rows(index, name)) is not None:
                values = values.take(rows, axis)
        return values

    def _gather(self, b: Any, name: str) -> tuple[Floats, tuple[int, ...], Indices | None]:
        """Right-hand sides as an (n, k) array, the shape that they came in, and `_locate`."""
        b = self._without_dict(b, name)
        values, size = as_floats(b, name, finite=False), self.size
        where = self._locate(b, values.shape, name)
        if where is not None:
            taken = require_used(values, where, name)
            return taken.reshape(size, taken.size // size), values.shape, where
        if not all_true(np.isfinite(values)):
            as_floats(b, name)  # names the entry
        field = getattr(self, "shape", None)
        if values.ndim in (1, 2) and len(values) == size:
            return values.reshape(size, values.size // size), values.shape, None
        if values.shape == field:
            return values.reshape(size, 1), values.shape, None
        raise invalid(
            name,
            f"has shape {values.shape}; the model has {size} unknowns, so it must be "
            f"({size},) or ({size}, k)" + (f", or the grid's {field}" if field else ""),
        )

    def _fields(self, raw: dict[str, Floats], loads: int) -> dict[str, Any]:
        """The further arrays that the core found with a solution, in the user's form."""
        return {}

    def _no_sources(self) -> Any:
        return np.zeros(self.size)

    def _sources_like(self, boundary: Any) -> Any:
        """The zeros that stand for a `b` that was not given. Results take their form."""
        return self._no_sources()

    def _with_held(self, columns: Floats, held: Floats) -> Floats:
        """The sources, plus what the ground's values drive by ways that the core does not know."""
        return columns

    def _aliases(self, b: Any, shape: tuple[int, ...], name: str) -> Aliases | None:
        """The rows of `b` that are grounded, or share an unknown."""
        return None

    def _grounded_places(self) -> list[Any]:
        """The core's names for the grounded nodes, ascending."""
        return []

    def _fixed(self, boundary: Any) -> "_core.Boundary":
        """The user's boundary values, by the core's places."""
        raise invalid("boundary", f"is given, but a {type(self).__name__} has no boundary")

    def _places(self, where: Any, name: str) -> "list[_core.Place]":
        raise invalid(name, f"needs a boundary, and a {type(self).__name__} has none")

    def _node(self, node: Any, name: str) -> int:
        """The core's number for a node that the user names."""
        return as_count(node, f"a node of {name}", 0, self.size - 1)

    @property
    def _calls_user(self) -> bool:
        own = self._transfer is not None and not isinstance(self._transfer, transfer._Table)
        return self._noise._calls_user or own

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self._native.size

    @property
    def parameters(self) -> Floats:
        """The observed parameters, before any transfer, as a flat, read-only array."""
        return self._native.parameters

    @property
    def noise(self) -> Noise:
        """Their noise law. It prints as a sentence, which for a learned law says what was found."""
        return self._noise

    def matrix(self) -> Sparse:
        """The assembled matrix, as a SciPy CSR array. A grid's rows are per unit of volume."""
        return from_core(self._labelled(self._native.matrix))

    def with_parameters(self: M, parameters: ArrayLike) -> M:
        """The same model with other parameters. It shares the ordering and symbolic analysis."""
        values = self._flatten(parameters, "parameters")
        return self._sibling(lambda: self._native.with_parameters(values))

    def draw(self: M, rng: Rng = None) -> M:
        """This model observed through its noise. It shares the ordering and symbolic analysis."""
        seed = as_seed(rng)
        return self._sibling(lambda: self._native.draw(seed))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_native": self.parameters}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        parameters = as_floats(state["_native"], "parameters")
        self._start(parameters, self._noise, self._layout, OpshiftWarning)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.size} unknowns, {self._layout.count} parameters, "
            f"noise {self._noise!r}>"
        )
