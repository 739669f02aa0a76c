"""The files of a scan's slices, from their folder or from a pattern."""

import glob
import os
import re

import numpy as np

from ..._errors import FileWarning, InputError

TIFF_NAME = re.compile(r"\.tiff?(\.gz)?$", re.I)


def _parts(path: str) -> tuple[list[str], list[int]]:
    """The words of a name, and the numbers between them."""
    pieces = re.split(r"([0-9]+)", path.lower())
    return pieces[::2], list(map(int, pieces[1::2]))


def slice_files(name: str) -> list[str]:
    """In natural order, so that 2 comes before 10. There are none if `name` is one file's."""
    if os.path.isdir(name):
        paths = list(filter(TIFF_NAME.search, glob.glob(os.path.join(glob.escape(name), "*"))))
        if not paths:
            raise InputError(f"{name} is a directory with no .tif or .tiff slices in it")
    else:
        paths = [] if os.path.exists(name) else glob.glob(name)
    return sorted(paths, key=lambda path: (_parts(path), path))


def check_numbering(name: str, paths: list[str]) -> None:
    """The names may differ only in their numbers, and those should rise in equal steps."""
    words, numbers = zip(*map(_parts, paths), strict=True)
    for path, own in zip(paths, words, strict=True):
        if own != words[0]:
            raise InputError(
                f"{name}: {paths[0]} and {path} are not numbered slices of one scan; choose the "
                "slices with a pattern such as 'folder/slice_*.tif'"
            )
    steps = [step for step in np.diff(np.array(numbers, float), axis=0).T if step.any()]
    if len(steps) > 1:
        FileWarning._give(
            f"{name}: the names hold several numbers that change, so the files may be several "
            "scans or channels; all are taken for the slices of one"
        )
    elif steps and np.ptp(steps[0]):
        at = int(np.argmax(steps[0]))
        FileWarning._give(
            f"{name}: the numbers jump from {paths[at]} to {paths[at + 1]}, so slices may be "
            "missing; the two are taken for neighbours"
        )
