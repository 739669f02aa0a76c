"""Diffusion on a regular grid with noisy coefficients."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._convert.arrays import Floats, as_count, as_floats, as_nonnegative
from .._errors import InputError
from ..noise._law import Layout, Noise
from .base import Model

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
        self._lay_out(shape, False, spacing, decay, no_flow, floating)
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
    ) -> "GridModel":
        """From a coefficient per cell, such as a permeability, with the noise on the cells.

        The unknowns sit at the cells' centres. A face takes the harmonic mean of its two cells,
        and the boundary lies half a cell from the outermost centres.
        """
        values = as_nonnegative(coefficients, "coefficients")
        model = cls.__new__(cls)
        model._lay_out(values.shape, True, spacing, decay, no_flow, floating)
        model._start(values.ravel(), noise, model._layout)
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
        self,
        shape: Any,
        cells: bool,
        spacing: ArrayLike,
        decay: ArrayLike,
        no_flow: Any,
        floating: bool,
    ) -> None:
        self._cells, self._floating = cells, bool(floating)
        extents: Any = shape if np.iterable(shape) else [shape]
        self._shape = tuple(as_count(extent, "an extent of shape") for extent in extents)
        axes = len(self._shape)
        if not 1 <= axes <= 3:
            raise InputError(f"shape has {axes} axes; a grid has 1 to 3")
        steps = as_floats(spacing, "spacing")
        if steps.shape not in ((), (axes,)):
            raise InputError(f"spacing has shape {steps.shape}; give one value, or {axes}")
        self._decay = as_nonnegative(decay, "decay").copy()
        if self._decay.shape not in ((), self._shape, (math.prod(self._shape),)):
            raise InputError(
                f"decay has shape {self._decay.shape}; it must be one value, or {self._shape}"
            )
        listed = no_flow if np.iterable(no_flow) else [no_flow]
        self._closed = {side for given in listed for side in self._sides(given, "no_flow")}
        faces = [
            tuple(n + (axis == along) for axis, n in enumerate(self._shape))
            for along in range(axes)
        ]
        shapes = (self._shape,) if cells else tuple(faces)
        self._layout = Layout(
            sum(map(math.prod, shapes)), shapes, tuple(np.broadcast_to(steps, axes).tolist())
        )

    def _flatten(self, parameters: Any, name: str) -> Floats:
        count, shapes = self._layout.count, self._layout.shapes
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
        return _core.grid_model(
            self._shape,
            self._layout.spacing,
            closed,
            self._decay.ravel(),
            self._cells,
            self._floating,
            parameters,
            noise,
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
                values[side] = as_floats(given, f"boundary[{key!r}]")
                shape = self._shape[: side[0]] + self._shape[side[0] + 1 :]
                if values[side].shape not in ((), shape):
                    raise InputError(
                        f"boundary[{key!r}] has shape {values[side].shape}; "
                        f"it must be one value, or {shape}"
                    )
        return values

    def _fixed(self, boundary: Any) -> "_core.Boundary":
        values = self._side_values(boundary)
        return [(side, value.ravel().tolist()) for side, value in values.items()]

    def _places(self, where: Any, name: str) -> "list[_core.Place]":
        one = not isinstance(where, list | tuple) or (len(where) == 2 and isinstance(where[1], str))
        return [side for given in ([where] if one else where) for side in self._sides(given, name)]

    def _node(self, node: Any, name: str) -> int:
        if not np.iterable(node):
            return super()._node(node, name)
        cell: list[Any] = list(node)
        if len(cell) != len(self._shape):
            raise InputError(
                f"{name} names the cell {node!r}; the grid has the shape {self._shape}"
            )
        for index, extent in zip(cell, self._shape, strict=True):
            as_count(index, f"an index of the cell {node!r} in {name}", 0, extent - 1)
        return int(np.ravel_multi_index(cell, self._shape))

    def _on_grid(self, values: Floats) -> Floats:
        return values.reshape(self._shape)

    def _by_cell(self, parameters: Floats) -> Floats:
        """For faces, the mean of each cell's."""
        if self._cells:
            return self._on_grid(parameters)
        shapes, total = self._layout.shapes, np.zeros(self._shape)
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        for axis, (part, shape) in enumerate(
            zip(np.split(parameters, ends[:-1]), shapes, strict=True)
        ):
            total += np.delete(part.reshape(shape), 0, axis) + np.delete(
                part.reshape(shape), -1, axis
            )
        return total / (2 * len(shapes))

    def _keys(self) -> dict[str, NDArray[Any]]:
        return dict(zip("ijk", np.indices(self._shape).reshape(-1, self.size), strict=False))

    def _name_unknown(self, unknown: int) -> str:
        return str(tuple(int(i) for i in np.unravel_index(unknown, self._shape)))

    @property
    def shape(self) -> tuple[int, ...]:
        """The unknowns along each axis: ``x.reshape(model.shape)`` is a solution on the grid."""
        return self._shape
