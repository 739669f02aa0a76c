"""A model, with what its file says beyond it."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models import GraphModel, GridModel, MarkovModel
from ..io._field import Field

AnyModel = GraphModel | GridModel | MarkovModel


@dataclass(frozen=True, eq=False)
class System:
    """`notes` say what was done to the input. A grid has a `field`."""

    model: AnyModel
    notes: tuple[str, ...] = ()
    field: Field | None = None

    def keys(self) -> dict[str, NDArray[Any]]:
        """The unknowns, as the file names them."""
        keys = self.model._keys()
        if self.field is None:
            return keys
        first = np.broadcast_to(self.field.first, len(keys))
        return {name: keys[name] + start for name, start in zip(keys, first, strict=True)}

    def show(self, result: object, as_json: bool) -> None:
        """Prints the notes and a learned law too, apart from JSON."""
        rows = [("input", note) for note in self.notes]
        fit = self.model._native.noise_fit()
        if fit and fit["sentence"] not in str(result):
            rows.append(("noise law", fit["sentence"]))
        for label, note in rows:
            if as_json:
                print(f"opshift: note: {note}", file=sys.stderr)
            else:
                print(f"{label:<14}{note}")
        print(result)
