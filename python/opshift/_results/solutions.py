"""What `estimate_batch` returns."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from .._errors import OpshiftError, import_extra
from .interval import _COLUMNS
from .solution import Solution


class Solutions(list[Solution | None]):
    """A list with each model's `Solution`, or None if the model failed. Slices are plain lists.

    Attributes:
        errors: The error of each model that failed, by its place in the list. If a function of
            yours raised, that exception is the error's ``__cause__``, except from an executor.
    """

    def __init__(
        self,
        solutions: Iterable[Solution | None] = (),
        errors: Mapping[int, OpshiftError] | None = None,
        names: Iterable[Any] = (),
    ) -> None:
        super().__init__(solutions)
        self.errors = dict(errors or {})
        self._names = list(names)  # of the quantities

    def to_pandas(self) -> Any:
        """One DataFrame, with the rows of each model's `Solution.to_pandas`.

        Its index is ``model``, the place in the list, and ``quantity``. Without quantities it is
        ``model`` alone, and columns name the unknowns. The column ``error`` is empty, except that a
        model that failed has its message there, and NaN for its numbers.
        """
        pandas = import_extra("a pandas table", "pandas", "pandas")
        if self._names or not self:
            rows = [row for k in range(len(self)) for row in self._rows(k)]
            index = ["model", "quantity"]
            return pandas.DataFrame(rows, columns=[*index, *_COLUMNS, "error"]).set_index(index)
        parts = [
            pandas.DataFrame({"x": [math.nan]})
            if solution is None
            else solution.unknowns_to_pandas().reset_index()
            for solution in self
        ]
        table = pandas.concat(parts, keys=range(len(self)), names=["model", None]).droplevel(1)
        return table.assign(error=[self._error(k) for k in table.index])

    def _error(self, member: int) -> str:
        return str(self.errors.get(member, ""))

    def _rows(self, member: int) -> list[list[Any]]:
        if (solution := self[member]) is None:
            unknown = [math.nan] * len(_COLUMNS)
            return [[member, name, *unknown, self._error(member)] for name in self._names]
        return [
            [member, name, *(getattr(number, column) for column in _COLUMNS), ""]
            for name, number in solution._numbers().items()
        ]

    def __repr__(self) -> str:
        failed = f", of which {len(self.errors)} failed" if self.errors else ""
        return f"<Solutions of {len(self)} model{'s' * (len(self) != 1)}{failed}>"
