"""A model, with what its file says beyond it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models import GraphModel, GridModel, MarkovModel, SolidModel
from .._results.solution import held_fixed
from ..io._field import Field
from ..io._text.names import case_doubts
from ..io._text.numbers import label_reader

AnyModel = GraphModel | GridModel | MarkovModel | SolidModel


@dataclass(frozen=True, eq=False)
class System:
    """`notes` say what was done to the input, and `remarks` how to read the result.

    A grid or a solid has a `field`. `stated_regions` has the labels of inactive cells too.
    """

    model: AnyModel
    notes: tuple[str, ...] = ()
    field: Field | None = None
    remarks: tuple[str, ...] = ()
    stated_regions: NDArray[Any] | None = None

    @property
    def regions(self) -> NDArray[Any] | None:
        """Each cell's label, if any has one."""
        model = self.model
        if isinstance(model, GridModel) and model._grid.regions:
            return model._grid.regions.field.reshape(model.shape)
        return None

    @property
    def grounded(self) -> Any:
        """Whether each cell is held fixed."""
        return self.regions is not None and np.isin(self.regions, self.model._grounded_places())

    @cached_property
    def labels(self) -> NDArray[Any]:
        """Of every node that INPUT names: grounded ones too, and states that were dropped."""
        model = self.model
        if isinstance(model, GridModel | SolidModel):
            return np.empty(0)
        dropped = model.dropped if isinstance(model, MarkovModel) else model._labels[:0]
        return np.concatenate([model._labels, dropped])

    @cached_property
    def as_label(self) -> Callable[[str], Any]:
        return label_reader(self.labels)

    def keys(self) -> dict[str, NDArray[Any]]:
        """The unknowns, or a field's active cells, as the file names them."""
        if self.field is None:
            return self.model._keys()
        return dict(zip("ijk", (np.argwhere(self.field.active) + self.field.first).T, strict=False))

    def show(self, result: object, as_json: bool, held: str | None = None) -> None:
        """Prints the notes, a learned law and what a field holds fixed too, apart from JSON."""
        twins = case_doubts(self.labels) if self.labels.dtype == object else ()
        rows = [("input", note) for note in (*self.notes, *twins)]
        rows += [("note", remark) for remark in self.remarks]
        held = held_fixed(self.model) if held is None else held
        if self.field is not None and held not in str(result):
            rows.append(("boundary", held))
        fit = self.model._native.noise_fit()
        if fit and fit["sentence"] not in str(result):
            rows.append(("noise law", fit["sentence"]))
        for label, note in rows:
            if as_json:
                print(f"opshift: note: {note}", file=sys.stderr)
            else:
                print(f"{label:<14}{note}")
        print(result)
