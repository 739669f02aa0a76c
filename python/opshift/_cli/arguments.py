"""Flags that several commands share."""

import argparse
import csv
from typing import Any

from .. import noise
from .._errors import InputError

_LAWS = {
    "two-point": noise.TwoPoint,
    "gamma": noise.Gamma,
    "log-normal": noise.LogNormal,
    "uniform": noise.Uniform,
    "bernoulli": noise.Bernoulli,
    "poisson": noise.Poisson,
}


def listed(text: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader(text.splitlines(), skipinitialspace=True), [])]


def parse_noise(spec: str) -> noise.Noise:
    name, _, setting = spec.partition(":")
    try:
        law, value = _LAWS[name], float(setting)
    except (KeyError, ValueError):
        raise InputError(
            f"--noise is {spec!r}; it must be LAW:NUMBER, such as gamma:0.45, with one of the "
            f"laws {', '.join(_LAWS)}"
        ) from None
    try:
        result: noise.Noise = law(value)
    except InputError as error:
        raise InputError(f"--noise {spec}: {error}") from None
    return result


def add_run_arguments(parser: argparse.ArgumentParser, intervals: bool = False) -> None:
    group = parser.add_argument_group("sampling")
    group.add_argument("--samples", type=int, metavar="N", help="draw exactly N bootstrap samples")
    group.add_argument(
        "--rtol",
        type=float,
        default=0.15 if intervals else 0.05,
        help="else stop at this relative error (default %(default)s)",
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
        default="cholesky",
        metavar="NAME",
        help="cholesky, or amg for very large systems",
    )
    group.add_argument("--max-memory", type=float, metavar="BYTES", help="such as 4e9")


def run_options(args: argparse.Namespace) -> dict[str, Any]:
    names = (
        "samples",
        "rtol",
        "max_samples",
        "probes",
        "threads",
        "ordering",
        "max_memory",
        "solver",
    )
    return {name: getattr(args, name) for name in names if name in args} | {"rng": args.seed}
