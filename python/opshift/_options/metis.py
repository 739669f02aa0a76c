"""METIS, in a process of its own: it takes over SIGTERM, reseeds C's `rand` and ignores Ctrl-C."""

import functools
import importlib.util
import os
import re
import subprocess
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

OLDEST = "2025.2.1"

# It imports as little as it can, and ends when its input closes.
_CHILD = """
import _thread, array, os, sys
code, first, second, *sys.path = sys.argv[1:]
import pymetis
graph = [array.array(code), array.array(code)]
for part, size in zip(graph, (first, second)):
    part.fromfile(sys.stdin.buffer, int(size))
_thread.start_new_thread(lambda: (os.read(0, 1), os._exit(1)), ())
order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(*graph))
sys.stdout.buffer.write(b"order" + array.array(code, order).tobytes())
sys.stdout.buffer.flush()
os._exit(0)
"""


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def installed() -> bool:
    return importlib.util.find_spec("pymetis") is not None


@functools.cache
def usable() -> bool:
    """Whether pymetis has what we call. Its version tells that without an import."""
    if not installed():
        return False
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError):
        return _numbers(metadata.version("pymetis")) >= _numbers(OLDEST)
    with suppress(ImportError):
        return hasattr(importlib.import_module("pymetis"), "zero_copy_dtype")
    return False


def _in_child(starts: NDArray[Any], neighbours: NDArray[Any]) -> NDArray[Any] | None:
    """None if no interpreter can do it, as in a frozen or embedding program."""
    name = os.path.basename(sys.executable or "").lower()
    if getattr(sys, "frozen", False) or not name.startswith("python"):
        return None
    arguments = [starts.dtype.char, str(len(starts)), str(len(neighbours)), *map(str, sys.path)]
    with (
        suppress(OSError),
        subprocess.Popen(
            [sys.executable, "-S", "-c", _CHILD, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as child,
    ):
        assert child.stdin and child.stdout
        size = len(b"order") + starts[1:].nbytes
        try:
            child.stdin.write(starts.data)
            child.stdin.write(neighbours.data)
            child.stdin.flush()
            answer = child.stdout.read(size)
        finally:
            child.kill()
        if len(answer) == size and answer.startswith(b"order"):
            return np.frombuffer(answer, starts.dtype, offset=len(b"order"))
    return None


def dissect(starts: NDArray[np.int64], neighbours: NDArray[np.int32]) -> NDArray[np.int32]:
    import pymetis

    if len(neighbours) == 0:
        return np.arange(len(starts) - 1, dtype=np.int32)
    index = pymetis.zero_copy_dtype()
    graph = starts.astype(index), neighbours.astype(index)
    order: Any = _in_child(*graph)
    if order is None:
        order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(*graph))
    return np.array(order, dtype=np.int32)
