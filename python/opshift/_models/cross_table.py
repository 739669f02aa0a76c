"""The states that the rows and columns of a table of counts stand for."""

import re
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._convert.arrays import Floats, as_sparse
from .._convert.frames import Frame, Indices, is_default
from .._errors import LabelWarning, invalid
from .direction import side
from .doubts import named_as_total
from .importing import matrix_order
from .labels import label_list, locate, row_labels, stated_order

_Axes = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]  # labels, each row's, and each column's


def _like(labels: list[Any], others: list[Any]) -> list[Any]:
    """A file's header is read as text, and its first column as numbers."""
    if all(isinstance(other, str) for other in others):
        return labels
    known = {str(other): other for other in others}
    whole = {x: int(x) for x in labels if isinstance(x, str) and re.fullmatch(r"0|-?[1-9]\d*", x)}
    return [known.get(label, whole.get(label, label)) for label in labels]


def _by_label(table: Any, nodes: Any) -> _Axes | None:
    """A cross table lacks the row of a state that is never left, and likewise a column."""
    index, header = table.axes
    rows, columns = index.tolist(), _like(header.tolist(), index.tolist())
    if not (index.is_unique and header.is_unique) or set(rows).isdisjoint(columns):
        return None
    square = len(rows) == len(columns)
    if is_default(index) and (square or is_default(header)):
        if square and rows != columns and (header.dtype.kind in "iu" or set(rows) != set(columns)):
            LabelWarning._give(
                "the rows of counts have the default index, so they are taken for the columns' "
                "states in order; if 0, 1, ... are their labels, name the index, as with "
                "rename_axis('from'), and otherwise set it to the columns"
            )
        return None
    found = dict.fromkeys(rows + columns)
    listed = list(found) if nodes is None else stated_order(nodes).tolist()
    labels = stated_order(listed + [x for x in found if named_as_total(x) and x not in listed])
    if found.keys() - set(labels.tolist()):
        return None
    down, across = (locate(labels, label_list(axis), "counts") for axis in (rows, columns))
    return labels, down, across


def _by_position(counts: Any, nodes: Any, shape: tuple[int, ...]) -> _Axes:
    if shape != (shape[0], shape[0]) or not shape[0]:
        raise invalid(
            "counts",
            f"has shape {shape}; it must be square, or a DataFrame whose rows and columns "
            "are labelled by the states",
        )
    order, labels = matrix_order(counts, nodes, "counts")
    rows, columns = np.argsort(order) if order else [np.arange(shape[0])] * 2
    return row_labels(labels, shape[0]), rows, columns


def table_steps(counts: Any, nodes: Any) -> tuple[NDArray[Any], NDArray[Any], Floats, Indices]:
    """The labels; and each count's (from, to) among them, value, and flat position in `counts`."""
    entries = sp.coo_array(as_sparse(counts, "counts"))
    entries.eliminate_zeros()
    frame = Frame.of(counts)
    axes = _by_label(counts, nodes) if frame and not frame.dims and counts.ndim == 2 else None
    labels, rows, columns = axes or _by_position(counts, nodes, entries.shape)
    edges = np.c_[rows[entries.row], columns[entries.col]]
    if frame:
        first, second = map(side, frame.dims or [axis.name for axis in frame.indexes])
        edges = edges[:, ::-1] if first > second else edges
    return labels, edges, entries.data, entries.row.astype(np.intp) * len(columns) + entries.col
