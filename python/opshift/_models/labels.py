"""Node labels, and their positions."""

import itertools
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import entry_name, require_entries, with_masks
from .._errors import invalid


def first_few(labels: Any) -> str:
    return ", ".join(map(str, labels[:5])) + ", ..." * (len(labels) > 5)


def _require_unmasked(labels: Any, name: str) -> None:
    if np.ma.isMA(labels) and np.ma.is_masked(labels):
        where = entry_name(name, labels.shape, np.argmax(labels.mask))
        raise invalid(where, "is masked; a node needs a label")


def as_labels(labels: Any, name: str) -> NDArray[Any]:
    """Whole numbers as int64, and anything else as Python objects."""
    try:
        labels = with_masks(labels)
        array = np.asarray(labels)
        if array.dtype.kind in "USf" and isinstance(labels, list | tuple):
            array = np.asarray(labels, dtype=object)  # NumPy would turn the 1 of [1, "a"] into "1"
    except ValueError:
        raise invalid(name, "has rows of different lengths") from None
    _require_unmasked(labels, name)
    if array.dtype.kind == "T":  # NumPy's StringDType, which may hold missing values
        array = array.astype(object)
    if array.dtype.kind in "US":
        return array.astype(object)
    if array.dtype.kind == "O" and all(isinstance(x, numbers.Integral) for x in array.flat):
        return array.astype(np.int64) if all(abs(x) < 2**63 for x in array.flat) else array
    if array.dtype.kind == "O":
        if not all(isinstance(x, numbers.Real) for x in array.flat):
            if set(map(type, array.flat)) == {str}:
                return array
            present = np.array(
                [
                    x is not None and isinstance(x == x, bool | np.bool_) and x == x
                    for x in array.flat
                ]
            )
            require_entries(array, present, name, "a node needs a label")
            return array
        array = array.astype(float)
    if array.dtype.kind == "f":
        exact = 2.0 ** (np.finfo(array.dtype).nmant + 1)
        whole = (array == np.round(array)) & (np.abs(array) <= exact)
        require_entries(array, whole, name, "a numeric label must be an exact whole number")
    elif array.dtype.kind not in "iu":
        raise invalid(name, "must hold node labels: whole numbers or names")
    elif array.size and array.dtype == np.uint64 and array.max() >= 2**63:
        return array.astype(object)
    return array.astype(np.int64, copy=False)


def label_list(labels: Any) -> NDArray[Any]:
    """A flat array from None, one label or an iterable of them, in which a tuple is one label."""
    if hasattr(labels, "__array__") and not isinstance(
        labels, Iterable | np.generic
    ):  # as get_dofs()
        labels = np.asarray(labels)
    if isinstance(labels, np.ndarray) and labels.ndim <= 1 and labels.dtype.kind in "iu":
        return labels.ravel()
    labels = labels.tolist() if isinstance(labels, np.ndarray) else labels
    single = isinstance(labels, str | bytes) or not isinstance(labels, Iterable)
    return np.fromiter(() if labels is None else [labels] if single else labels, dtype=object)


def stated_order(nodes: Any) -> NDArray[Any]:
    """A private copy of the user's list of all labels."""
    _require_unmasked(nodes, "nodes")
    labels = label_list(nodes).copy()
    if all(isinstance(label, numbers.Integral) for label in labels.tolist()):
        labels = as_labels(labels, "nodes")
    if len(set(labels.tolist())) != len(labels):
        raise invalid("nodes", "lists a label twice")
    return labels


def row_labels(labels: NDArray[Any] | None, size: int) -> NDArray[Any]:
    if labels is None:
        return np.arange(size)
    if len(labels) != size:
        raise invalid("nodes", f"has {len(labels)} labels for {size} rows")
    return labels


def number_ends(ends: NDArray[Any], nodes: Any) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """Every label, ascending unless `nodes` states an order, and each end's position."""
    if nodes is None:
        return rank(ends)
    labels = stated_order(nodes)
    return labels, locate(labels, ends, "edges")


def locate_some(nodes: NDArray[Any], given: Any, name: str) -> NDArray[np.int32]:
    """The positions of None, one label or several. A tuple that is itself a label is one."""
    _require_unmasked(given, name)
    if isinstance(given, tuple) and nodes.dtype.kind == "O" and given in nodes.tolist():
        given = [given]
    return locate(nodes, label_list(given), name)


def rank(labels: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """The distinct labels in ascending order, and each label's position among them."""
    if labels.dtype.kind == "O":
        try:
            distinct = label_list(sorted(set(labels.flat)))
        except TypeError:
            raise invalid(
                "edges",
                "mixes labels that have no order, such as numbers and names; "
                "give their order in nodes",
            ) from None
        return distinct, locate(distinct, labels, "edges")
    if labels.size and labels.min() >= 0 and labels.max() < 4 * labels.size:  # no sort is needed
        used = np.zeros(labels.max() + 1, dtype=bool)
        used[labels] = True
        return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[labels]
    distinct, positions = np.unique(labels, return_inverse=True)
    return distinct, positions.reshape(labels.shape).astype(np.int32)


def locate(nodes: NDArray[Any], labels: NDArray[Any], name: str) -> NDArray[np.int32]:
    """The position of each label in `nodes`, which must be distinct."""
    flat = labels.ravel()
    if nodes.dtype.kind == flat.dtype.kind == "i" and nodes.size:
        order = np.argsort(nodes, kind="stable")
        positions = order[np.searchsorted(nodes, flat, sorter=order).clip(max=nodes.size - 1)]
        positions[nodes[positions] != flat] = -1
    else:
        if flat.size and isinstance(flat[0], bool | np.bool_):  # True would pass for the label 1
            raise invalid(name, "must list node labels, not a mask; try np.flatnonzero")
        index = {label: i for i, label in enumerate(nodes.tolist())}
        try:
            positions = np.fromiter(map(index.get, flat.tolist(), itertools.repeat(-1)), np.intp)
        except TypeError as error:
            raise invalid(name, f"must hold node labels: {error}") from None
    if flat.size and positions.min() < 0:
        missing = flat.tolist()[int(np.argmin(positions))]
        raise invalid(name, f"names node {missing!r}, which is not in the graph")
    return np.asarray(positions, dtype=np.int32).reshape(labels.shape)
