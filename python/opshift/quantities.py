"""Numbers to derive from a solution, for `estimate`. A plain function of the solution serves too.

A node is a label of a graph or of elements, a grid's cell or region, or an unknown's index. On a
solid it is a node's indices and then an axis; see `SolidModel`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._convert.arrays import Floats, as_count, as_floats, as_sparse, require_entries, to_core
from ._convert.own import OwnFunction
from ._errors import InputError
from ._models import GridModel, Model, SolidModel
from ._models.box import _BoxModel
from ._models.load import Load
from ._models.mass import read_mass

__all__ = [
    "Conductivity",
    "Eigenvalues",
    "Flow",
    "Linear",
    "Modulus",
    "Of",
    "Quantity",
    "Resistance",
    "Tortuosity",
    "Value",
]


class Quantity(ABC):
    """The base of all quantities, for type checks."""

    @abstractmethod
    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        """The same quantity in the core. `name` is what errors call it."""

    def _for_one_run(self, name: Any) -> "Quantity":
        """Itself, or a copy that may learn its shape as the run goes."""
        return self

    def _shape(self, count: int) -> tuple[int, ...]:
        """Of its result, if the core gave this many numbers as an array."""
        return (count,)


@dataclass(frozen=True)
class Flow(Quantity):
    """What leaves the model through a place that is held fixed. What enters there is negative.

    On a grid it counts the cells' size, and sources are per unit of volume. On a solid it is the
    force that the solid puts on its supports, which is minus their reaction.

    Args:
        where: A grid's side, such as ``(0, "high")``, a grounded label, or a list of these. A
            solid's place names one axis, as in ``(0, "high", 2)``.
    """

    where: Any

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        return _core.Quantity.flow(model._places(self.where, name))


@dataclass(frozen=True)
class Resistance(Quantity):
    """The effective resistance between two nodes: the drop under a unit current between them.

    It ignores the load. Everything that is held fixed counts as one conductor, as does decay; so
    for the resistance of the network alone, use one grounded node or `floating`. Where no path
    joins the two it is infinite, with a warning.

    On a grid of cells, either end may be a *site*: a list of cells, or a boolean mask. For this
    pair alone the site's active cells are one node, together with any regions that they overlap.
    Such a pair costs a factorisation of its own, but many pairs of small sites share one.
    """

    a: Any
    b: Any

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        if isinstance(model, SolidModel):
            raise InputError(f"{name} is a resistance, and a solid has none; ask for a Modulus")
        if isinstance(model, GridModel) and (_is_site(self.a) or _is_site(self.b)):
            sites = (_site_cells(model, end, name) for end in (self.a, self.b))
            return _core.Quantity.site_resistance(*sites)
        return _core.Quantity.resistance(model._node(self.a, name), model._node(self.b, name))


def _is_site(end: Any) -> bool:
    """A cell is a row of indices, so a site is a list of such rows, or a mask."""
    if isinstance(end, list | tuple):
        return not end or np.iterable(end[0])
    return np.ndim(end) > 1 or (np.ndim(end) == 1 and np.asarray(end).dtype == bool)


def _site_cells(model: GridModel, end: Any, name: str) -> NDArray[np.int32]:
    """Their flat positions. A region is represented by its first cell."""
    grid = model._grid
    if not _is_site(end):
        node = model._node(end, name)
        if node < 0:
            return np.array([grid.regions.cells[-node]], np.int32)
        end = [grid.indices(node)]
    if isinstance(end, tuple) and end and all(isinstance(row, np.ndarray) for row in end):
        raise InputError(
            f"a site of {name} is a tuple of arrays, as np.nonzero gives; pass the mask itself, or "
            "a list of cells"
        )
    cells = as_floats(end, f"a site of {name}")
    if np.asarray(end).dtype == bool:
        return np.flatnonzero(grid.flags(end, f"a site of {name}")).astype(np.int32)
    if cells.size and cells.shape[1:] != (len(model.shape),):
        raise InputError(
            f"a site of {name} has shape {cells.shape}; it must be a boolean mask, or a list of "
            f"cells with {len(model.shape)} indices each"
        )
    cells = cells.reshape(-1, len(model.shape))
    inside = (cells >= 0) & (cells < model.shape) & (cells % 1 == 0)
    require_entries(cells, inside, f"a site of {name}", f"the grid has the shape {model.shape}")
    return np.asarray(np.ravel_multi_index(tuple(cells.astype(int).T), model.shape), np.int32)


@dataclass(frozen=True)
class Conductivity(Quantity):
    """A grid's effective coefficient along an axis, as a permeameter would measure it.

    It has its own load: the axis's sides are held at 1 and 0, the other sides are closed, and there
    is no decay. If you give no load and no region is grounded, the first conductivity's load takes
    its place: `x` is its solution, and values and flows are read from that.
    """

    axis: int

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        return _core.Quantity.conductivity(as_count(self.axis, f"the axis of {name}", 0, 2))


@dataclass(frozen=True)
class Tortuosity(Quantity):
    """A grid's mean coefficient over its `Conductivity` along an axis.

    For pores of coefficient 1 in a solid of 0, this is the tortuosity factor: how much worse they
    conduct than straight channels of the same volume. Inactive cells count as 0.
    """

    axis: int

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        return _core.Quantity.tortuosity(as_count(self.axis, f"the axis of {name}", 0, 2))


@dataclass(frozen=True)
class Modulus(Quantity):
    """A solid's effective Young's modulus along an axis, as a testing machine would measure it.

    It has its own load and supports: the low side is clamped, and the high side is pushed in by 1%
    of the length and is free to slide. It is the force, over the whole side's area, over that
    strain. If you give no load, the first modulus's load takes its place, for `x` and the stresses.
    """

    axis: int

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        return _core.Quantity.modulus(as_count(self.axis, f"the axis of {name}", 0, 2))


@dataclass(frozen=True, eq=False, repr=False)
class Eigenvalues(Quantity):
    """The lowest λ of ``A v = λ M v``, as an ascending array. A frequency is ``√λ / 2π``.

    `A` is the model's matrix, which must be symmetric. It ignores the load. Each part that floats
    has an eigenvalue of zero, and those are left out.

    Args:
        count: How many.
        mass: `M`, which is known: one value, a diagonal, or a symmetric positive definite matrix.
            It is over the unknowns, or for elements and graphs over all the nodes. On a grid it is
            per unit of volume, and may have the grid's shape. For a solid it is a density: one
            value, or one for each cell.
    """

    count: int
    mass: Any = 1.0

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        count, name = as_count(self.count, f"count of {name}"), f"mass of {name}"
        mass = read_mass(model, self.mass, name)
        if mass.ndim == 2:
            return _core.Quantity.eigenvalues_by_matrix(count, to_core(as_sparse(mass, name)))
        return _core.Quantity.eigenvalues(count, as_floats(mass, name).ravel())

    def __repr__(self) -> str:
        return f"Eigenvalues({self.count})"


@dataclass(frozen=True)
class Value(Quantity):
    """The solution at one node."""

    node: Any

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        return _core.Quantity.value(model._node(self.node, name))


@dataclass(frozen=True, eq=False, repr=False)
class Linear(Quantity):
    """``cᵀx``, with `c` given as a right-hand side would be."""

    c: ArrayLike

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        c = Load(model, self.c, None, f"c of {name}", summed=True)
        columns = c.columns
        if columns.shape[1] != 1:
            raise InputError(f"c of {name} has {columns.shape[1]} columns; it must have one")
        if (c.grounded * load.held).any():
            raise InputError(f"c of {name} weighs a node that boundary holds; leave it out")
        return _core.Quantity.linear(columns.ravel())

    def __repr__(self) -> str:
        return "Linear"


@dataclass(frozen=True, eq=False, repr=False)
class _Share(Quantity):
    """The sum of `x` over a set of a chain's states, by their numbers."""

    states: NDArray[np.int32]

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        return _core.Quantity.sum_over(self.states)


@dataclass(frozen=True, repr=False)
class Of(Quantity):
    """Any number or array that you can compute from the solution and the coefficients.

    A stress or a local flux needs both. Each sample passes its own coefficients, so do not use the
    measured ones inside the function.

    Args:
        function: ``function(x, coefficients)``. On a grid, `x` has the grid's shape, on a solid an
            entry for each node and axis, and otherwise the form of `b`. With several loads it has
            them all, along its last axis. The coefficients come after any transfer: for cells in
            their shape, and otherwise flat.
    """

    function: Callable[[Any, Any], Any]

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        function, shape = self.function, model._layout.shape

        def call(x: Floats, coefficients: Floats) -> Any:
            columns = load.by_unknown(x)
            if not isinstance(model, _BoxModel):
                formed = load.wrap(columns)
            elif columns.ndim == 1:
                formed = model._on_grid(columns, load.held)
            else:
                formed = np.stack([model._on_grid(one, load.held) for one in columns.T], axis=-1)
            return function(formed, coefficients.reshape(shape))

        return _core.Quantity.of(call, name)

    def _for_one_run(self, name: Any) -> "Of":
        if not callable(self.function):
            raise InputError(
                f"quantity {name!r} has the function {self.function!r:.60}; it must be a function "
                "of x and the coefficients"
            )
        return Of(OwnFunction(self.function))

    def _shape(self, count: int) -> tuple[int, ...]:
        return getattr(self.function, "shape", None) or ()

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", "function")


@dataclass(frozen=True, repr=False)
class _Function(Quantity):
    function: Callable[[Any], Any]

    def _native(self, model: Model, load: Load, name: str) -> _core.Quantity:
        def call(x: Floats) -> float:
            result = as_floats(self.function(load.single.wrap(x)), f"the result of {name}")
            if result.size != 1:
                raise InputError(
                    f"the result of {name} has shape {result.shape}; it must be one number, "
                    "or use quantities.Of"
                )
            return result.item()

        return _core.Quantity.function(call)

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", "function")


def _as_quantity(given: Any) -> Quantity:
    if isinstance(given, Quantity):
        return given
    if not callable(given) or isinstance(given, type):
        raise InputError(
            f"quantities holds {given!r:.60}; each must be from opshift.quantities, or a function "
            "of the solution"
        )
    return _Function(given)


def _named(given: Any) -> dict[Any, Quantity]:
    """From a dict; or from None, one quantity or a list, named as they print."""
    if isinstance(given, Mapping):
        return {name: _as_quantity(quantity) for name, quantity in given.items()}
    several = isinstance(given, Iterable) and not isinstance(given, str)
    listed = [_as_quantity(q) for q in (given if several else [] if given is None else [given])]
    named = {repr(quantity): quantity for quantity in listed}
    if len(named) < len(listed):
        raise InputError("quantities has two of one name; pass a dict from your own names to them")
    return named
