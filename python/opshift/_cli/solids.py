"""A solid, from the files of a scan and the flags that describe it."""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._messages import flag
from .._models import SolidModel
from ..io._field import Field
from ..io._formats.content import Content
from ..io._places import read_marks
from .arguments import add_list, listed, numbers
from .fields import cell_system
from .formats import read_side_file
from .noise import NoiseSpec
from .system import System

_OWN = ("poisson", "mask", "mask_labels", "crop")
# A modulus has its own load and supports.
_FOREIGN = (
    *("anisotropy", "no_flow", "closed", "neighbours", "regions", "ground", "decay", "floating"),
    *("rhs", "source_at", "boundary", "flow", "between", "pairs", "sites", "value", "currents"),
    *("conductivity", "tortuosity", "resistance"),
)


def add_solid_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solids (a cell's coefficient is its Young's modulus)")
    add = group.add_argument
    add_list(group, "--modulus", "AXIS", "the effective Young's modulus, under its own load")
    add("--poisson", type=float, metavar="NU", help="Poisson's ratio; default: 0.3")
    add("--mask", metavar="FILE", help="keep the cells where it is positive, and crop to them")
    add_list(group, "--mask-labels", "1,2", "keep only these labels of --mask")
    text = "keep these indices along each axis, without the last: :,:,33:51"
    add("--crop", type=listed, metavar="A:B,A:B", help=text)


def check_solid_flags(args: argparse.Namespace) -> None:
    """For a command that has those flags."""
    for name in _FOREIGN if args.modulus else _OWN:
        given = getattr(args, name)
        if args.modulus and given:
            raise InputError(f"{flag(name)} does not apply to a solid, which --modulus makes")
        if not args.modulus and given is not None:
            raise InputError(f"{flag(name)} needs --modulus")
    if args.modulus and args.kind not in (None, "field"):
        raise InputError(f"--modulus needs a field or a scan, and --kind is {args.kind}")
    if args.mask_labels and not args.mask:
        raise InputError("--mask-labels needs --mask")
    if args.missing_in and (args.mask or args.crop):
        raise InputError("--missing-in does not go with --mask or --crop; give --missing")


def _cropped(args: argparse.Namespace, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """The cells that --crop keeps."""
    kept, cuts, texts = np.zeros(shape, bool), [], args.crop or [":"] * len(shape)
    for text, extent in zip(texts, shape, strict=False):
        first, colon, last = text.partition(":")
        ends = first or "0", last or str(extent)
        if colon and all(map(str.isdecimal, ends)) and int(ends[0]) < int(ends[1]) <= extent:
            cuts.append(slice(*map(int, ends)))
    if not len(cuts) == len(texts) == len(shape):
        raise InputError(
            f"--crop is {','.join(texts)}; it must be FIRST:END or : for each axis, within the "
            f"shape {shape}"
        )
    kept[tuple(cuts)] = True
    return kept


def _specimen(args: argparse.Namespace, field: Field) -> NDArray[np.bool_] | None:
    """The cells that --mask and --crop keep."""
    if field.values.ndim < 2:
        raise InputError("--modulus needs a field with two or three axes")
    if not (args.mask or args.crop):
        return None
    kept = _cropped(args, field.values.shape)
    if args.mask:
        labels = read_side_file(args, args.mask, lambda file: read_marks(file, field, "mask"))
        chosen = numbers(args.mask_labels or [], "--mask-labels")
        if absent := [f"{label:g}" for label in chosen if label not in labels]:
            raise InputError(f"--mask-labels names {absent[0]}, which {args.mask} does not hold")
        kept &= np.isin(labels, chosen) if chosen else labels > 0
    if not kept.any():
        raise InputError(f"--mask {args.mask} keeps no cell" + " within --crop" * bool(args.crop))
    return kept


def solid_system(args: argparse.Namespace, contents: list[Content], spec: NoiseSpec) -> System:
    def build(values: Any, *_: Any, **shared: Any) -> SolidModel:
        poisson = 0.3 if args.poisson is None else args.poisson
        return SolidModel.from_cells(values, poisson=poisson, **shared)

    return cell_system(args, contents, spec, build, lambda field: _specimen(args, field))
