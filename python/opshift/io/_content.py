"""What a file holds, judged by its content and not by its name."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._convert.arrays import Floats, Sparse, as_floats, as_sparse
from .._errors import InputError
from . import _binary
from ._market import banner_line, read_market
from ._source import Format, PathLike, Source, option
from ._table import Table


class Content:
    """Exactly one of `table`, `matrix` and `arrays` is set."""

    def __init__(self, path: PathLike, options: dict[str, Any]) -> None:
        self._array = options.get("array")
        try:
            form = Format(**{name: value for name, value in options.items() if name != "array"})
        except TypeError as error:
            raise InputError(f"unknown option for reading a file: {error}") from None
        self.source = source = Source(path, form)
        self.table: Table | None = None
        self.matrix: Sparse | None = None
        self.arrays: _binary.Arrays = {}
        self.first_id = 0  # of a matrix's rows
        if source.is_binary:
            arrays = _binary.read_arrays(source)
            if _binary.is_sparse(arrays):
                self.matrix = _binary.to_sparse(source, arrays)
            else:
                self.arrays = arrays
            return
        lines = source.lines()
        if banner_line(lines) is not None or source.name.lower().removesuffix(".gz").endswith(
            ".mtx"
        ):
            self.matrix, self.first_id = read_market(source, lines), 1
        else:
            self.table = Table.detect(source, lines)

    def chosen_array(self) -> Any:
        return _binary.choose(self.source, self.arrays, self._array)

    def dense(self) -> Floats:
        """One column of text or of a sparse file gives a vector."""
        if self.table is not None:
            values = table_values(self.table, self.table.data_columns())
        elif self.matrix is not None:
            self.source.require(
                "max_entries",
                self.matrix.shape[0] * self.matrix.shape[1],
                "its size as a dense array",
            )
            values = np.asarray(self.matrix.toarray(), dtype=np.float64)
        else:
            with _binary.parsing(self.source):
                return as_floats(self.chosen_array(), "the array")
        return values[:, 0] if values.shape[1] == 1 else values

    def sparse(self) -> Sparse:
        if self.matrix is not None:
            return self.matrix
        values = self.dense()
        if values.ndim != 2 and values.size != 1:
            raise self.source.error(f"it holds an array of shape {values.shape}, not a matrix")
        return as_sparse(
            sp.coo_array(values if values.ndim == 2 else values.reshape(1, 1)), "the matrix"
        )


def table_values(table: Table, columns: list[int]) -> Floats:
    """The numbers in these columns, unless the table could be read in two ways."""
    form, first = table.source.format, table.row(0)
    if not columns:
        raise table.source.error("it holds no column of values")
    if (
        table.names is None
        and form.delimiter is form.decimal is None
        and (table.delimiter, table.width) == (",", 2)
    ):
        cells = table.cells()
        if (
            all(cell.lstrip("+-").isdigit() for cell in cells[::2])
            and all(cell.isdigit() for cell in cells[1::2])
            and not any(" " in line or '"' in line for line in table.lines)
        ):
            raise table.error(
                0,
                f"{table.lines[0]!r} may be two whole numbers or one with a decimal comma; set "
                f"{option('delimiter')} or {option('decimal')} to ','",
            )
    values = table.numbers(columns)
    counted = len(first) > 1 and first == list(map(str, range(len(first))))
    if table.names is None and form.header is None and counted and "." in table.lines[-1]:
        raise table.error(0, f"this row may be data or column numbers; set {option('header')}")
    return values
