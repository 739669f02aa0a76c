"""Files that commands write."""

import argparse
import importlib
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._convert.arrays import Floats
from .._errors import FileWarning, InputError, UsageWarning, warn
from .._models import GridModel, SolidModel
from .._output.atomic import replacing
from .._output.tables import first_few
from .._results.solution import Solution
from ..io._mesh import import_meshio, is_mesh, write_mesh
from ..io._text.slices import slice_files
from ..io._writing import left_over, raster_files, raster_format, write_columns, write_raster
from ..methods import _as_method
from .system import System

_PICTURES = (".png", ".pdf", ".svg", ".jpg")
_TABLES = (".csv", ".tsv", ".npy", ".txt", ".text", ".dat", ".out", ".log", ".tmp")
_DENOISING = ("auto", "posterior", "blend")
_ARRAYS = ("output", "denoised", "currents")


def add_plot_argument(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what} ({', '.join(_PICTURES)})")


def add_save_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--save", metavar="FILE.npz", help="keep the whole result, for opshift.load"
    )


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        metavar="x.csv",
        help="the solution's file (.csv, .tsv, .npy; for a raster or scan "
        ".asc, .tif, .nii, .raw, or a new folder/; from estimate on cells, .vtu for ParaView)",
    )
    add("--denoised", metavar="FILE", help="where to write the denoised weights")


def check_tables(args: argparse.Namespace) -> None:
    if args.denoised and _as_method(args.method)._native().name not in _DENOISING:
        raise InputError(
            f"--denoised has nothing to write, since --method {args.method} denoises nothing; "
            "give --method posterior"
        )
    for flag in *_ARRAYS, "table":
        path = getattr(args, flag, None) or ""
        advice = "use .csv or .tsv" if flag == "table" else "use .csv, .tsv, .npy, .asc or .tif"
        if flag == "table" and raster_format(path):
            raise InputError(f"--table {path} cannot be a raster; {advice}")
        if is_mesh(path):
            if flag != "output" or "save" not in args:
                raise InputError(f"--{flag} cannot write .vtu; only the --output of estimate can")
            import_meshio()
            continue
        ending = Path(path.lower().removesuffix(".gz")).suffix
        if ending == ".npz" and "save" in args:
            advice += ", or --save for the whole result"
        if ending in (".npz", ".mtx", ".json", ".xls", ".xlsx", ".mat", ".h5", ".parquet"):
            raise InputError(f"--{flag} cannot write {ending}; {advice}")
        if ending[1:2].isalpha() and ending not in _TABLES and not raster_format(path):
            message = f"--{flag} {path} gets CSV text, since opshift writes no {ending} format"
            warn([FileWarning(f"{message}; {advice}")])


def _inputs(args: argparse.Namespace) -> list[str]:
    """Every file that the command reads."""
    flags = "rhs", "pairs", "sites", "possible", "regions", "missing_in", "mask"
    others = [getattr(args, flag, None) for flag in flags]
    names = [*getattr(args, "input", []), *filter(None, others)]
    return [path for name in names for path in slice_files(name) or [name]]


def _band_names(names: list[str]) -> list[str]:
    """Two loads may have one name, but two bands may not."""
    distinct: list[str] = []
    for number, name in enumerate(names, 1):
        while name in distinct:
            name += f"_{number}"
        distinct.append(name)
    return distinct


def column_names(parts: Sequence[str], loads: Sequence[str]) -> list[str]:
    """The parts of each load in turn, such as x_day. A single load has no name."""
    return [f"{part}_{load}" for load in loads for part in parts] or list(parts)


def check_rasters(
    args: argparse.Namespace, system: System, parts: Sequence[str], loads: Sequence[str] = ()
) -> None:
    """`parts` are the columns that --output will get for each load."""
    written = [getattr(args, flag, None) for flag in (*_ARRAYS, "table", "plot", "save")]
    if is_mesh(args.output or "") and system.field is None:
        raise InputError(f"--output {args.output} needs a field or a scan as INPUT; use .csv")
    taken = _inputs(args) + [path for path in written if path]
    columns = column_names(parts, loads), ["weight"], column_names(["current"], loads)
    for flag, bands in zip(_ARRAYS, columns, strict=True):
        path = getattr(args, flag, None)
        if not path or not raster_format(path):
            continue
        if system.field is None or system.field.raster is None:
            raise InputError(
                f"--{flag} {path} needs a raster or a scan as INPUT; use .csv, .tsv or .npy"
            )
        for further in raster_files(path, system.field.raster, _band_names(bands))[1:]:
            if any(_same_file(further, other) for other in taken):
                raise InputError(
                    f"--{flag} {path} also writes {further}, which would overwrite another file "
                    "of this command"
                )
            taken.append(further)


def _save(path: str, system: System, names: list[str], arrays: list[Floats]) -> None:
    """Each array is by cell, or else by unknown."""
    field = system.field
    if field is not None and field.raster is not None and raster_format(path):
        bands = zip(_band_names(names), map(field.on_raster, arrays), strict=True)
        files = raster_files(path, field.raster, _band_names(names))
        write_raster(path, dict(bands), like=field.raster)
        if old := left_over(path, files):
            FileWarning._give(
                f"{path} is new, but this run did not write {first_few(old, 6)}; delete what an "
                "earlier run left, since it does not belong to this result"
            )
        return
    if field is not None and not path.lower().removesuffix(".gz").endswith(".npy"):
        arrays = [values[field.active] for values in arrays]
    write_columns(path, system.keys(), np.column_stack(list(map(np.ravel, arrays))), names)


def _save_denoised(path: str, system: System, denoised: Floats | None) -> None:
    model = system.model
    if denoised is None:
        raise InputError(
            "--denoised has nothing to write: this method, noise and load denoise nothing; "
            "try --method posterior"
        )
    if isinstance(model, GridModel | SolidModel):
        _save(path, system, ["weight"], [model._by_cell(denoised)])
    else:
        ends = {"from": model.edges[:, 0], "to": model.edges[:, 1]}
        write_columns(path, ends, denoised.reshape(-1, 1), ["weight"])


def output_parts(system: System) -> list[str]:
    """Those that --output gets from a solution with intervals."""
    if not isinstance(model := system.model, SolidModel):
        return ["x", "low", "high"]
    return ["stress", *(f"displacement_{axis}" for axis in range(len(model.shape)))]


def save_arrays(
    args: argparse.Namespace, system: System, solution: Solution, loads: Sequence[str]
) -> None:
    """What --output and --denoised get from a solution."""
    parts, denoised = output_parts(system), solution.report.denoised
    if not is_mesh(args.output or "") and not isinstance(system.model, SolidModel):
        parts = [name for name in parts if name in solution._flat]
        names = column_names(parts, loads)
        columns = np.stack([solution._flat[name] for name in parts], axis=-1).reshape(
            -1, len(names)
        )
        return save_tables(args, system, names, columns, solution._held, denoised)
    if args.denoised:
        _save_denoised(args.denoised, system, denoised)
    if is_mesh(args.output or ""):
        write_mesh(args.output, solution)
    elif args.output:
        arrays = [solution.stress, *np.moveaxis(solution.displacement, -1, 0)]
        _save(args.output, system, parts, arrays)


def save_tables(
    args: argparse.Namespace,
    system: System,
    names: list[str],
    columns: Floats,
    held: Floats,
    denoised: Floats | None,
) -> None:
    """`columns` have one value per unknown, and `held` one per grounded node."""
    model = system.model
    if args.denoised:
        _save_denoised(args.denoised, system, denoised)
    if args.output:
        if not columns.any() and not held.any():
            message = (
                f"--output {args.output} gets only zeros, since there is no load; for the "
                "currents between pairs, give estimate --currents FILE"
            )
            warn([UsageWarning(message)])
        grid = model if isinstance(model, GridModel) else None
        _save(
            args.output, system, names, [grid._on_grid(x, held) if grid else x for x in columns.T]
        )


def save_currents(path: str, system: System, solution: Solution, loads: Sequence[str]) -> None:
    model, names = system.model, column_names(["current"], loads)
    free, held = (np.stack(np.split(part, len(names))) for part in solution._currents)
    if isinstance(model, GridModel):
        _save(path, system, names, list(map(model._on_grid, free, held)))
        return
    assert not isinstance(model, SolidModel)
    grounded = np.zeros(len(model._labels), bool)
    grounded[model._grounded_places()] = True
    currents = np.empty((len(grounded), len(names)))
    currents[~grounded], currents[grounded] = free.T, held.T
    write_columns(path, {"node": model._labels}, currents, names)


def save_quantities(path: str, solution: Solution, pairs: Mapping[str, tuple[str, str]]) -> None:
    def cell(text: str) -> int | str:
        """As a number, −1 needs no guard against spreadsheets."""
        return int(text) if re.fullmatch(r"-[1-9]\d{0,17}", text) else text

    numbers = solution._numbers()
    keys = {"quantity": np.array(list(numbers), object)}
    for end, name in enumerate(("from", "to") if pairs else ()):
        ends = [cell(pairs[key][end]) if key in pairs else "" for key in numbers]
        keys[name] = np.array(ends, object)
    names = ["value", "low", "high", "plain"]
    rows = [[getattr(q, name) for name in names] for q in numbers.values()]
    write_columns(path, keys, np.array(rows), names)


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.isfile(first) and os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse now what would fail, or destroy an input, after the work is done."""
    taken = _inputs(args)
    for flag in (*_ARRAYS, "table", "plot", "save"):
        path = getattr(args, flag, None)
        if path is None:
            continue
        if any(_same_file(path, other) for other in taken):
            raise InputError(f"--{flag} {path} would overwrite another file of this command")
        if Path(path).is_dir() or not Path(path).resolve().parent.is_dir():
            raise InputError(
                f"--{flag} {path} must name a file, or a new folder/, in a folder that exists"
            )
        taken.append(path)
    if (path := getattr(args, "save", None)) is not None and not path.lower().endswith(".npz"):
        raise InputError(f"--save {path} must end in .npz")
    if args.plot is not None:
        if Path(args.plot).suffix.lower() not in _PICTURES:
            raise InputError(f"--plot {args.plot} must end in one of {', '.join(_PICTURES)}")
        importlib.import_module("opshift.plot")


def save_solution(args: argparse.Namespace, solution: Solution) -> None:
    """Call it before the other outputs, so that their failure does not lose the result."""
    if args.save is not None:
        solution.save(args.save)


def save_plot(args: argparse.Namespace, draw: Callable[[Any], Any]) -> None:
    """`draw` gets the module `opshift.plot`, and returns a figure."""
    if args.plot is None:
        return
    plot = importlib.import_module("opshift.plot")
    figure = draw(plot)
    with replacing(args.plot) as file:
        figure.savefig(file, format=Path(args.plot).suffix[1:].lower(), dpi=110)
    plot.plt.close(figure)
