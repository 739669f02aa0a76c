"""The flags that say how a file is written, and opening files under them."""

import argparse
import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from .._errors import InputError
from ..io._formats.content import Content, open_source
from ..io._text.source import Source

FORMAT = ("delimiter", "decimal", "header", "encoding", "array")
LIMITS = ("max_bytes", "max_line", "max_entries")
T = TypeVar("T")


def _delimiter(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def add_format_arguments(group: Any, prefix: str = "") -> None:
    def add(name: str, **options: Any) -> None:
        group.add_argument(f"--{prefix}{name}", dest="rhs_" * bool(prefix) + name, **options)

    add("delimiter", type=_delimiter, metavar="D", help=", ; | tab or space")
    add("decimal", metavar="MARK", help=". or ,")
    add("header", action=argparse.BooleanOptionalAction, help="the first row has names")
    add("encoding", metavar="NAME", help="such as cp1252")
    add("array", metavar="NAME", help="which array of a .npz file, or band of a GeoTIFF")


def _given(args: argparse.Namespace, names: tuple[str, ...], prefix: str = "") -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, prefix + name)) is not None}


def _open(args: argparse.Namespace, path: str, options: dict[str, Any]) -> Source:
    source = open_source(path, options | _given(args, LIMITS))
    source.max_memory = args.max_memory
    return source


def open_file(args: argparse.Namespace, path: str, prefix: str = "") -> Content:
    options = _given(args, FORMAT, prefix)
    return Content(_open(args, path, options), options)


def read_side_file(args: argparse.Namespace, path: str, read: Callable[[Content], T]) -> T:
    """It need not be written as INPUT is, so it takes only the flags that settle its own doubts."""
    source, spare = _open(args, path, {}), _given(args, FORMAT)
    while True:
        try:
            return read(Content(copy.copy(source), {}))
        except InputError as error:
            asked = [name for name in FORMAT if name in error.remedies]
            if not (taken := {name: spare.pop(name) for name in asked if name in spare}):
                hint = "; INPUT is then read so too" * bool(asked)
                raise error._saying(error._message, hint) from None
            source.format = replace(source.format, **taken)
