"""The noise law, as the --noise flags state it or have it learned."""

import argparse
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import noise
from .._convert.arrays import Floats
from .._errors import InputError
from .arguments import numbers
from .scans import parse_transfer
from .wording import blaming

_LAWS: dict[str, Callable[..., noise.Noise]] = {
    "two-point": noise.TwoPoint,
    "gamma": noise.Gamma,
    "log-normal": noise.LogNormal,
    "uniform": noise.Uniform,
    "within": noise.LogNormal.within,
    "bernoulli": noise.Bernoulli,
    "poisson": noise.Poisson,
    "additive": noise.Additive,
}


def add_noise_arguments(group: Any) -> None:
    group.add_argument(
        "--noise",
        metavar="SPEC",
        help="learn, from repeats or one field; "
        "LAW:STD for two-point, gamma, log-normal, uniform; within:FACTOR; bernoulli:KEEP; "
        "poisson:UNIT; additive:STD or additive:STD:LENGTH; or none. A column's name in place of "
        "the number gives one for each row. Required, except for a chain, which takes only learn",
    )
    group.add_argument(
        "--noise-power",
        type=float,
        metavar="P",
        help="the weight is the measured value to the power P, and the law describes that "
        "value: -1 for a resistance",
    )
    group.add_argument(
        "--noise-error",
        type=float,
        metavar="E",
        help="the relative error of a stated law's level, such as 0.2; intervals allow for it",
    )


class NoiseSpec:
    """`column` names the column of settings, if they are not one number.

    `signed` says that measured values may be negative, and `keeps_zeros` that a 0 is exact.
    """

    def __init__(self, args: argparse.Namespace) -> None:
        self._spec, self._error = args.noise, args.noise_error
        self.power: float = 1 if args.noise_power is None else args.noise_power
        self.learns = self._spec == "learn"
        stated: str = "gamma:0" if args.noise == "none" else args.noise
        self._name, _, setting = stated.partition(":")
        self.column: str | None = None
        self.transfer = parse_transfer(args)
        adds = self.learns or self._name == "additive"
        self.signed = self.transfer is not None or (adds and self.power == 1)
        self.keeps_zeros = not adds and self._name != "poisson"
        self._length: list[float] = []
        if self._name == "additive" and ":" in setting:
            setting, _, length = setting.partition(":")
            self._length = numbers([length], "the length of --noise additive")
        if self.learns:
            if self._error is not None:
                raise InputError("--noise-error is for a stated law; a learned one finds its own")
            self._powered(noise.Gamma(0))  # checks the power
            return
        try:
            self._value = float(setting)
        except ValueError:
            self.column = setting
        named = self.column is None or (re.match(r"[^\d.,+-]", setting) and self._name != "poisson")
        if self._name not in _LAWS or not named:
            raise InputError(
                f"--noise is {self._spec!r}; it must be LAW:NUMBER, such as gamma:0.45, with one "
                f"of the laws {', '.join(_LAWS)}; all but poisson also take LAW:COLUMN. "
                "Or give --noise learn, or --noise none"
            )
        if self.column is None:
            self.law()  # a mistake shows before a large file is read

    def _powered(self, law: noise.Noise) -> noise.Noise:
        with blaming(f"--noise-power {self.power:g}"):
            return law if self.power == 1 else noise.Power(law, self.power)

    def law(self, settings: Floats | None = None) -> noise.Noise:
        with blaming(f"--noise {self._spec}"):
            law = _LAWS[self._name](self._value if self.column is None else settings, *self._length)
        law = self._powered(law)
        with blaming("--noise-error"):
            return law if self._error is None else noise.Uncertain(law, self._error)

    def learn(self, weights: Floats) -> tuple[Floats, noise.Noise]:
        """From repeats along the first axis, with NaN for a gap. What was measured is averaged."""
        if self.power < 0 and (weights == 0).any():
            raise InputError(
                f"with --noise-power {self.power:g}, a weight of 0 is an infinite measurement; "
                "leave it out"
            )
        # With two axes to a repeat, many repeats of a few edges cannot seem transposed.
        repeats = weights if weights.ndim > 2 else weights.reshape(len(weights), 1, -1)
        measured = np.ma.masked_invalid(repeats ** (1 / self.power))
        mean, law = noise.learn(list(measured))
        mean = np.ma.filled(mean, np.nan).reshape(weights.shape[1:])
        return mean**self.power, self._powered(law)
