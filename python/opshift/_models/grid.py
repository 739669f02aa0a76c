"""Diffusion on a regular grid with noisy coefficients."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._convert.arrays import Floats, as_count, as_floats, as_nonnegative
from .._convert.frames import Frame, Indices, match, with_levels
from .._errors import invalid
from ..noise._law import Noise
from .anisotropy import read_anisotropy
from .base import Aliases, dict_values
from .box import _BoxModel
from .cells import Cells, as_shape
from .spacing import UNSTATED, read_widths, volumes


class GridModel(_BoxModel):
    """``−div(a grad u) + decay u`` by finite differences, with one parameter per face.

    Sources and decay are per unit of volume; `sources` converts totals, such as a well's.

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
        anisotropy: A known factor on `a` along each axis, such as ``(0.1, 1, 1)``.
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
        anisotropy: ArrayLike = 1.0,
    ) -> None:
        self._grid, self._diagonals, self._missing = Cells(as_shape(shape)), False, None
        self._lay_out(False, spacing, decay, no_flow, floating, anisotropy)
        self._start(self._flatten(weights, "weights"), noise, self._layout)

    @classmethod
    def from_cells(
        cls,
        coefficients: ArrayLike,
        *,
        noise: Noise,
        spacing: ArrayLike | Sequence[ArrayLike] = UNSTATED,
        decay: ArrayLike = 0.0,
        no_flow: Iterable[int | tuple[int, str]] = (),
        floating: bool = False,
        active: ArrayLike | None = None,
        neighbours: int | None = None,
        regions: ArrayLike | None = None,
        ground: Any = None,
        anisotropy: ArrayLike | Sequence[ArrayLike] = 1.0,
        missing: ArrayLike | None = None,
        transfer: Any = None,
    ) -> "GridModel":
        """From a coefficient per cell, such as a permeability, with the noise on the cells.

        The unknowns sit at the cells' centres. A face takes the harmonic mean of its two cells,
        and the boundary lies half a cell from the outermost centres.

        Args:
            coefficients: A masked array's masked cells are inactive. A DataArray's dimension
                names and coordinates are those that other fields go by.
            spacing: The cells' size: one value, or for each axis one value or a width for each
                layer. ``"coordinates"`` takes it from a DataArray.
            active: True for the cells that take part. Nothing flows into the others: fields may
                hold anything there, and results hold NaN.
            neighbours: 8 joins the cells of a 2D grid across their corners too. The default is
                the nearest ones, which is 4 in 2D.
            regions: A positive label for each cell, or 0 for none. The active cells of a label are
                one node, which that label names in `ground`, `boundary` and quantities; so a bare
                number is then no axis.
            ground: The labels that are held fixed, such as a river's.
            anisotropy: For flow along each axis, a known factor on the coefficients: one value, a
                value for each layer, or a field.
            missing: True for cells that conduct but were not measured, masked or not. They are
                filled from their neighbours, and intervals allow for that.
            transfer: If the cells hold measured values, such as a scan's grey values: what makes
                them coefficients; see `opshift.transfer`. Its zeros need no `floating`.
        """
        model = cls.__new__(cls)
        values = model._read_cells(coefficients, noise, transfer, active, missing, regions, ground)
        allowed = (4, 8) if values.ndim == 2 else (2 * values.ndim,)
        if neighbours is not None and as_count(neighbours, "neighbours") not in allowed:
            raise invalid(
                "neighbours",
                f"is {neighbours}; on a {values.ndim}D grid it must be "
                + " or ".join(map(str, allowed)),
            )
        model._diagonals = neighbours == 8
        model._lay_out(True, spacing, decay, no_flow, floating, anisotropy)
        model._start(model._flatten(values, "coefficients"), noise, model._layout)
        return model

    def _lay_out(
        self, cells: bool, spacing: Any, decay: Any, no_flow: Any, floating: bool, anisotropy: Any
    ) -> None:
        self._cells, self._floating = cells, bool(floating)
        self._shape = self._grid.shape
        axes = len(self._shape)
        self._widths = read_widths(spacing, self._shape, self._grid.frame)
        self._graded = any(np.ptp(widths) > 0 for widths in self._widths)
        if self._graded and not cells:
            raise invalid("spacing", "varies along an axis, which needs GridModel.from_cells")
        self._uneven = self._graded or bool(self._grid.regions.free)
        self._anisotropy = read_anisotropy(anisotropy, self._grid)
        self._decay = self._read_decay(self._without_dict(decay, "decay"))
        listed = no_flow if np.iterable(no_flow) else [no_flow]
        self._closed = {side for given in listed for side in self._sides(given, "no_flow")}
        faces = [
            tuple(n + (axis == along) for axis, n in enumerate(self._shape))
            for along in range(axes)
        ]
        self._layout = self._layout_of((self._shape,) if cells else tuple(faces))

    def _read_decay(self, decay: Any) -> Floats:
        shape = as_floats(decay, "decay", finite=False).shape
        if shape == (self._grid.count,) != self._shape or not shape:
            return as_nonnegative(self._in_order(decay, "decay"), "decay").copy()
        values = self._grid.read(decay, "decay", self._grid.active)
        if values is None:
            raise invalid("decay", f"has shape {shape}; it must be one value, or {self._shape}")
        return self._node_means(values)

    def _shares(self) -> Floats:
        """Of each region's volume, by member."""
        regions = self._grid.regions
        sizes = self.volumes.ravel()[regions.members]
        return np.asarray(sizes / np.bincount(regions.nodes, sizes)[regions.nodes])

    def _node_means(self, field: Floats) -> Floats:
        values, regions = self._grid.pick(field).copy(), self._grid.regions
        if free := len(regions.free):
            values[-free:] = np.bincount(regions.nodes, self._shares() * field[regions.members])[
                :free
            ]
        return values

    def _flatten(self, parameters: Any, name: str) -> Floats:
        count, shapes = self._layout.count, self._layout.shapes
        if self._cells and (taken := self._cell_values(parameters, name)) is not None:
            return taken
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
        raise invalid(
            name,
            f"has shape {found}; it must be one value, ({count},), or arrays of the shapes "
            f"{list(shapes)}",
        )

    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        closed = [((a, 0) in self._closed, (a, 1) in self._closed) for a in range(len(self._shape))]
        active, missing = self._native_flags()
        return _core.grid_model(
            self._shape,
            self._layout.spacing,
            closed,
            self._decay.ravel(),
            self._cells,
            self._floating,
            parameters,
            noise,
            active,
            self._diagonals,
            self._anisotropy.ravel().tolist(),
            [widths.tolist() for widths in self._widths] if self._graded else [],
            self._grid.regions.field if self._grid.regions.are_nodes else np.zeros(0, np.int32),
            self._grid.regions.ground,
            missing,
            self._native_transfer(),
        )

    def _held(self) -> "list[_core.Place]":
        """Every place that is held fixed."""
        sides = [(axis, end) for axis in range(len(self._shape)) for end in (0, 1)]
        return [*self._grounded_places(), *(side for side in sides if side not in self._closed)]

    def _grounded_places(self) -> list[Any]:
        return list(self._grid.regions.ground)

    def _place(self, given: Any, name: str) -> "list[_core.Place]":
        if self._grid.regions and not isinstance(given, tuple | list):
            return [self._grid.regions.grounded(given, name)]
        return list(self._sides(given, name))

    def _fixed(self, boundary: Any) -> "_core.Boundary":
        if not (places := self._held()):
            raise invalid("boundary", "is given, but every side is a no-flow side")
        by_place = hasattr(boundary, "items")
        values = dict.fromkeys(places, as_floats(0 if by_place else boundary, "boundary"))
        if values[places[0]].ndim:
            raise invalid("boundary", "must be one value, or a dict such as {(0, 'low'): 1.0}")
        for key, given in boundary.items() if by_place else ():
            name = f"boundary[{key!r}]"
            for place in self._place(key, "boundary"):
                if place in self._closed:
                    raise invalid("boundary", f"names {key!r}, which is a no-flow side")
                if isinstance(place, tuple):
                    values[place] = self._grid.read_side(given, place, name)
                    continue
                values[place] = as_floats(given, name)
                if values[place].ndim:
                    raise invalid(name, "must be one value, since a region is one node")
        return [(place, value.ravel().tolist()) for place, value in values.items()]

    def _places(self, where: Any, name: str) -> "list[_core.Place]":
        one = not isinstance(where, list | tuple) or (len(where) == 2 and isinstance(where[1], str))
        return [side for given in ([where] if one else where) for side in self._place(given, name)]

    def _node(self, node: Any, name: str) -> int:
        if not np.iterable(node) and self._grid.regions:
            return self._grid.region(node, name)
        if not np.iterable(node) and len(self._shape) > 1:
            return as_count(node, f"a node of {name}", 0, self._grid.count - 1)
        return self._grid.node(list(node) if np.iterable(node) else [node], name)

    def _aliases(self, b: Any, shape: tuple[int, ...], name: str) -> Aliases | None:
        if not self._grid.regions.are_nodes:
            return None
        where = self._grid.align(b, shape, name)
        assert where is not None
        return where.ravel()[self._grid.regions.members], self._grid.member_nodes, self._shares()

    def _rows(self, index: Any, name: str) -> Indices | None:
        """By cell, as `Solution.unknowns_to_pandas` lists them, or by the unknowns' numbers."""
        count, axes = self._grid.count, len(self._shape)
        if len(index) != count:
            return None
        keys = [key.tolist() for key in self._keys().values()]
        cells = keys[0] if axes == 1 else list(zip(*keys, strict=True))
        by_cell, index = index.nlevels == axes, with_levels(index, self._keys())
        return match(index, cells if by_cell else list(range(count)), name, "the cells' indices")

    def _locate(self, given: Any, shape: tuple[int, ...], name: str) -> Indices | None:
        if self._grid.plain and not Frame.of(given):
            return None
        where = self._grid.align(given, shape, name)
        if where is not None:
            return self._grid.pick(where)
        if shape == self._shape:
            dims = self._grid.frame and self._grid.frame.dims
            raise invalid(name, f"has the sizes {dict(given.sizes)}; {dims} must be {shape}")
        return super()._locate(given, shape, name)

    def _from_dict(self, given: Any, name: str, summed: bool) -> tuple[Any, Floats | float]:
        """A region's value goes to each of its cells, or to one of them if they are `summed`."""
        field, grid = np.zeros(self._shape), self._grid
        for key, value in zip(given, dict_values(given, name), strict=True):
            node = self._node(key, name)
            if np.iterable(key):
                field[tuple(key)] += value
            elif node >= 0:
                field[grid.indices(node)] += value
            else:
                field.flat[
                    grid.regions.cells[-node] if summed else grid.regions.field == -node
                ] += value
        return self._no_sources() + field, 0.0

    def _no_sources(self) -> Any:
        frame, zeros = self._grid.frame, np.zeros(self._shape)
        return frame.around(zeros) if frame and frame.dims else zeros

    def _by_cell(self, parameters: Floats) -> Floats:
        """For faces, the mean of each cell's."""
        if self._cells:
            return super()._by_cell(parameters)
        shapes, total = self._layout.shapes, np.zeros(self._shape)
        parts = np.split(parameters, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
        for axis, faces in enumerate(map(np.reshape, parts, shapes)):
            total += np.delete(faces, 0, axis) + np.delete(faces, -1, axis)
        return total / (2 * len(shapes))

    def _keys(self) -> dict[str, NDArray[Any]]:
        return dict(zip("ijk", self._grid.indices(np.arange(self._grid.count)), strict=False))

    def _unknown_labels(self, unknowns: Sequence[int]) -> list[Any]:
        """A cell is a tuple of its indices, and a region is such as ``"region 3"``."""
        free = self._grid.regions.free
        first = self._grid.count - len(free)
        plain = np.array([k for k in unknowns if 0 <= k < first], np.intp)
        cells = map(tuple, np.transpose(self._grid.indices(plain)).tolist())
        return [
            next(cells) if 0 <= k < first else f"region {-k if k < 0 else free[k - first]}"
            for k in unknowns
        ]

    @property
    def volumes(self) -> Floats:
        """Each cell's volume; on a 2D grid, its area."""
        return volumes(self._widths)

    def sources(self, totals: Mapping[Any, float] | ArrayLike) -> Any:
        """The field of sources, per unit of volume, that puts these totals into cells or regions.

        Args:
            totals: A field, or a dict or Series by cell or label, such as ``{(2, 1): -500.0}``.
        """
        by_key: Any = totals
        if not isinstance(totals, Mapping) and not (
            hasattr(totals, "items") and np.ndim(by_key) == 1 and np.shape(by_key) != self._shape
        ):
            return self._no_sources() + self._grid.field(totals, "totals") / self.volumes
        field, sizes, labels = np.zeros(self._shape), self.volumes, self._grid.regions.field
        for key, total in by_key.items():
            node = self._node(key, "totals")
            if -node in self._grid.regions.ground:
                raise invalid("totals", f"names {key!r}, which is held fixed, and takes no source")
            cells = labels.reshape(self._shape) == -node if node < 0 else self._grid.indices(node)
            if (amount := as_floats(total, f"totals[{key!r}]")).ndim:
                raise invalid(f"totals[{key!r}]", f"has shape {amount.shape}; it must be one value")
            field[cells] += amount / sizes[cells].sum()
        return self._no_sources() + field
