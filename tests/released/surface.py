"""The public surface as lines of text: names, arguments with their defaults, and flags.

`python tests/released/surface.py` prints them. A release adds its lines to released.txt.
"""

import argparse
import dataclasses
import inspect

import opshift
from opshift import _cli, plot


def _arguments(name, function):
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL):
            continue
        yield f"{name}({p.name})"
        if p.kind is not p.KEYWORD_ONLY:
            yield f"{name}({p.name}) at {position}"
        if p.default is not p.empty:
            yield f"{name}({p.name}) is optional"


def _members(name, cls):
    for base in cls.__mro__[1:]:
        if not base.__name__.startswith("_"):
            yield f"{name} is a {base.__name__}"
    if dataclasses.is_dataclass(cls):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(cls))
    ours = [base for base in cls.__mro__ if base.__module__.startswith("opshift")]
    for member in sorted({member for base in ours for member in vars(base)}):
        if member.startswith("_"):
            continue
        yield f"{name}.{member}"
        if inspect.isroutine(value := getattr(cls, member)):
            yield from _arguments(f"{name}.{member}", value)
    made_by_users = cls not in (
        opshift.ShiftedInverse,
        opshift.Report,
        opshift.Solution,
        opshift.Model,
    )
    if made_by_users and any("__init__" in vars(base) for base in ours):
        yield from _arguments(name, cls)


def surface():
    for module in (
        opshift,
        opshift.io,
        opshift.methods,
        opshift.noise,
        opshift.quantities,
        opshift.transfer,
        plot,
    ):
        for member in module.__all__:
            name, value = f"{module.__name__}.{member}", getattr(module, member)
            yield name
            if inspect.isclass(value):
                yield from _members(name, value)
            elif callable(value):
                yield from _arguments(name, value)
    commands = next(a for a in _cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"opshift {command} {flag}"
                yield from (f"opshift {command} {flag} {c}" for c in action.choices or ())
                if not action.required:
                    yield f"opshift {command} {flag} is optional"


if __name__ == "__main__":
    print(*sorted(set(surface())), sep="\n")
