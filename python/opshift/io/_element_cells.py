"""Finite elements as VTK's cells, found from the positions of their degrees of freedom."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats
from .._errors import InputError

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
# VTK's kinds of cell, with their corners in its order.
CORNERS: dict[str, list[tuple[int, ...]]] = {
    "line": [(0,), (1,)],
    "triangle": [(0, 0), (1, 0), (0, 1)],
    "quad": [*_SQUARE],
    "tetra": [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "hexahedron": [(*corner, layer) for layer in (0, 1) for corner in _SQUARE],
}
# An element's kind, by its dimension and its number of nodes. Its corners come first.
_KINDS = {
    1: dict.fromkeys(range(2, 9), "line"),
    2: dict.fromkeys((3, 6, 10, 15), "triangle") | dict.fromkeys((4, 8, 9, 16), "quad"),
    3: dict.fromkeys((4, 10), "tetra") | dict.fromkeys((8, 20, 27), "hexahedron"),
}
# Other orders of the corners that are in use: by coordinates, and scikit-fem's hexahedron.
_ORDERS = {
    "quad": [[0, 1, 3, 2]],
    "hexahedron": [[0, 1, 3, 2, 4, 5, 7, 6], [7, 4, 1, 5, 6, 2, 0, 3]],
}
_MIRRORED = {"tetra": [0, 2, 1, 3], "hexahedron": [4, 5, 6, 7, 0, 1, 2, 3]}
_ROUNDING = 1e-6  # of an element's size


def _by_node(dofs: NDArray[Any], points: Floats) -> NDArray[Any]:
    """As (elements, nodes, components). A node's components share a position, and ascend."""
    places = points[dofs]
    slack = _ROUNDING * np.ptp(places, axis=1).max(axis=1)
    firsts = (np.abs(places[0, :, None] - places[0]).max(axis=2) <= slack[0]).argmax(axis=1)
    counts = np.unique(firsts, return_counts=True)[1]
    if np.ptp(counts) or (np.abs(places - places[:, firsts]).max(axis=(1, 2)) > slack).any():
        raise InputError(
            "a mesh needs elements that list their degrees of freedom in the same order, and "
            "have equally many at each of their points"
        )
    grouped = dofs[:, np.argsort(firsts, kind="stable")]
    return np.sort(grouped.reshape(len(dofs), len(counts), -1), axis=2)


def _kind(places: Floats) -> str:
    """Of the element that has these nodes."""
    spreads = np.linalg.svd(places - places[0], compute_uv=False)
    dimension = np.count_nonzero(spreads > _ROUNDING * spreads[0])
    if kind := _KINDS.get(int(dimension), {}).get(len(places)):
        return kind
    raise InputError(
        f"the elements have {len(places)} points in {dimension} dimensions; a mesh can hold lines, "
        "triangles, quadrilaterals, tetrahedra and hexahedra"
    )


def _fitted(kind: str, corners: Floats) -> tuple[Floats, float]:
    """Each cell's nearest linear image of VTK's, as its edges; and how far they all miss."""
    reference = np.array(CORNERS[kind], float)
    reference -= reference.mean(axis=0)
    centred = corners - corners.mean(axis=1, keepdims=True)
    edges = np.linalg.pinv(reference) @ centred
    return edges, float(np.square(centred - reference @ edges).sum())


def as_cells(dofs: NDArray[Any], points: Floats) -> tuple[str, NDArray[Any]]:
    """A block's kind of cell, and its degrees of freedom as (elements, corners, components)."""
    nodes = _by_node(dofs, points)
    kind = _kind(points[nodes[0, :, 0]])
    # A wrong order twists the cells.
    orders = [list(range(len(CORNERS[kind]))), *_ORDERS.get(kind, [])]
    cells = nodes[:, min(orders, key=lambda order: _fitted(kind, points[nodes[:, order, 0]])[1])]
    if kind in _MIRRORED:  # ParaView takes a cell that is inside out for a negative volume
        mirrored = np.linalg.det(_fitted(kind, points[cells[..., 0]])[0]) < 0
        cells[mirrored] = cells[mirrored][:, _MIRRORED[kind]]
    return kind, cells
