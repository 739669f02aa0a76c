"""The command's own words for the parts of errors and warnings."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from .._errors import Diagnostic, InputError

Words = Mapping[tuple[str, str], str]  # by a part's kind and name

# Advice that serves only in Python.
_SHELL: Words = {
    ("remedy", "from_adjacency"): "; see --kind graph",
    ("remedy", "from_matrix"): "; see --kind matrix",
    ("remedy", "read_raster"): "",
}


def in_words(found: Diagnostic, words: Words = _SHELL) -> str:
    return found._message.reworded(lambda part: words.get((part.kind, part.name)))


@contextmanager
def blaming(flag: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error._saying(f"{flag}: ", error._message) from None


@contextmanager
def rewording(words: Words) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error._saying(in_words(error, words)) from None
