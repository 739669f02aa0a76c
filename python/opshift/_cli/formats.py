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
RAW = ("shape", "dtype")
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
    add("array", metavar="NAME", help="which array of a .npz file, or band or channel of an image")


def _given(args: argparse.Namespace, names: tuple[str, ...], prefix: str = "") -> dict[str, Any]:
    given = {name: getattr(args, prefix + name, None) for name in names}
    return {name: value for name, value in given.items() if value is not None}


def _open(args: argparse.Namespace, path: str, options: dict[str, Any]) -> Source:
    source = open_source(path, options | _given(args, LIMITS))
    source.max_memory = args.max_memory
    return source


def open_file(
    args: argparse.Namespace, path: str, prefix: str = "", signed: bool = False
) -> Content:
    options = _given(args, FORMAT + RAW, prefix)
    source = _open(args, path, options)
    source.signed = signed
    return Content(source, options)


def read_side_file(args: argparse.Namespace, path: str, read: Callable[[Content], T]) -> T:
    """It need not be written as INPUT is, so it takes only the flags that settle its own doubts."""
    source, spare = _open(args, path, {}), _given(args, FORMAT + RAW)
    while True:
        try:
            return read(Content(copy.copy(source), {}))
        except InputError as error:
            asked = [name for name in FORMAT + RAW if name in error.remedies]
            if not (taken := {name: spare.pop(name) for name in asked if name in spare}):
                hint = "; INPUT is then read so too" * bool(asked)
                raise error._saying(error._message, hint) from None
            source.format = replace(source.format, **taken)
