"""The ``opshift`` command."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .. import __version__
from .._errors import OpshiftError, OpshiftWarning
from . import demo, estimate, evaluate, reproduce, solve, stationary
from .wording import in_words


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="opshift",
        description="Better solutions of linear systems whose matrix was measured with noise.",
    )
    parser.add_argument("--version", action="version", version=f"opshift {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (demo, estimate, stationary, solve, evaluate, reproduce):
        name = module.__name__.rpartition(".")[2]
        # Without abbreviations, a new flag cannot break a script that shortened an old one.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run, refuse=command.error)
    return parser


def _joined(words: Sequence[str]) -> list[str]:
    """`--ground -1,0` as `--ground=-1,0`; argparse would take the value for a flag."""
    joined: list[str] = []
    for word in words:
        if re.match(r"-\.?\d", word) and joined and re.fullmatch(r"--[a-z-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    text = in_words(message) if isinstance(message, OpshiftWarning) else message
    print(f"opshift: warning: {text}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    args = _parser().parse_args(_joined(sys.argv[1:] if argv is None else argv))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", OpshiftWarning)
            warnings.showwarning = _show_warning
            args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("opshift: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # such as `opshift ... | head`; Python would complain again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OpshiftError as error:
        message = in_words(error)
    except MemoryError:
        message = "out of memory"
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    else:
        return 0
    print(f"opshift: error: {message}", file=sys.stderr)
    return 1
