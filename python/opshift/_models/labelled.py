"""What graphs and finite elements share: nodes with labels, some of them grounded."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._convert.arrays import as_floats, frozen
from .._errors import InputError
from .base import Model
from .labels import label_list, locate, locate_some


class _LabelledModel(Model):
    def _set_nodes(self, labels: NDArray[Any], ground: Any) -> None:
        self._labels, self._ground = labels, locate_some(labels, ground, "ground")
        self._nodes = frozen(np.delete(labels, self._ground))

    def _grounded(self, positions: NDArray[np.int32], name: str) -> list[Any]:
        if len(free := np.setdiff1d(positions, self._ground)):
            raise InputError(f"{name} names node {self._labels[free[0]]}, which is not grounded")
        return list(positions.tolist())

    def _fixed(self, boundary: Any) -> "_core.Boundary":
        if len(self._ground) == 0:
            raise InputError("boundary is given, but the model has no ground")
        where = self._ground
        if hasattr(boundary, "items"):
            pairs = list(boundary.items())
            where = locate(self._labels, label_list(label for label, _ in pairs), "boundary")
            boundary = [value for _, value in pairs]
        given = as_floats(boundary, "boundary")
        if given.shape not in ((), where.shape):
            raise InputError(
                f"boundary has shape {given.shape}; it must be one value, one for each of the "
                f"{len(self._ground)} entries of ground, or a dict by label"
            )
        values = np.broadcast_to(given, where.shape).reshape(-1, 1).tolist()
        return list(zip(self._grounded(where, "boundary"), values, strict=True))

    def _places(self, where: Any, name: str) -> "list[_core.Place]":
        return self._grounded(locate_some(self._labels, where, name), name)

    def _node(self, node: Any, name: str) -> int:
        return int(locate(self._labels, label_list([node]), name)[0])

    def _keys(self) -> dict[str, NDArray[Any]]:
        return {"node": self._nodes}

    def _name_node(self, node: int) -> str:
        return str(self._labels[node])

    def _name_unknown(self, unknown: int) -> str:
        return str(self._nodes[unknown])

    @property
    def nodes(self) -> NDArray[Any]:
        """The label of each unknown."""
        return self._nodes
