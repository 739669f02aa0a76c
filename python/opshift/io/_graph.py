"""Edge lists and columns of numbers."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._errors import InputError


@dataclass(frozen=True)
class Graph:
    """An edge list: (m, 2) node labels and m weights."""

    edges: NDArray[Any]
    weights: Floats


def _rows(path: str | os.PathLike[str]) -> Iterator[tuple[str, list[str]]]:
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        for number, line in enumerate(file, 1):
            if (fields := line.replace(",", " ").split()) and fields[0][0] not in "#%":
                yield f"{path}, line {number}", fields


def read_graph(path: str | os.PathLike[str]) -> Graph:
    """Read lines of two node ids and an optional weight, split by commas or white space."""
    edges, weights, width = [], [], None
    for where, fields in _rows(path):
        width = width or len(fields)
        try:
            if len(fields) != width or width not in (2, 3):
                raise ValueError(f"found {len(fields)} fields")
            edges.append((int(fields[0]), int(fields[1])))
            weights.append(float(fields[2]) if width == 3 else 1.0)
        except ValueError as error:
            raise InputError(f"{where}: expected two node ids and a weight; {error}") from None
    return Graph(np.array(edges), np.array(weights))


def read_array(path: str | os.PathLike[str]) -> Floats:
    """Read one number a line."""
    values = []
    for where, fields in _rows(path):
        try:
            (value,) = map(float, fields)
        except ValueError:
            raise InputError(f"{where}: expected one number") from None
        values.append(value)
    return np.array(values)
