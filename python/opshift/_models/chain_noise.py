"""The laws of a chain's counts."""

from dataclasses import dataclass, replace
from typing import Any

from .. import _core
from .._errors import InputError, invalid
from ..noise._law import Layout, Noise
from ..noise._learned import Learned


@dataclass(frozen=True)
class Multinomial(Noise):
    """Each row of a chain's counts, drawn again with the same total."""

    def _native(self, layout: Layout) -> _core.Noise:
        raise invalid("noise", "is the law of a MarkovModel's counts; it serves no other model")

    def __str__(self) -> str:
        return "The steps are independent, so each row of counts is multinomial."


def learned(noise: Any, size: int) -> Learned | None:
    if noise is None or isinstance(noise, Multinomial):
        return None
    if not isinstance(noise, Learned):
        raise invalid("noise", f"is {noise!r}; a chain takes none, or a law from noise.learn")
    if noise._table.shape[1] != size:
        raise InputError(f"noise was learned from {noise._table.shape[1]} counts; there are {size}")
    return noise


def restricted(law: Learned | None, kept: Any) -> Learned | None:
    """For these of its counts."""
    return law and replace(law, _table=law._table[:, kept])
