"""The text of an error or a warning, together with the data that it was made from.

Whoever has better words for a part, such as a node's label or a command's flag, replaces that
part. Nobody searches the text.
"""

import string
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple


class Part(NamedTuple):
    """A piece of a message.

    Its `kind` is one of these:
        words: Nothing but text.
        argument: `name` is the argument that breaks a rule.
        remedy: `name` is the option or function that would help.
        option, flag: A remedy whose words are its two names, or only that on the command line.
        file: `name` is the file that was being read.
        labels: `nodes` holds the user's names for the nodes concerned.
        node, unknown, unknowns: `nodes` holds the core's numbers, until a model makes them labels.
    """

    kind: str
    words: str
    name: str = ""
    nodes: tuple[Any, ...] = ()


class Message(str):
    """A string that remembers its parts. Join with ``+``; an f-string keeps only the words."""

    parts: tuple[Part, ...]
    code: str

    def __new__(cls, *pieces: str | Part, code: str = "") -> "Message":
        parts: list[Part] = []
        for piece in pieces:
            if isinstance(piece, Message):
                parts += piece.parts
                code = code or piece.code
            else:
                parts.append(piece if isinstance(piece, Part) else Part("words", piece))
        message = super().__new__(cls, "".join(part.words for part in parts))
        message.parts, message.code = tuple(parts), code
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def names(self, *kinds: str) -> tuple[str, ...]:
        return tuple(part.name for part in self.parts if part.kind in kinds)

    def reworded(self, reword: Callable[[Part], str | Part | None]) -> "Message":
        """`reword` gives a part's new words, a new part, or None to keep it as it is."""

        def changed(part: Part) -> Part:
            new = reword(part)
            return part._replace(words=new) if isinstance(new, str) else new or part

        return Message(*map(changed, self.parts), code=self.code)


def remedy(name: str, words: str) -> Message:
    return Message(Part("remedy", words, name))


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def option(name: str) -> Message:
    """A remedy, by its names in Python and on the command line."""
    return Message(Part("option", f"{name} ({flag(name)})", name))


def advice(template: str) -> Message:
    """From a literal, in which ``{header}`` is that `option`, and ``{--rhs_key}`` is a flag."""
    message = Message()
    for words, field, _, _ in string.Formatter().parse(template):
        message += words
        if field:
            name = field.lstrip("-")
            message += option(name) if name == field else Message(Part("flag", flag(name), name))
    return message


def labels(words: str, nodes: Iterable[Any]) -> Message:
    return Message(Part("labels", words, nodes=tuple(nodes)))


def from_core(code: str, parts: Iterable[tuple[str, str, str, list[int]]]) -> Message:
    pieces = (Part(kind, words, name, tuple(numbers)) for kind, words, name, numbers in parts)
    return Message(*pieces, code=code)
