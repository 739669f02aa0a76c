"""A grid, from the files of a field and the flags that describe it."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert.arrays import Floats
from .._errors import GeometryWarning, InputError
from .._models import GridModel, SolidModel
from ..io._field import Field, read_field
from ..io._field_repeats import read_field_repeats
from ..io._formats.content import Content
from ..io._formats.raster import without_gaps
from ..io._graph import note
from ..io._places import read_labels, read_marks
from ..io._text.numbers import whole_number
from ..noise import Noise
from .arguments import add_list, listed, numbers
from .formats import read_side_file
from .noise import NoiseSpec
from .places import parse_side
from .scans import doubt_labels, doubt_repeats, is_image, parse_values, relabelled
from .system import System
from .wording import rewording

# From a field as it was read to the cells to keep, or None for all.
Selection = Callable[[Field], NDArray[np.bool_] | None]


def add_field_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("fields (every side is held fixed unless it is closed)")
    add = group.add_argument
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    text = "the cells' size along each axis, or a width for each layer: 2:5:12,50,50"
    add("--spacing", type=listed, metavar="H,H", help=text)
    add("--anisotropy", type=listed, metavar="F,F", help="a factor on the weights along each axis")
    add_list(group, "--no-flow", "0,1:low", "the closed axes or sides")
    add("--closed", help="close every side, and float: for a landscape", **switch)
    add("--neighbours", type=int, choices=[4, 8], help="8 joins a 2D field's cells diagonally too")
    add("--regions", metavar="FILE", help="a label for each cell; a positive one makes one node")
    add = group.add_mutually_exclusive_group().add_argument
    add("--missing", help="cells without a value conduct, and were not measured", **switch)
    add("--missing-in", metavar="FILE", help="the same, only where FILE is positive")


def _coefficients(args: argparse.Namespace, content: Content, field: Field) -> Floats:
    """Or what a transfer makes them from. Cells without a value get NaN."""
    resistance = bool(args.resistance)
    if not field.values.count():
        raise content.source.error("no cell has a value")
    values = np.asarray(field.values.filled(np.nan))
    if args.transfer:
        return values
    if args.values:
        values = relabelled(content, values, parse_values(args))
    else:
        doubt_labels(content, values)
    bad = values < (1e-300 if resistance else 0)
    noise_explains = content.source.signed and not resistance and (values >= 0).any()
    if bad.any() and values.ndim and not noise_explains:
        rule = "a resistance must be positive" if resistance else "it must not be negative"
        rule += "; for a scan's grey values, see --transfer" * is_image(content)
        raise content.source.error(
            f"the cell {field.name_first(bad)} has the value {values[bad][0]:g}; {rule}"
        )
    return 1 / values if resistance else values


def _measured(
    args: argparse.Namespace,
    contents: list[Content],
    spec: NoiseSpec,
    select: Selection,
    notes: list[str],
) -> tuple[Field, Noise]:
    """The field of weights, and their law."""
    if spec.learns:
        repeats = read_field_repeats(contents, args.weight, args.repeats)
        kept = select(repeats[0][1])
        repeats = [(content, field.only(kept)) for content, field in repeats]
        table = np.array([_coefficients(args, content, field) for content, field in repeats])
        doubt_repeats(contents, table)
        values, law = spec.learn(table)
        gaps = np.count_nonzero(np.isnan(table) & ~np.isnan(values))
        notes += note(int(gaps), "missing value", "{} left out of the repeats")
        return replace(repeats[0][1], values=without_gaps(values)), law
    field = read_field(contents[0], args.weight, spec.column)
    field = field.only(select(field))
    values, stds = _coefficients(args, contents[0], field), field.stds
    law = spec.law(None if stds is None else np.where(field.active, stds, stds[field.active][0]))
    return replace(field, values=without_gaps(values)), law


def _missing(args: argparse.Namespace, field: Field, notes: list[str]) -> NDArray[np.bool_]:
    marked = np.full(field.values.shape, bool(args.missing))
    if args.missing_in:
        marked = (
            read_side_file(args, args.missing_in, lambda f: read_marks(f, field, "missing")) > 0
        )
        if kept := np.count_nonzero(marked & field.active):
            notes.append(f"--missing-in marks {kept} with a value too, which count as measured")
    return np.asarray(marked & ~field.active & (True if field.inside is None else field.inside))


def _scattered(active: NDArray[np.bool_]) -> bool:
    """Whether an inactive cell lies between active ones along two axes; a notch does along one."""
    between = np.zeros(active.shape, np.int8)
    for axis in range(active.ndim):
        rows = np.moveaxis(active, axis, 0)
        np.moveaxis(between, axis, 0)[1:-1] += rows[:-2] & ~rows[1:-1] & rows[2:]
    return bool(between.max() >= np.clip(sum(n > 2 for n in active.shape), 1, 2))


def _describe(
    args: argparse.Namespace, model: GridModel | SolidModel, field: Field, missing: int
) -> str:
    text = f"{' × '.join(map(str, model.shape))} cells"
    if field.spacing or model._graded:
        sizes = (
            f"({w.min():g} to {w.max():g})" if np.ptp(w) else f"{w[0]:g}" for w in model._widths
        )
        text += f" of size {' × '.join(sizes)}"
        if not args.spacing and field.raster and (image := field.raster._image) and image.voxel:
            text = f"{text} {image.unit}".rstrip()
    if missing:
        text += f"; {missing} not measured, and filled from their neighbours"
    valued = field.active
    if field.inside is not None:
        cuts = ",".join(f"{cut.start}:{cut.stop}" for cut in field.window)
        text += f"; cropped to {cuts}, where {np.count_nonzero(field.inside)} are kept"
        valued = valued | ~field.inside
    if walls := np.count_nonzero(~valued):
        learns, advice = args.noise == "learn", "; if they conduct, give --missing"
        inside = not args.missing_in and _scattered(valued)
        text += f"; {walls} without a value, and so inactive"
        if learns and inside:
            message = f"no repeat has {walls} of the cells, so they let nothing through"
            GeometryWarning._give(message + advice)
        elif inside or (learns and not args.missing_in):
            text += advice
    return text


def _spacing(args: argparse.Namespace, field: Field) -> Any:
    if not args.spacing:
        return list(field.spacing) if field.spacing else 1
    axes = [numbers(text.split(":"), "--spacing") for text in args.spacing]
    shape = field.values.shape
    given = f"--spacing is {','.join(args.spacing):.60}, but the field has "
    given += f"{' × '.join(map(str, shape))} cells"
    single = all(len(widths) == 1 for widths in axes)
    layers = single and shape == (len(axes),)  # a row of cells may have commas between its widths
    if len(axes) != len(shape) and not layers and not (single and len(axes) == 1):
        raise InputError(
            f"{given}; give one size, or one for each axis with commas between them. Colons "
            "separate the widths of one axis's layers, as in 2:5:12,50"
        )
    for axis, (widths, extent) in enumerate(zip(axes, shape, strict=False)):
        if len(widths) not in (1, extent):
            raise InputError(
                f"{given}; axis {axis} takes one width, or one for each of the {extent} cells "
                f"along it, and not {len(widths)}"
            )
    steps = [widths if len(widths) > 1 else widths[0] for widths in axes]
    return steps if len(axes) > 1 or len(axes[0]) > 1 else steps[0]


def _regions(args: argparse.Namespace, field: Field) -> dict[str, Any]:
    if not args.regions:
        if args.ground is not None:
            raise InputError("--ground does not apply to a field without --regions; see --kind")
        return {}
    ground = [whole_number(text) for text in args.ground or []]
    if None in ground:
        raise InputError(f"--ground is {','.join(args.ground)}; a region's label is a whole number")
    labels = read_side_file(args, args.regions, lambda file: read_labels(file, field, "region"))
    if not labels[field.active].any():
        raise InputError(f"--regions {args.regions} gives no active cell a positive label")
    return {"regions": labels, "ground": ground}


def cell_system(
    args: argparse.Namespace,
    contents: list[Content],
    spec: NoiseSpec,
    build: Callable[..., GridModel | SolidModel],
    select: Selection = lambda _: None,
) -> System:
    """`build` gets the values, the field, the notes, and what grids and solids both take."""
    notes: list[str] = []
    field, law = _measured(args, contents, spec, select, notes)
    if not args.spacing:
        field.doubt_spacing(contents[0].source)
    missing, values = _missing(args, field, notes), field.values.filled(1.0)
    field = replace(field, values=without_gaps(values, ~(field.active | missing)))
    described = field
    if args.values and spec.keeps_zeros:  # cells that never conduct need no unknowns
        if not (field.active & (values > 0)).any():
            raise InputError("--values gives every cell the coefficient 0, so nothing conducts")
        field = replace(field, values=without_gaps(values, ~field.active | (values == 0)))
        share = np.count_nonzero(field.active) / np.count_nonzero(described.active)
        verb = "bear load" if getattr(args, "modulus", None) else "conduct"
        notes.append(f"--values lets {share:.2%} of the cells {verb}")
    named = "anisotropy", "ground", "missing", "spacing", "poisson"
    with rewording({("argument", name): f"--{name}" for name in named}):
        model = build(
            values,
            field,
            notes,
            noise=law,
            transfer=spec.transfer,
            spacing=_spacing(args, field),
            active=None if field.active.all() else field.active,
            missing=missing if missing.any() else None,
        )
    notes += dict.fromkeys(text for content in contents for text in content.source.notes)
    cells = _describe(args, model, described, int(missing.sum()))
    return System(model, (cells, *notes), field.with_widths(model._widths))


def field_system(args: argparse.Namespace, contents: list[Content], spec: NoiseSpec) -> System:
    regions: dict[str, Any] = {}

    def build(values: Floats, field: Field, notes: list[str], **shared: Any) -> GridModel:
        sides = [parse_side(side, "--no-flow") for side in args.no_flow or []]
        regions.update(_regions(args, field))
        model = GridModel.from_cells(
            values,
            anisotropy=numbers(args.anisotropy, "--anisotropy") if args.anisotropy else 1.0,
            no_flow=[*sides, *range(values.ndim)] if args.closed else sides,
            decay=args.decay,
            floating=args.floating or bool(args.closed or args.values),
            neighbours=args.neighbours,
            **regions,
            **shared,
        )
        if regions:
            lost = np.setdiff1d(regions["regions"], regions["regions"][field.active]).tolist()
            if lost := [str(label) for label in lost if label]:
                notes.append(f"regions with no active cell are left out: {', '.join(lost[:10])}")
        return model

    system = cell_system(args, contents, spec, build)
    return replace(system, stated_regions=regions.get("regions"))
