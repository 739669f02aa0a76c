"""Diffusion on a regular grid with noisy coefficients."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, as_count, as_floats, as_nonnegative
from .._errors import InputError
from ..noise._law import Layout, Noise
from .base import Model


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
    """

    def __init__(
        self,
        shape: int | Sequence[int],
        weights: ArrayLike | Sequence[ArrayLike] = 1.0,
        *,
        noise: Noise,
        spacing: ArrayLike = 1.0,
        decay: ArrayLike = 0.0,
    ) -> None:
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
        shapes = tuple(
            tuple(n + (axis == along) for axis, n in enumerate(self._shape))
            for along in range(axes)
        )
        self._layout = Layout(
            sum(map(math.prod, shapes)), shapes, tuple(np.broadcast_to(steps, axes).tolist())
        )
        self._start(self._flatten(weights, "weights"), noise, self._layout)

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
        return _core.grid_model(
            self._shape,
            self._layout.spacing,
            [],
            self._decay.ravel(),
            False,
            False,
            parameters,
            noise,
        )

    def _name_unknown(self, unknown: int) -> str:
        return str(tuple(int(i) for i in np.unravel_index(unknown, self._shape)))

    @property
    def shape(self) -> tuple[int, ...]:
        """The unknowns along each axis: ``x.reshape(model.shape)`` is a solution on the grid."""
        return self._shape
