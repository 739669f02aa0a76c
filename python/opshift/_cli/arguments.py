"""Flags that several commands share."""

import argparse
import csv
from collections.abc import Iterable, Sequence
from typing import Any

from .._errors import InputError


def listed(text: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader(text.splitlines(), skipinitialspace=True), [])]


def named_lists(word: str, lists: Iterable[Sequence[str]]) -> dict[str, tuple[str, ...]]:
    """Each list by a name such as `flow a,b`. If commas inside items blur two, those get quotes."""
    distinct = dict.fromkeys(map(tuple, lists))
    named = {f"{word} {','.join(items)}": items for items in distinct}
    if len(named) == len(distinct):
        return named

    def quoted(item: str) -> str:
        return '"' + item.replace('"', '""') + '"' if "," in item or '"' in item else item

    return {f"{word} {','.join(map(quoted, items))}": items for items in distinct}


def numbers(texts: list[str], flag: str) -> list[float]:
    try:
        return [float(text) for text in texts]
    except ValueError as error:
        raise InputError(f"{flag} takes numbers: {error}") from None


def add_list(group: Any, flag: str, metavar: str, text: str) -> None:
    """A flag that takes values with commas between them, and may be repeated."""
    group.add_argument(flag, type=listed, action="extend", metavar=metavar, help=text)


def add_run_arguments(parser: argparse.ArgumentParser, intervals: bool = False) -> None:
    group = parser.add_argument_group("sampling")
    group.add_argument("--samples", type=int, metavar="N", help="draw exactly N bootstrap samples")
    group.add_argument(
        "--rtol",
        type=float,
        default=None if intervals else 0.05,
        help=f"else stop at this relative error (default {'0.15 or 0.2' if intervals else 0.05})",
    )
    group.add_argument("--max-samples", type=int, default=10_000, metavar="N", help="or at N")
    if not intervals:
        group.add_argument("--probes", type=int, default=1, metavar="N", help="probes per sample")
    group.add_argument("--seed", type=int, metavar="S", help="makes the run repeatable")
    group.add_argument("--threads", type=int, metavar="N", help="default: every CPU allowed")
    group.add_argument(
        "--ordering", default="auto", metavar="NAME", help="amd, dissection or metis"
    )
    group.add_argument(
        "--solver",
        default="auto",
        metavar="NAME",
        help="cholesky, iterative or amg; default: by predicted cost",
    )
    group.add_argument("--max-memory", type=float, metavar="BYTES", help="such as 4e9")


def run_options(args: argparse.Namespace) -> dict[str, Any]:
    names = "samples rtol max_samples probes threads ordering max_memory solver"
    return {name: getattr(args, name) for name in names.split() if name in args} | {
        "rng": args.seed
    }
