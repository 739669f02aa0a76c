"""What graphs and finite elements share: nodes with labels, some of them grounded."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._convert.arrays import Floats, as_floats, frozen
from .._convert.frames import Frame, Indices, doubt_default, find, is_default, match
from .._errors import invalid
from .base import Aliases, Model, dict_values
from .labels import label_list, locate, locate_some


class _LabelledModel(Model):
    _vacant = 0.0

    def _set_nodes(self, labels: NDArray[Any], ground: Any) -> None:
        self._labels, self._ground = labels, locate_some(labels, ground, "ground")
        self._nodes = frozen(np.delete(labels, self._ground))

    def _rows(self, index: Any, name: str) -> Indices | None:
        """An index may list grounded nodes too."""
        nodes = self._nodes.tolist()
        if len(index) == len(nodes):
            if is_default(index) and (stray := self._misplaced(index)) is not None:
                doubt_default(name, f"its row {stray} is not the node with that label")
                return None
            return match(index, nodes, name, "the unknowns' labels")
        rows = find(index, nodes)
        held = (find(index, self._labels[self._ground].tolist()) >= 0).sum()
        if (rows >= 0).all() and len(index) <= len(nodes) + held:
            return rows
        if is_default(index):
            return None
        if not index.is_unique:
            raise invalid(name, f"lists node {index[index.duplicated()].tolist()[0]!r} twice")
        locate(self._labels, label_list(index.tolist()), name)
        raise invalid(name, f"has no value for node {nodes[int(np.argmin(rows))]!r}")

    def _misplaced(self, index: Any) -> int | None:
        """A row whose number is another node's label. `match` deals with a mere reordering."""
        rows, held = (
            find(index, part.tolist()) for part in (self._nodes, self._labels[self._ground])
        )
        stray = np.r_[rows[rows != np.arange(len(rows))], held]
        return int(stray[stray >= 0].min()) if (rows < 0).any() and (stray >= 0).any() else None

    def _from_dict(self, given: Any, name: str, summed: bool) -> tuple[Any, Floats | float]:
        values = np.zeros(len(self._labels))
        values[locate(self._labels, label_list(list(given)), name)] = dict_values(given, name)
        return np.delete(values, self._ground), values[self._grounded_places()]

    def _in_order(self, given: Any, name: str, *, square: bool = False) -> Any:
        return super()._in_order(self._without_dict(given, name), name, square=square)

    def _grounded_places(self) -> list[Any]:
        return list(np.unique(self._ground).tolist())

    def _aliases(self, b: Any, shape: tuple[int, ...], name: str) -> Aliases:
        rows = find(Frame(b).indexes[0], self._labels[self._grounded_places()].tolist())
        listed = np.flatnonzero(rows >= 0)
        return rows[listed], self.size + listed, np.ones(len(listed))

    def _by_label(self, boundary: Any) -> Any:
        """A Series as a dict, or as an array if it goes by position."""
        frame = Frame.of(boundary)
        if not frame:
            return boundary
        values, ground = as_floats(boundary, "boundary"), self._labels[self._ground].tolist()
        if values.ndim != 1 or (index := frame.indexes[0]) is None:
            return values
        if len(index) == len(ground):
            rows = match(index, ground, "boundary", "the labels in ground")
            return values if rows is None else values[rows]
        if not index.is_unique:
            raise invalid("boundary", "lists a node twice")
        return dict(zip(index.tolist(), values, strict=True))

    def _grounded(self, positions: NDArray[np.int32], name: str) -> list[Any]:
        if len(free := np.setdiff1d(positions, self._ground)):
            raise invalid(name, f"names node {self._labels[free[0]]}, which is not grounded")
        return list(positions.tolist())

    def _fixed(self, boundary: Any) -> "_core.Boundary":
        if len(self._ground) == 0:
            raise invalid("boundary", "is given, but the model has no ground")
        where, boundary = self._ground, self._by_label(boundary)
        if hasattr(boundary, "items"):
            pairs = list(boundary.items())
            where = locate(self._labels, label_list(label for label, _ in pairs), "boundary")
            boundary = [value for _, value in pairs]
        given = as_floats(boundary, "boundary")
        if given.shape not in ((), where.shape):
            raise invalid(
                "boundary",
                f"has shape {given.shape}; it must be one value, one for each of the "
                f"{len(self._ground)} entries of ground, or a dict by label",
            )
        values = np.broadcast_to(given, where.shape).reshape(-1, 1).tolist()
        return list(zip(self._grounded(where, "boundary"), values, strict=True))

    def _places(self, where: Any, name: str) -> "list[_core.Place]":
        return self._grounded(locate_some(self._labels, where, name), name)

    def _node(self, node: Any, name: str) -> int:
        return int(locate(self._labels, label_list([node]), name)[0])

    def _keys(self) -> dict[str, NDArray[Any]]:
        return {"node": self._nodes}

    def _node_label(self, node: int) -> Any:
        return self._labels[[node]].tolist()[0]

    def _unknown_labels(self, unknowns: Sequence[int]) -> list[Any]:
        return list(self._nodes[list(unknowns)].tolist())

    @property
    def nodes(self) -> NDArray[Any]:
        """The label of each unknown."""
        return self._nodes
