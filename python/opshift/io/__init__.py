"""Reading graphs, matrices, arrays, rasters and scans from files, and writing results.

Text tables, Matrix Market, ``.npy``, ``.npz``, ASCII grids, TIFF and NIfTI are told apart by their
content, and each may be gzipped. A file that could be read in two ways is an error that names the
option to settle it. Every reader takes these options:

- ``delimiter``: ``","``, ``";"``, ``"|"``, a tab, or ``" "`` for any white space.
- ``decimal``: ``"."`` or ``","``. The other mark may then group thousands.
- ``header``: whether the first row names the columns.
- ``encoding``: such as ``"cp1252"``, for text that is not Unicode.
- ``array``: which array of a ``.npz`` file to take, or which band, channel or volume of an image,
  counted from 1.
- ``shape`` and ``dtype``: those of a raw volume, such as ``(400, 512, 512)`` and ``"uint16"``. The
  last axis varies fastest in the file.
- ``max_bytes`` (2e9, decompressed), ``max_line`` (1e7 characters) and ``max_entries`` (2e8 cells,
  stored entries, rows or columns): the limits past which a file is refused.
"""

from dataclasses import replace
from typing import Any

from .._convert.arrays import Floats, Sparse
from ._formats.content import Content
from ._formats.marks import doubt_marks, without_marks
from ._formats.raster import Raster, doubt_degrees, without_gaps
from ._graph import Graph, to_graph
from ._mesh import write_mesh
from ._tables.block import doubt_margins
from ._text.names import case_doubts
from ._text.source import PathLike, Source
from ._writing import write_raster

__all__ = [
    "Graph",
    "Raster",
    "read_array",
    "read_graph",
    "read_matrix",
    "read_raster",
    "read_scan",
    "write_mesh",
    "write_raster",
]


def read_graph(
    path: PathLike,
    *,
    source: int | str | None = None,
    target: int | str | None = None,
    weight: int | str | bool | None = None,
    resistance: bool = False,
    mirrored: bool | None = None,
    **options: Any,
) -> Graph:
    """Read an edge list, or a sparse adjacency matrix. Matrix Market's nodes count from 1.

    Args:
        path: The file.
        source: The column of each edge's first node: its name, or its number counted from 1.
        target: That of the second node.
        weight: That of the weights, or False for none.
        resistance: The column holds resistances, so the weight is 1 / value.
        mirrored: True counts an edge that is listed in both directions once; False adds the two.
            None counts once if every edge is listed so, and adds if at most half are.
        **options: As above.
    """
    content = Content(path, options)
    graph = to_graph(content, source, target, weight, resistance, mirrored)
    for doubt in case_doubts(graph.edges.flat if graph.edges.dtype == object else ()):
        content.source.warn(doubt)
    return graph


def read_matrix(path: PathLike, **options: Any) -> Sparse:
    """Read a matrix, sparse or dense in the file, as a SciPy CSR array."""
    return Content(path, options).sparse()


def read_array(path: PathLike, **options: Any) -> Floats:
    """Read a dense array, such as a field of coefficients. One column gives a vector.

    A TIFF of several pages gives a 3D array, with the pages along axis 0.
    """
    content = Content(path, options)
    values = content.dense()
    if content.table is not None and values.ndim > 1:
        doubt_margins(content.table)
    doubt_marks(content.source, values)
    return values


def read_raster(path: PathLike, **options: Any) -> Raster:
    """Read an ASCII grid of ESRI or GRASS, or a GeoTIFF, which needs the extra ``raster``."""
    content = Content(path, options)
    if content.raster is None:
        raise content.source.error(
            "it is neither a GeoTIFF nor an ASCII grid with a header of ncols, nrows and so on; "
            "for bare values, use read_array"
        )
    raster = content.raster
    if raster.values.ndim > 2:
        count = len(raster.values)
        content.source.warn(f"this is the first of its {count} pages; read_scan gives them all")
        raster = replace(raster, values=raster.values[0])
    return _checked(content.source, raster)


def read_scan(path: PathLike, **options: Any) -> Raster:
    """Read a 3D or 2D image, with its voxels' size. `write_raster` writes results like it.

    Args:
        path: A TIFF (plain, ImageJ or OME), a folder of TIFF slices or a pattern such as
            ``"scan/slice_*.tif"``, which need the extra ``tiff``; a NIfTI file, which needs the
            extra ``nifti``; or a raw volume. Slices are axis 0, and NIfTI has nibabel's axes.
        **options: As above.
    """
    content = Content(path, options)
    if content.raster is None:
        raise content.source.error(
            "it is neither a TIFF nor NIfTI; for a raw volume give shape and dtype, and for bare "
            "values use read_array"
        )
    if content.raster._guesses_depth():
        content.source.warn("it does not say how far apart its slices lie; a cell's width is taken")
    return _checked(content.source, content.raster)


def _checked(source: Source, raster: Raster) -> Raster:
    raster = replace(raster, values=without_gaps(without_marks(source, raster.values.data, True)))
    for note in source.notes:
        source.warn(note)
    doubt_degrees(source, raster)
    return raster
