"""The noise law, as --noise and --noise-power state it."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from .. import noise
from .._convert.arrays import Floats
from .._errors import InputError

_LAWS: dict[str, Callable[[Any], noise.Noise]] = {
    "two-point": noise.TwoPoint,
    "gamma": noise.Gamma,
    "log-normal": noise.LogNormal,
    "uniform": noise.Uniform,
    "within": noise.LogNormal.within,
    "bernoulli": noise.Bernoulli,
    "poisson": noise.Poisson,
}


def add_noise_arguments(group: Any) -> None:
    group.add_argument(
        "--noise",
        metavar="SPEC",
        help="LAW:STD for two-point, gamma, log-normal, uniform; within:FACTOR; bernoulli:KEEP; "
        "poisson:UNIT. A column's name in place of the number gives one for each row. Required, "
        "except for a chain",
    )
    group.add_argument(
        "--noise-power",
        type=float,
        metavar="P",
        help="the weight is the measured value to the power P, and the law describes that "
        "value: -1 for a resistance",
    )


class NoiseSpec:
    """`column` names the column of settings, if they are not one number."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._spec, self._power = args.noise, args.noise_power
        self._name, _, setting = self._spec.partition(":")
        self.column: str | None = None
        try:
            self._value = float(setting)
        except ValueError:
            self.column = setting
        named = self.column is None or (re.match(r"[^\d.,+-]", setting) and self._name != "poisson")
        if self._name not in _LAWS or not named:
            raise InputError(
                f"--noise is {self._spec!r}; it must be LAW:NUMBER, such as gamma:0.45, with one "
                f"of the laws {', '.join(_LAWS)}; all but poisson also take LAW:COLUMN"
            )
        if self.column is None:
            self.law()  # a mistake shows before a large file is read

    def law(self, settings: Floats | None = None) -> noise.Noise:
        try:
            law = _LAWS[self._name](self._value if self.column is None else settings)
        except InputError as error:
            raise InputError(f"--noise {self._spec}: {error}") from None
        try:
            return law if self._power in (None, 1) else noise.Power(law, self._power)
        except InputError as error:
            raise InputError(f"--noise-power {self._power:g}: {error}") from None
