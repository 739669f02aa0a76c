"""Nodes, cells, sites and sides as the command line names them, and boundary values."""

import argparse
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, LabelWarning, UsageWarning
from .._models import GridModel, SolidModel
from ..io._places import read_sites, site_name
from .arguments import add_list
from .formats import read_side_file
from .system import System


class Site(NamedTuple):
    """`cells` has a row for each active cell. `node` is one of them, if they are a single node."""

    cells: NDArray[np.int64]
    node: tuple[int, ...] | None


def _with_their_regions(cells: NDArray[np.int64], system: System) -> NDArray[np.int64]:
    """As in Circuitscape, an inactive cell inside a region stands for that region.

    The region's nearest active cell takes its place.
    """
    stated, regions = system.stated_regions, system.regions
    if stated is None or regions is None:
        return cells
    wanted, found = stated[tuple(cells.T)], regions[tuple(cells.T)]
    parts = [cells[wanted == found]]
    for label in np.setdiff1d(wanted[wanted > 0], found):
        own, members = cells[wanted == label], np.argwhere(regions == label)
        nearest = np.argsort(np.square(members - own[0]).sum(axis=1), kind="stable")[:1]
        parts.append(members[nearest] if len(members) else own)
    return np.concatenate(parts)


def load_sites(args: argparse.Namespace, system: System) -> dict[str, Site]:
    field, regions, sites = system.field, system.regions, {}
    if not args.sites or field is None:
        return {}
    for name, cells in read_side_file(args, args.sites, lambda f: read_sites(f, field)).items():
        cells = _with_their_regions(cells, system)
        cells = cells[field.active[tuple(cells.T)]]
        labels = set() if regions is None else set(regions[tuple(cells.T)].tolist())
        single = len(cells) == 1 or (len(labels) == 1 and labels != {0})
        sites[name] = Site(cells, tuple(cells[0].tolist()) if single else None)
    return sites


def parse_side(text: str, flag: str) -> Any:
    axis, _, end = text.partition(":")
    if not axis.isdecimal():
        raise InputError(f"{flag} holds {text!r}; a side is an axis, or such as 0:low or 1:high")
    return (int(axis), end) if end else int(axis)


def parse_place(text: str, system: System, flag: str) -> Any:
    """A side or a label."""
    return parse_side(text, flag) if system.field else system.as_label(text)


def _site_node(name: str, site: Site, system: System, flag: str) -> tuple[int, ...]:
    if site.node is None:
        cause = "covers several cells; make it one node with --regions"
        raise InputError(
            f"{flag} names the site {name}, which "
            + (cause if len(site.cells) else "lies on cells without data")
        )
    regions = system.regions
    others = () if regions is None else regions[(regions != regions[site.node]) & (regions > 0)]
    if name.isdecimal() and int(name) in others:
        LabelWarning._give(f"{name} is a site and, elsewhere, a region; the site is taken")
    return site.node


def parse_node(text: str, system: System, sites: Mapping[str, Site], flag: str) -> Any:
    """A site, a cell or a label."""
    field = system.field
    if field is None:
        return system.as_label(text)
    if (name := site_name(text)) in sites:
        return _site_node(name, sites[name], system, flag)
    if system.regions is not None and re.fullmatch(r"\d{1,18}", name):
        return int(name)
    if not re.fullmatch(r"-?\d{1,18}(:-?\d{1,18})*:?", text) or (sites and ":" not in text):
        if sites:
            raise InputError(f"{flag} holds {text!r}, which is not an id of --sites")
        raise InputError(f"{flag} holds {text!r}; a cell is its indices from 0, such as 3:12")
    cell = tuple(map(int, text.removesuffix(":").split(":")))
    whole = len(cell) == field.values.ndim
    return tuple(np.subtract(cell, field.first).tolist()) if whole else cell


def add_boundary_argument(parser: argparse.ArgumentParser) -> None:
    add_list(
        parser,
        "--boundary",
        "V|PLACE=V",
        "the value on all of the ground or the fixed sides, or on one: 0:low=1, inlet=2.5",
    )


def parse_boundary(args: argparse.Namespace, system: System) -> Any:
    """A bare value is for every place that is not named."""
    named: dict[Any, float] = {}
    for given in args.boundary or []:
        place, _, number = given.rpartition("=")
        try:
            value = float(number)
        except ValueError:
            raise InputError(f"--boundary holds {given!r}; it must be V or PLACE=V") from None
        key = parse_place(place.strip(), system, "--boundary") if place else None
        if named.get(key, value) != value:
            UsageWarning._give(
                f"--boundary gives {place or 'all places'} both {named[key]:g} and {value:g}, and "
                "the last is taken; give each place one value"
            )
        named[key] = value
    rest = named.pop(None, None)
    if not named or rest is None:
        return named or rest
    model = system.model
    assert not isinstance(model, SolidModel)
    if not isinstance(model, GridModel):
        places = model._labels[model._ground].tolist()
    else:
        places = [
            (p[0], ("low", "high")[p[1]]) if isinstance(p, tuple) else p for p in model._held()
        ]
    return {place: rest for place in places if place not in named} | named
