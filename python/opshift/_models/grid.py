"""Diffusion on a regular grid with noisy coefficients."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._convert.arrays import Floats, as_count, as_floats, as_nonnegative, frozen, with_masks
from .._convert.frames import Frame, Indices, match
from .._errors import InputError
from ..noise._law import Layout, Noise
from .base import Model
from .cells import Cells, as_shape

_ENDS = ("low", "high")


class GridModel(Model):
    """``−div(a grad u) + decay u`` by finite differences, with one parameter per face.

    Args:
        shape: The interior points along each of 1 to 3 axes. The unknowns are in C order.
        weights: The observed `a` on the faces between points: one value for all; a list with one
            array per axis, whose shape is `shape` with one more along that axis; or those arrays
            flattened and joined, as `parameters` has them.
        noise: Their noise law.
        spacing: The distance between points: one value, or one per axis.
        decay: A known term on the diagonal: one value, or one per unknown.
        no_flow: The sides that nothing flows through: an axis for both of its sides, or a pair
            such as ``(0, "low")`` or ``(1, "high")``. The weights on those sides have no effect.
            The other sides are held fixed.
        floating: Allow a grid with neither a fixed side nor decay, and use the pseudo-inverse.
    """

    _cure = "connect them to a fixed side by positive coefficients"

    def __init__(
        self,
        shape: int | Sequence[int],
        weights: ArrayLike | Sequence[ArrayLike] = 1.0,
        *,
        noise: Noise,
        spacing: ArrayLike = 1.0,
        decay: ArrayLike = 0.0,
        no_flow: Iterable[int | tuple[int, str]] = (),
        floating: bool = False,
    ) -> None:
        self._grid, self._diagonals = Cells(as_shape(shape)), False
        self._lay_out(False, spacing, decay, no_flow, floating)
        self._start(self._flatten(weights, "weights"), noise, self._layout)

    @classmethod
    def from_cells(
        cls,
        coefficients: ArrayLike,
        *,
        noise: Noise,
        spacing: ArrayLike = 1.0,
        decay: ArrayLike = 0.0,
        no_flow: Iterable[int | tuple[int, str]] = (),
        floating: bool = False,
        active: ArrayLike | None = None,
        neighbours: int | None = None,
    ) -> "GridModel":
        """From a coefficient per cell, such as a permeability, with the noise on the cells.

        The unknowns sit at the cells' centres. A face takes the harmonic mean of its two cells,
        and the boundary lies half a cell from the outermost centres.

        Args:
            coefficients: A masked array's masked cells are inactive. A DataArray's dimension
                names and coordinates are those that other fields go by.
            active: True for the cells that take part. Nothing flows into the others: fields may
                hold anything there, and results hold NaN.
            neighbours: 8 joins the cells of a 2D grid across their corners too. The default is
                the nearest ones, which is 4 in 2D.
        """
        values = as_floats(coefficients, "coefficients", finite=False)
        model = cls.__new__(cls)
        model._grid = grid = Cells(as_shape(values.shape), Frame.of(coefficients))
        masked = with_masks(coefficients)
        grid.restrict(active, masked.mask if np.ma.isMA(masked) else False)
        allowed = (4, 8) if values.ndim == 2 else (2 * values.ndim,)
        if neighbours is not None and as_count(neighbours, "neighbours") not in allowed:
            raise InputError(
                f"neighbours is {neighbours}; on a {values.ndim}D grid it must be "
                + " or ".join(map(str, allowed))
            )
        model._diagonals = neighbours == 8
        model._lay_out(True, spacing, decay, no_flow, floating)
        model._start(model._flatten(values, "coefficients"), noise, model._layout)
        return model

    def _sides(self, side: Any, name: str) -> list[tuple[int, int]]:
        axis, end = side if isinstance(side, tuple | list) and len(side) == 2 else (side, None)
        if end not in (None, *_ENDS):
            raise InputError(
                f"{name} holds {side!r}; a side is an axis, or (axis, 'low' or 'high')"
            )
        axis = as_count(axis, f"an axis in {name}", 0, len(self._shape) - 1)
        return [(axis, index) for index, word in enumerate(_ENDS) if end in (None, word)]

    def _lay_out(
        self, cells: bool, spacing: ArrayLike, decay: ArrayLike, no_flow: Any, floating: bool
    ) -> None:
        self._cells, self._floating = cells, bool(floating)
        self._shape = self._grid.shape
        axes = len(self._shape)
        steps = as_floats(spacing, "spacing")
        if steps.shape not in ((), (axes,)):
            raise InputError(f"spacing has shape {steps.shape}; give one value, or {axes}")
        self._decay = self._read_decay(decay)
        listed = no_flow if np.iterable(no_flow) else [no_flow]
        self._closed = {side for given in listed for side in self._sides(given, "no_flow")}
        faces = [
            tuple(n + (axis == along) for axis, n in enumerate(self._shape))
            for along in range(axes)
        ]
        shapes = (self._shape,) if cells else tuple(faces)
        self._layout = Layout(
            sum(map(math.prod, shapes)),
            shapes,
            tuple(np.broadcast_to(steps, axes).tolist()),
            self._grid.active,
        )

    def _read_decay(self, decay: Any) -> Floats:
        shape = as_floats(decay, "decay", finite=False).shape
        if shape == (self._grid.count,) != self._shape or not shape:
            return as_nonnegative(self._in_order(decay, "decay"), "decay").copy()
        values = self._grid.read(decay, "decay")
        if values is None:
            raise InputError(f"decay has shape {shape}; it must be one value, or {self._shape}")
        return values

    def _flatten(self, parameters: Any, name: str) -> Floats:
        count, shapes = self._layout.count, self._layout.shapes
        if self._cells:
            one = isinstance(parameters, list | tuple) and len(parameters) == 1
            field = parameters[0] if one and self._shape[0] > 1 else parameters
            if (taken := self._grid.read(field, name)) is not None:
                return self._grid.spread(taken, 0).ravel()
            if as_floats(field, name, finite=False).ndim == 0:
                taken = np.full(self._grid.count, as_nonnegative(field, name))
                return self._grid.spread(taken, 0).ravel()
        if isinstance(parameters, list | tuple) and len(parameters) == len(shapes):
            parts = [as_nonnegative(part, f"{name}[{i}]") for i, part in enumerate(parameters)]
            if all(part.shape in ((), shape) for part, shape in zip(parts, shapes, strict=True)):
                return np.concatenate(list(map(np.ravel, map(np.broadcast_to, parts, shapes))))
            found = str([part.shape for part in parts])
        else:
            values = as_nonnegative(parameters, name)
            if values.shape == (count,) or (values.shape,) == shapes:
                return values.ravel()
            if values.ndim == 0:
                return values.ravel() if name == "weights" else np.full(count, values)
            found = str(values.shape)
        raise InputError(
            f"{name} has shape {found}; it must be one value, ({count},), or arrays of the shapes "
            f"{list(shapes)}"
        )

    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        closed = [((a, 0) in self._closed, (a, 1) in self._closed) for a in range(len(self._shape))]
        active = self._grid.active
        return _core.grid_model(
            self._shape,
            self._layout.spacing,
            closed,
            self._decay.ravel(),
            self._cells,
            self._floating,
            parameters,
            noise,
            np.zeros(0, np.uint8) if active is None else active.ravel().astype(np.uint8),
            self._diagonals,
        )

    def _side_values(self, boundary: Any) -> dict[tuple[int, int], Floats]:
        """The values on every side that is held fixed."""
        sides = [
            (a, end)
            for a in range(len(self._shape))
            for end in (0, 1)
            if (a, end) not in self._closed
        ]
        if not sides:
            raise InputError("boundary is given, but every side is a no-flow side")
        by_side = isinstance(boundary, Mapping)
        values = dict.fromkeys(sides, as_floats(0 if by_side else boundary, "boundary"))
        if values[sides[0]].ndim:
            raise InputError("boundary must be one value, or a dict such as {(0, 'low'): 1.0}")
        for key, given in boundary.items() if by_side else ():
            for side in self._sides(key, "boundary"):
                if side in self._closed:
                    raise InputError(f"boundary names {key!r}, which is a no-flow side")
                values[side] = self._grid.read_side(given, side, f"boundary[{key!r}]")
        return values

    def _fixed(self, boundary: Any) -> "_core.Boundary":
        values = self._side_values(boundary)
        return [(side, value.ravel().tolist()) for side, value in values.items()]

    def _places(self, where: Any, name: str) -> "list[_core.Place]":
        one = not isinstance(where, list | tuple) or (len(where) == 2 and isinstance(where[1], str))
        return [side for given in ([where] if one else where) for side in self._sides(given, name)]

    def _node(self, node: Any, name: str) -> int:
        if not np.iterable(node) and len(self._shape) > 1:
            return super()._node(node, name)
        return self._grid.unknown(list(node) if np.iterable(node) else [node], name)

    def _rows(self, index: Any, name: str) -> Indices | None:
        """By cell, as `Solution.unknowns_to_pandas` lists them, or by the unknowns' numbers."""
        count, axes = self._grid.count, len(self._shape)
        if len(index) != count:
            return None
        keys = [key.tolist() for key in self._keys().values()]
        cells = keys[0] if axes == 1 else list(zip(*keys, strict=True))
        by_cell = index.nlevels == axes
        return match(index, cells if by_cell else list(range(count)), name, "the cells' indices")

    def _locate(self, given: Any, shape: tuple[int, ...], name: str) -> Indices | None:
        if self._grid.active is None and not Frame.of(given):
            return None
        where = self._grid.align(given, shape, name)
        if where is not None:
            return self._grid.pick(where)
        if shape == self._shape:
            dims = self._grid.frame and self._grid.frame.dims
            raise InputError(f"{name} has the sizes {dict(given.sizes)}; {dims} must be {shape}")
        return super()._locate(given, shape, name)

    def _no_sources(self) -> Any:
        frame, zeros = self._grid.frame, np.zeros(self._shape)
        return frame.around(zeros) if frame and frame.dims else zeros

    def _on_grid(self, values: Floats) -> Floats:
        return self._grid.spread(values)

    def _by_cell(self, parameters: Floats) -> Floats:
        """For faces, the mean of each cell's."""
        if self._cells:
            return self._on_grid(self._grid.pick(parameters))
        shapes, total = self._layout.shapes, np.zeros(self._shape)
        parts = np.split(parameters, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
        for axis, faces in enumerate(map(np.reshape, parts, shapes)):
            total += np.delete(faces, 0, axis) + np.delete(faces, -1, axis)
        return total / (2 * len(shapes))

    def _keys(self) -> dict[str, NDArray[Any]]:
        return dict(zip("ijk", self._grid.indices(np.arange(self._grid.count)), strict=False))

    def _name_unknown(self, unknown: int) -> str:
        return str(tuple(int(i) for i in self._grid.indices(unknown)))

    @property
    def shape(self) -> tuple[int, ...]:
        """The points or cells along each axis, inactive ones included."""
        return self._shape

    @property
    def active(self) -> NDArray[np.bool_]:
        """True at the unknowns, in the grid's shape: ``field[model.active]`` lists them."""
        active = self._grid.active
        return frozen(np.ones(self._shape, bool) if active is None else active)
