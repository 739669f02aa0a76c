"""Sources and boundary values, checked against a model."""

import copy
import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats, as_floats, require_used
from .._convert.frames import Frame
from .base import Model, is_dict


class Load:
    """No `b` means no sources. It pickles.

    A region takes the mean of its cells by their volumes, or with `summed` their sum.

    Attributes:
        held: The value of each grounded node, in ascending order.
        grounded: What `b` has at those nodes, in size.
    """

    def __init__(
        self,
        model: Model,
        b: ArrayLike | None,
        boundary: Any,
        name: str = "b",
        summed: bool = False,
    ) -> None:
        given = b is not None
        if b is None:
            b = model._sources_like(boundary)
        on_ground: Floats | float = 0.0
        if is_dict(b):
            b, on_ground = model._from_dict(b, name, summed)
        self.columns, self.shape, self._where = model._gather(b, name)
        none = boundary is None or (isinstance(boundary, dict) and not boundary)
        self.fixed = [] if none else model._fixed(boundary)
        self._frame, self._vacant = Frame.of(b), model._vacant
        values = {place: given[0] for place, given in self.fixed}
        self.held = np.array([values.get(place, 0) for place in model._grounded_places()], float)
        self.grounded = np.zeros(len(self.held)) + np.abs(on_ground)
        partial = self.columns.size < math.prod(self.shape)
        self._aliases = model._aliases(b, self.shape, name) if partial else None
        if self._aliases and self.columns.shape[1] == 1:
            self._merge(as_floats(b, name, finite=False), name, summed)
        self.columns = model._with_held(self.columns, self.held)
        self._sourceless = not (given or self.columns.any())

    def _merge(self, b: Floats, name: str, summed: bool) -> None:
        assert self._aliases
        (rows, nodes, shares), size = self._aliases, len(self.columns)
        free = nodes < size
        parts = require_used(b, rows[free], name) * (1 if summed else shares[free])
        self.columns[nodes[free], 0] = np.bincount(nodes[free], parts)[nodes[free]]
        np.add.at(self.grounded, nodes[~free] - size, np.abs(np.nan_to_num(b.flat[rows[~free]])))

    def native(self) -> _core.Load:
        return _core.Load(np.zeros(0) if self._sourceless else self.columns.T.ravel(), self.fixed)

    def wrap(self, x: Floats, held: Floats | None = None) -> Floats:
        """Values by unknown, in the shape and order of `b`. `held` replaces the ground's."""
        if self._where is None:
            return x.reshape(self.shape)
        result = np.full(self.shape, self._vacant)
        result.reshape(-1)[self._where.ravel()] = x.ravel()
        if self._aliases:
            (rows, nodes, _), count = self._aliases, self.columns.shape[1]
            ground = self.held if held is None else held
            ground = (ground if ground.ndim == 2 else ground[:, None]) * np.ones(count)
            result.reshape(-1, count)[rows] = np.r_[x.reshape(-1, count), ground][nodes]
        return result

    def by_unknown(self, x: Floats) -> Floats:
        """The core's solutions, which follow one another, as a column for each right-hand side."""
        count = self.columns.shape[1]
        return x if count == 1 else np.ascontiguousarray(x.reshape(count, -1).T)

    @functools.cached_property
    def single(self) -> "Load":
        """The first right-hand side alone. It gives the form of one solution among several."""
        one = copy.copy(self)
        if self.columns.shape[1] > 1:
            one.columns, one.shape, one._frame = self.columns[:, :1], self.shape[:-1], None
            one._where = None if self._where is None else self._where[:, 0] // self.shape[-1]
        return one

    def label(self, x: Floats, held: Floats | None = None) -> Any:
        """`wrap`, with the labels of `b` if it had any."""
        values = self.wrap(x, held)
        return self._frame.around(values) if self._frame else values
