"""Linear elasticity on a box of cells with noisy moduli."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats, as_floats, require_used
from .._convert.frames import Indices
from .._errors import invalid
from ..noise._law import Noise
from .box import _BoxModel
from .corners import Corners
from .spacing import UNSTATED, read_widths


class SolidModel(_BoxModel):
    """Linear elasticity on 2D or 3D cells, with a Young's modulus in each. Use `from_cells`.

    The *nodes* are the cells' corners, and each has an unknown displacement along each axis. So `x`
    and the forces `b` have the shape ``(n0 + 1, n1 + 1, n2 + 1, 3)``, and several loads add a last
    axis. `x` is 0 at nodes that bear nothing. A force on what is held fixed has no effect.

    A *place* is a side such as ``(0, "low")``, a node such as ``(4, 0, 2)``, or a boolean mask of
    nodes. An axis after a side or a node picks that displacement alone, as in ``(0, "low", 2)``;
    so does a mask of the shape of `x`. Places are what `ground`, `boundary`, `Flow` and `Value`
    take.
    """

    _corners: Corners
    _poisson: float
    _ground: Indices  # the unknowns that are held, ascending

    def __init__(self, *_: Any, **__: Any) -> None:
        raise TypeError("a SolidModel is made by SolidModel.from_cells")

    @classmethod
    def from_cells(
        cls,
        coefficients: ArrayLike,
        *,
        noise: Noise,
        transfer: Any = None,
        poisson: float = 0.3,
        spacing: ArrayLike = UNSTATED,
        ground: Any = None,
        active: ArrayLike | None = None,
        missing: ArrayLike | None = None,
    ) -> "SolidModel":
        """From a Young's modulus for each cell, or a scan that a transfer makes them from.

        Two axes give a plate in plane stress, with a thickness of 1. Cells that share faces form a
        part. A part that its own supports leave free to move is dropped, with a warning.

        Args:
            coefficients: As for `GridModel.from_cells`. A cell with the modulus 0 is empty.
            transfer: What makes measured values moduli; see `opshift.transfer`.
            poisson: Poisson's ratio, which all cells share.
            spacing: The cells' size: one value, or one for each axis. ``"coordinates"`` takes it
                from a DataArray.
            ground: The place, or list of places, that is held fixed. `Modulus` needs none.
            active: True for the cells that take part. The others are empty, whatever they hold.
            missing: True for cells that bear load but were not measured.
        """
        model = cls.__new__(cls)
        if (axes := as_floats(coefficients, "coefficients", finite=False).ndim) not in (2, 3):
            raise invalid("coefficients", f"has {axes} axes; a solid has 2 or 3")
        values = model._read_cells(coefficients, noise, transfer, active, missing)
        model._widths = read_widths(spacing, model.shape, model._grid.frame)
        if any(np.ptp(widths) > 0 for widths in model._widths):
            raise invalid("spacing", "varies along an axis; a solid's cells must all be alike")
        if (ratio := as_floats(poisson, "poisson")).ndim:
            raise invalid("poisson", f"has shape {ratio.shape}; it must be one number")
        model._poisson, model._corners = float(ratio), Corners(model._grid)
        model._ground = model._corners.places([] if ground is None else ground, "ground")
        model._layout = model._layout_of((model.shape,))
        model._start(model._flatten(values, "coefficients"), noise, model._layout)
        return model

    def _flatten(self, parameters: Any, name: str) -> Floats:
        if (taken := self._cell_values(parameters, name)) is None:
            raise invalid(
                name, f"has shape {np.shape(parameters)}; it must be one value, or {self.shape}"
            )
        return taken

    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        active, missing = self._native_flags()
        return _core.solid_model(
            self.shape,
            self._layout.spacing,
            self._poisson,
            self._ground.astype(np.int32),
            active,
            missing,
            parameters,
            noise,
            self._native_transfer(),
        )

    def _gather(self, b: Any, name: str) -> tuple[Floats, tuple[int, ...], Indices | None]:
        b = self._without_dict(b, name)
        values, field, size = as_floats(b, name), self._corners.shape, self.size
        if values.ndim in (1, 2) and len(values) == size:
            return super()._gather(b, name)
        where = self._corners.align(b, values.shape, name)
        shape = values.shape if where is None else where.shape
        loads = shape[len(field) :]
        if shape[: len(field)] != field or loads not in ((), values.shape[-1:]):
            raise invalid(
                name,
                f"has shape {values.shape}; it must be {field}, with an entry for each node and "
                f"axis, or ({size},). Several loads add a last axis",
            )
        columns = size, values.size // size
        if where is None:
            return values.reshape(columns), values.shape, None
        return values.ravel()[where].reshape(columns), values.shape, where.reshape(columns)

    def _no_sources(self) -> Any:
        zeros, frame = np.zeros(self._corners.shape), self._corners.frame
        return frame.extended("axis", coordinates=False).around(zeros) if frame else zeros

    def _on_grid(self, values: Floats, held: Any = np.nan) -> Floats:
        return values.reshape(self._corners.shape)

    def _require_held(self, entries: Indices, name: str) -> None:
        if len(free := np.setdiff1d(entries, self._ground)):
            *node, axis = self._corners.labels(free[:1])[0]
            raise invalid(
                name, f"names the node {tuple(node)} along axis {axis}, which ground does not hold"
            )

    def _fixed(self, boundary: Any) -> "_core.Boundary":
        if not len(self._ground):
            raise invalid("boundary", "is given, but the solid has no ground")
        if not isinstance(boundary, Mapping):
            field = self._corners.field(boundary, "boundary")
            if field.shape != self._corners.shape and (field.ndim or field != 0):
                raise invalid(
                    "boundary",
                    "must be a dict such as {(0, 'high', 0): -0.1}, or a field of displacements "
                    f"of shape {self._corners.shape}",
                )
            field = np.broadcast_to(field, self._corners.shape)
            held = require_used(field, self._ground, "boundary")
            return list(zip(self._ground.tolist(), held[:, np.newaxis].tolist(), strict=True))
        values: dict[Any, list[float]] = {}
        for key, given in boundary.items():
            name, entries = f"boundary[{key!r}]", self._corners.place(key, "boundary")
            self._require_held(entries, name)
            moves = as_floats(given, name)
            if moves.shape != entries.shape[1:] and (moves.ndim or moves != 0):
                wanted = "one number" if entries.ndim == 1 else "a displacement along each axis"
                raise invalid(name, f"is {given!r:.60}; it must be {wanted}")
            column = np.broadcast_to(moves, entries.shape).reshape(-1, 1)
            values.update(zip(entries.ravel().tolist(), column.tolist(), strict=True))
        return list(values.items())

    def _places(self, where: Any, name: str) -> "list[_core.Place]":
        entries = self._corners.places(where, name)
        if len(np.unique(entries % len(self.shape))) > 1:
            raise invalid(
                name, "would add up forces along several axes; name one, as in (0, 'low', 0)"
            )
        self._require_held(entries, name)
        return list(entries.tolist())

    def _node(self, node: Any, name: str) -> int:
        if not np.iterable(node):
            return super()._node(node, name)
        if (entries := self._corners.place(node, name)).size != 1:
            example = (0,) * len(self._corners.shape)
            raise invalid(name, f"must name a node and then an axis, such as {example}")
        return int(entries.item())

    def _unknown_labels(self, unknowns: Sequence[int]) -> list[Any]:
        return list(self._corners.labels(unknowns))

    def _fields(self, raw: dict[str, Floats], loads: int) -> dict[str, Any]:
        frame, found = self._corners.frame, {}
        for name, flat in raw.items():
            each = flat.reshape(loads, *self.shape, -1)
            each[:, ~self.active] = np.nan
            field, dims = np.moveaxis(each, 0, -1), ["axis", "load"]
            if name != "displacement":
                field, dims = field[..., 0, :], dims[1:]
            if loads == 1 or name == "moduli":
                field, dims = field[..., 0], dims[:-1]
            found[name] = frame.extended(*dims).around(field) if frame else field
        return found

    def forces(self, side: tuple[int, str], total: ArrayLike) -> Any:
        """The `b` that spreads a force evenly over the faces that bearing cells have on a side.

        Args:
            side: Such as ``(0, "high")``.
            total: The whole force along each axis.
        """
        if len(sides := self._sides(side, "side")) > 1:
            raise invalid("side", f"is {side!r}; it must be one side, such as (0, 'high')")
        (axis, end), force = sides[0], as_floats(total, "total").ravel()
        found = _core.side_forces(self._native, axis, bool(end), force)
        return self._no_sources() + self._on_grid(found)

    def stress(self, x: ArrayLike, coefficients: ArrayLike) -> Floats:
        """Von Mises's stress at each cell's centre. For intervals, ask for ``Of(model.stress)``.

        Args:
            x: The displacements. For several loads, the result has them along its last axis too.
            coefficients: The moduli that gave them, after any transfer.
        """
        columns, shape, _ = self._gather(x, "x")
        moduli = self._grid.read(coefficients, "coefficients", self._grid.active)
        if moduli is None:
            raise invalid(
                "coefficients", f"has shape {np.shape(coefficients)}; it must be {self.shape}"
            )
        found = np.empty((len(moduli), columns.shape[1]))
        for k, one in enumerate(columns.T):
            found[:, k] = _core.von_mises(self._native, np.ascontiguousarray(one), moduli)
        several = len(shape) in (2, len(self._corners.shape) + 1)
        return found.reshape(self.shape + found.shape[1:] * several)
