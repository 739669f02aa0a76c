"""Resistances between pairs of nodes or sites, where a site may cover several cells or none."""

import argparse
import itertools
import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError
from .._output.memory import require_room
from .._output.tables import first_few
from .._results.solution import Solution
from ..io._places import read_pairs, site_name
from ..io._text.names import case_doubts
from ..quantities import Resistance
from .arguments import named_lists
from .formats import read_side_file
from .places import Site, parse_node
from .system import System

_MANY_MODELS = 6
_PAIR_BYTES = 1500  # at least, for its name, its quantity and its result


def _listed(args: argparse.Namespace, system: System, sites: Mapping[str, Site]) -> list[Any]:
    """Each pair, after the flag or file that asks for it."""
    pairs = [("--between", pair) for pair in args.between]
    if args.pairs:
        axes = system.field.values.ndim if system.field else 1
        named = bool(sites) or system.regions is not None
        rows = read_side_file(args, args.pairs, lambda file: read_pairs(file, axes, named))
        pairs += [(args.pairs, pair) for pair in rows]
    if sites and not pairs and not args.value and not args.source_at:
        if len(sites) < 2:
            raise InputError(
                f"--sites {args.sites} holds one site, so no pair; ask for its --value"
            )
        count = math.comb(len(sites), 2)
        require_room(
            _PAIR_BYTES * count,
            f"--sites {args.sites} holds {len(sites):,} sites, and their {count:,} pairs",
            "list the pairs that you need with --pairs, or give the points of one site one id",
        )
        return [("--sites", pair) for pair in itertools.combinations(sites, 2)]
    return pairs


class Pairs:
    """The pairs that the flags ask for.

    Attributes:
        names: Each pair's two ends as they were given, by the name of its quantity.
        quantities: Their resistances, by the same names.
    """

    def __init__(self, args: argparse.Namespace, system: System, sites: Mapping[str, Site]) -> None:
        self._system, self._sites = system, sites
        self.names: dict[str, tuple[str, str]] = {}
        self.quantities: dict[str, Resistance] = {}
        sources = {tuple(pair): source for source, pair in _listed(args, system, sites)}
        for name, pair in named_lists("resistance", sources).items():
            source = sources[pair]
            if len(pair) != 2:
                raise InputError(f"{source} holds {','.join(pair)!r}; it must be two nodes, as A,B")
            self.names[name] = pair[0], pair[1]
            self.quantities[name] = Resistance(*(self._end(text, source) for text in pair))

    def _end(self, text: str, source: str) -> Any:
        """A node, or else the cells of a site that is none."""
        site = self._sites.get(text if source == "--sites" else site_name(text))
        if site is not None and (site.node is None or source == "--sites"):
            return site.cells if site.node is None else site.node
        return parse_node(text, self._system, self._sites, source)

    def announce(self) -> None:
        """Says so before the work starts, if many pairs may need a matrix of their own."""
        merged = sum(
            any(isinstance(end, np.ndarray) and len(end) for end in (pair.a, pair.b))
            for pair in self.quantities.values()
        )
        if merged > _MANY_MODELS:
            print(
                f"opshift: note: if their sites are too large to share one, {merged} pairs take a "
                "model each. The fast way is to give the sites as --regions too; every site is "
                "then merged for all pairs",
                file=sys.stderr,
            )

    def notes(self, solution: Solution) -> list[str]:
        areas = [name for name, site in self._sites.items() if len(site.cells) > 1]
        wide = [f"sites that cover several cells: {first_few(areas, 10)}"] * bool(areas)
        return [*case_doubts(self._sites), *wide, *self._apart(solution)]

    def _apart(self, solution: Solution) -> list[str]:
        """On the pairs of sites that no path joins."""
        joined = [ends for name, ends in self.names.items() if math.isfinite(solution[name].value)]
        if not self._sites or len(joined) == len(self.names):
            return []
        reached = set(itertools.chain.from_iterable(joined))
        ends = dict.fromkeys(itertools.chain.from_iterable(self.names.values()))
        void = {name for name, site in self._sites.items() if not len(site.cells)}
        causes = {
            "on cells without data": [end for end in ends if site_name(end) in void],
            "cut off": [end for end in ends if end not in reached and site_name(end) not in void],
        }
        return [
            f"no path joins {len(self.names) - len(joined)} of the {len(self.names)} pairs, so "
            "their resistance is infinite"
            + "".join(
                f"; sites {why}: {first_few(names, 10)}" for why, names in causes.items() if names
            )
        ]
