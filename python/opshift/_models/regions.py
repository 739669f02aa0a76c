"""A grid's regions: the cells of each label are one node."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import LARGEST_INDEX, Floats, as_count, require_entries
from .._errors import invalid
from .labels import label_list


class Regions:
    """Their nodes are numbered as the core has them: the free ones by label, then the grounded.

    If each is one free cell, the labels are only names, and no cell is a member. The unknowns are
    then as many as the cells, and must keep their order, or a flat load could mean either.

    Attributes:
        field: Each cell's label, and 0 for none or for an inactive cell.
        cells: The flat position of each label's first cell.
        members: The flat positions of the cells that have a label.
        nodes: Each member's region, in that numbering.
    """

    def __init__(self, given: Floats | None, active: NDArray[np.bool_], ground: Any) -> None:
        values = np.zeros(0) if given is None else np.where(np.isnan(given) | ~active, 0, given)
        whole = (values >= 0) & (values <= LARGEST_INDEX) & (values == np.round(values))
        rule = "a label is a positive whole number, and 0 stands for none"
        require_entries(values, whole, "regions", rule)
        self.field = values.astype(np.int32).ravel()
        self.members = np.flatnonzero(self.field)
        labels, first, ranks = np.unique(self.field[self.members], True, True)
        self.cells = dict(zip(labels.tolist(), self.members[first].tolist(), strict=True))
        self._given = given is not None
        self.ground = sorted({self.label(label, "ground") for label in label_list(ground).tolist()})
        if len(labels) == len(self.members) and not self.ground:
            labels, first, ranks, self.members = labels[:0], first[:0], ranks[:0], self.members[:0]
        order = np.argsort(np.isin(labels, self.ground), kind="stable")
        self.nodes = np.argsort(order)[ranks]
        self.free: list[int] = labels[order][: len(labels) - len(self.ground)].tolist()
        self.first_cells = self.members[first[order]][: len(self.free)]

    def __bool__(self) -> bool:
        return bool(self.cells)

    @property
    def are_nodes(self) -> bool:
        """Or else there are none, or they only name cells."""
        return len(self.members) > 0

    def label(self, given: Any, name: str, advice: str = "") -> int:
        whole = isinstance(given, float | np.floating) and float(given).is_integer()
        label = as_count(int(given) if whole else given, f"a region in {name}", 0)
        if label not in self.cells:
            cause = "no active cell has that label" if self._given else "the grid has no regions"
            raise invalid(name, f"names the region {label}, but {cause}{advice}")
        return label

    def grounded(self, given: Any, name: str) -> int:
        label = self.label(given, name, f"; with regions, a side is such as ({given}, 'low')")
        if label not in self.ground:
            raise invalid(name, f"names the region {label}, which is not in ground")
        return label
