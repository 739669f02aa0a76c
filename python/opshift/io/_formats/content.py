"""What a file holds, judged by its content and not by its name."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._convert.arrays import Floats, Sparse, as_floats, as_sparse
from ..._errors import InputError
from ..._messages import option, remedy
from .._tables.block import whole_block
from .._tables.table import Table
from .._text.slices import check_numbering
from .._text.source import CELLS_PER_ENTRY, TIFF_MARKS, Format, PathLike, Source, is_nifti
from . import npy
from .ascii_grid import is_ascii_grid, read_ascii_grid
from .matrix_market import banner_line, read_market
from .raster import Raster, without_gaps
from .tiff import read_tiff
from .volumes import read_nifti, read_raw


def open_source(path: PathLike, options: dict[str, Any]) -> Source:
    try:
        form = Format(**{name: value for name, value in options.items() if name != "array"})
    except TypeError as error:
        raise InputError(f"unknown option for reading a file: {error}") from None
    return Source(path, form)


def _read_image(source: Source, chosen: Any, is_slice: bool = False) -> Raster | None:
    if source.is_raw:
        return read_raw(source)
    if source.data.startswith(TIFF_MARKS):
        return read_tiff(source, chosen, is_slice)
    return read_nifti(source, chosen) if is_nifti(source.data) else None


def _read_slices(whole: Source, chosen: Any) -> Raster:
    """The first slice's voxel size and place serve for all."""
    check_numbering(whole.name, whole.slices)
    rasters: list[Raster] = []
    for path in whole.slices:
        source = Source(path, whole.format)
        raster = _read_image(source, chosen, is_slice=True)
        if raster is None or raster.values.ndim != 2:
            raise source.error(
                f"it is not a 2D image, so it is no slice of {whole.name}; if the files are "
                "repeats, list them"
            )
        rasters.append(raster)
        if raster.values.shape != (shape := rasters[0].values.shape):
            raise source.error(
                f"it has shape {raster.values.shape}, but the slice {whole.slices[0]} has {shape}"
            )
        whole.require_cells(len(whole.slices) * raster.values.size, "the size of all slices")
    if len(rasters) == 1:
        return rasters[0]
    return replace(rasters[0], values=without_gaps(np.stack([r.values.data for r in rasters])))


class Content:
    """Exactly one of `table`, `matrix`, `raster` and `arrays` is set."""

    def __init__(self, file: "PathLike | Source", options: dict[str, Any]) -> None:
        self._array = options.get("array")
        self.source = source = file if isinstance(file, Source) else open_source(file, options)
        self.table: Table | None = None
        self.matrix: Sparse | None = None
        self.arrays: npy.Arrays = {}
        self.first_id = 0  # of a matrix's rows
        self._lines = 0
        self.raster = (_read_slices if source.slices else _read_image)(source, self._array)
        if self.raster is not None:
            return
        if source.is_binary:
            arrays = npy.read_arrays(source)
            if {"format", "shape", "data"} <= arrays.keys():
                self.matrix = npy.to_sparse(source, arrays)
            else:
                self.arrays = arrays
            return
        lines = source.lines()
        if banner_line(lines) is not None or source.name.lower().removesuffix(".gz").endswith(
            ".mtx"
        ):
            self.matrix, self.first_id = read_market(source, lines), 1
            self._lines = len(lines)
        elif is_ascii_grid(lines):
            self.raster = read_ascii_grid(source, lines)
        else:
            self.table = Table.detect(source, lines)

    def chosen_array(self) -> Any:
        if self.raster is not None:
            raise self.source.error(
                "it is a raster, which holds a field"
                + remedy("read_raster", ". In Python, use read_raster")
            )
        if self._array is None and len(self.arrays) == 1:
            return next(iter(self.arrays.values()))
        if self._array not in self.arrays:
            names = ", ".join(self.arrays)
            raise self.source.error(
                f"it holds the arrays {names}; choose one with " + option("array")
            )
        return self.arrays[self._array]

    def floats(self, array: Any, name: str = "the array") -> Floats:
        with npy.parsing(self.source):
            return as_floats(array, name)

    def dense(self, unknowns: int = 0) -> Floats:
        """One column of text or of a sparse file gives a vector.

        A load on so many `unknowns` may be as sparse as a point source.
        """
        if self.table is not None:
            values = whole_block(self.table)
        elif self.raster is not None:
            if np.ma.is_masked(self.raster.values):
                if self.raster.values.ndim > 2:
                    self.source.warn("its no-data cells are read as NaN")
                    return np.asarray(self.raster.values.data)
                raise self.source.error("it is a raster with no-data cells; use read_raster")
            if self.raster.values.ndim == 2:
                self.source.warn("it is a raster; read_raster keeps its cell size and its place")
            return np.asarray(self.raster.values.data)
        elif self.matrix is not None:
            cells = self.matrix.shape[0] * self.matrix.shape[1]
            self.source.require_cells(cells, "its size as a dense array")
            backed = self._lines + unknowns + self.matrix.nnz * max(CELLS_PER_ENTRY, unknowns)
            self.source.require_backed(cells, backed, "cells without an entry")
            values = np.asarray(self.matrix.toarray(), dtype=np.float64)
        else:
            return self.floats(self.chosen_array())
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
