"""The flags that turn a scan's grey values or labels into coefficients, and doubts about scans."""

import argparse
from typing import Any

import numpy as np

from .. import transfer
from .._convert.arrays import Floats
from .._errors import InputError, LabelWarning, RepeatsWarning
from .._output.tables import first_few
from ..io._formats.content import Content
from .arguments import add_list, numbers
from .wording import blaming

_TRANSFERS: dict[str, Any] = {
    "steps": transfer.Steps,
    "ramp": transfer.Ramp,
    "power": transfer.PowerLaw,
}
# An image of at least so many cells, with at most so many whole values, looks segmented.
_FEWEST_CELLS, _MOST_LABELS = 1000, 16
# In mean square, distant slices differ this much more than neighbours do. Repeats do not.
_DRIFT = 1.5
AS_SLICES = (
    "if they are the slices of one scan, give their folder, or a pattern in quotes such as "
    "'scan/slice_*.tif'"
)


def add_scan_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("scans")
    either = group.add_mutually_exclusive_group()
    add_list(either, "--values", "0=1,85=0", "the coefficient of each label of a segmented image")
    either.add_argument(
        "--transfer",
        metavar="KIND:LEVELS:VALUES",
        help="from measured values to coefficients: steps:90:1,0 is 1 below 90 and 0 above; "
        "ramp:60,120:0,1 rises from 0 at 60 to 1 at 120; power:0,1000:0,6850:1.49 is "
        "6850 (value / 1000) to the power 1.49",
    )
    add = group.add_argument
    add("--transfer-error", type=float, metavar="E", help="the deviation of the levels' place")
    add("--shape", type=extents, metavar="Z,Y,X", help="of a raw volume; X varies fastest")
    add("--dtype", metavar="TYPE", help="of a raw volume, such as uint8, float32 or '>u2'")


def extents(text: str) -> list[int]:
    return [int(extent) for extent in text.replace("x", ",").split(",")]


def parse_transfer(args: argparse.Namespace) -> Any:
    if args.transfer is None:
        if args.transfer_error is not None:
            raise InputError("--transfer-error needs --transfer")
        return None
    if args.resistance or args.noise_power is not None:
        raise InputError("--transfer gives the coefficients; drop --resistance and --noise-power")
    kind, *lists = args.transfer.split(":")
    if kind not in _TRANSFERS or len(lists) != 2 + (kind == "power"):
        raise InputError(
            f"--transfer is {args.transfer!r}; it must be steps:LEVELS:VALUES or "
            "ramp:LEVELS:VALUES, such as steps:90:1,0 or ramp:60,120:0,1; or "
            "power:LEVELS:VALUES:EXPONENT, such as power:0,1000:0,6850:1.49"
        )
    levels, values = (numbers(text.split(","), "--transfer") for text in lists[:2])
    more = {"exponent": numbers(lists[2:], "--transfer")[0]} if lists[2:] else {}
    with blaming(f"--transfer {args.transfer}"):
        _TRANSFERS[kind](levels, values, **more)
    with blaming("--transfer-error"):
        return _TRANSFERS[kind](levels, values, error=args.transfer_error or 0, **more)


def parse_values(args: argparse.Namespace) -> dict[float, float]:
    """Each label's coefficient."""
    table: dict[float, float] = {}
    for given in args.values or []:
        pair = numbers(given.split("="), "--values")
        if len(pair) != 2 or not np.isfinite(pair).all() or pair[1] < 0:
            raise InputError(
                f"--values holds {given!r}; it must be LABEL=COEFFICIENT, such as 85=0.5, and a "
                "coefficient must not be negative"
            )
        if table.setdefault(*pair) != pair[1]:
            raise InputError(f"--values gives the label {pair[0]:g} two coefficients")
    return table


def relabelled(content: Content, labels: Floats, table: dict[float, float]) -> Floats:
    """NaN stays NaN."""
    values = np.full(labels.shape, np.nan)
    for label, coefficient in table.items():
        values[labels == label] = coefficient
    if len(others := np.unique(labels[np.isnan(values) & ~np.isnan(labels)])):
        grey = "; for grey values, use --transfer" * (len(others) > _MOST_LABELS)
        raise content.source.error(
            f"--values gives no coefficient for {_listed(others)}; list every label{grey}"
        )
    return values


def _listed(labels: Floats) -> str:
    return first_few([f"{label:.10g}" for label in labels[:1000]], 8)


def is_image(content: Content) -> bool:
    """A map's few whole values are usually meant as they are, and its files are no slices."""
    return content.raster is not None and content.raster._transform is None


def doubt_labels(content: Content, values: Floats) -> None:
    """For values that are taken as coefficients. 0 and 1 mean what they say."""
    if not is_image(content) or values.size < _FEWEST_CELLS:
        return
    for cells in values.ravel()[:: values.size // _FEWEST_CELLS], values:  # a sample is quicker
        labels = np.unique(cells[~np.isnan(cells)])
        if len(labels) > _MOST_LABELS or (labels % 1).any():
            return
    if len(labels) > 1 and labels.tolist() != [0, 1]:
        example = ",".join(f"{label:.10g}={int(k == 0)}" for k, label in enumerate(labels))
        LabelWarning._give(
            f"{content.source.name} holds only {_listed(labels)}, which look like labels, but "
            f"conduct as those numbers; give each its coefficient, as in --values {example}"
        )


def may_be_slices(contents: list[Content]) -> bool:
    return all(c.raster is not None and is_image(c) and c.raster.values.ndim == 2 for c in contents)


def doubt_repeats(contents: list[Content], repeats: Floats) -> None:
    """For files that are about to be averaged."""
    if len(contents) < 4 or repeats[0].size < _FEWEST_CELLS or not may_be_slices(contents):
        return
    near, far = (
        np.ma.masked_invalid((repeats[lag:] - repeats[:-lag]) ** 2).mean()
        for lag in (1, len(repeats) // 2)
    )
    if far > _DRIFT * near:
        RepeatsWarning._give(
            f"the {len(contents)} images are averaged as repeats, but they change steadily from "
            f"one to the next; {AS_SLICES}"
        )
