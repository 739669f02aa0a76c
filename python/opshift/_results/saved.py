"""A solution's file, which docs/saving.md defines.

Every later release must open these files whole. So a new key needs a default where it is read, and
VERSION rises only if an older release would misread the file. tests/files/saved/ holds a few files
of each version.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from .._convert.packing import Packer, Unpacker
from .._errors import InputError, LabelWarning
from .._output import archive
from .facts import FIELDS, Notes, Unknowns
from .interval import Interval
from .report import Report

FORMAT, VERSION = "opshift.Solution", 1
_ARRAYS = (*FIELDS, "currents", "parameters")
# A quantity's keys in the file, and the fields of `Interval` that they fill.
_NUMBERS = {key: key for key in ("value", "low", "high", "std", "plain", "level")}
_NUMBERS |= {key: key for key in ("sensitivity", "transfer_std", "coarse")}
_NUMBERS |= {key: f"_{key}" for key in ("samples", "least", "most", "power")}
_NOTES = {"held_fixed": str, "noise": str, "lag": int, "transfer": bool, "transfer_error": bool}


def _unsaved_currents() -> None:
    raise InputError(
        "this resistance's currents were not saved: with more than 32 resistances they are solved "
        "for on request, which needs the model. Read those that you want before you save"
    )


def _listed(value: Any) -> Any:
    """Tuples as lists, and dicts as lists of pairs."""
    if isinstance(value, dict):
        value = tuple(value.items())
    return [_listed(item) for item in value] if isinstance(value, tuple) else value


def _pack_again(packer: Packer, array: Any, member: str, earlier: str) -> Any:
    """An array that often equals the member `earlier`, which then serves for both."""
    if earlier in packer.arrays and np.array_equal(array, packer.arrays[earlier]):
        return {"array": earlier}
    return packer.pack(array, member)


def _pack_quantity(packer: Packer, name: Any, interval: Interval, folder: str) -> dict[str, Any]:
    entry = {"name": packer.pack(name)}
    for key, field in _NUMBERS.items():
        entry[key] = packer.pack(getattr(interval, field), f"{folder}/{key}")
    if (currents := vars(interval).get("_currents")) is not None:
        entry["currents"] = packer.pack(
            None if callable(currents) else currents, f"{folder}/currents"
        )
    return entry


def _pack_unknowns(packer: Packer, unknowns: Unknowns) -> dict[str, Any]:
    keys = unknowns.keys
    return {
        "count": unknowns.count,
        "loads": unknowns.loads,
        "positions": packer.pack(unknowns.positions, "unknowns/positions"),
        "keys": keys and {name: packer.pack(keys[name], f"unknowns/keys/{name}") for name in keys},
        "grid": unknowns.grid,
        "cells": _pack_again(packer, unknowns.cells, "unknowns/cells", "unknowns/positions"),
        "vectors": unknowns.vectors,
    }


def write(path: Any, state: Mapping[str, Any]) -> None:
    """`state` holds a solution's attributes."""
    if fault := _fault(state):
        raise InputError(f"the solution was changed, and cannot be saved: {fault}")
    packer, report = Packer(), state["report"]
    arrays = {name: packer.pack(state[name], name) for name in _ARRAYS if state[name] is not None}
    extras = {name: packer.pack(a, f"extras/{name}") for name, a in state["_extras"].items()}
    quantities = [
        _pack_quantity(packer, name, interval, f"quantities/{number}")
        for number, (name, interval) in enumerate(state["quantities"].items())
    ]
    if len({json.dumps(entry["name"]) for entry in quantities}) < len(quantities):
        raise InputError("two quantities' names are the same as text, so they cannot be saved")
    listed = {f.name: _listed(getattr(report, f.name)) for f in fields(report)}
    denoised = _pack_again(packer, listed.pop("denoised"), "denoised", "parameters")
    header = {
        "format": FORMAT,
        "version": VERSION,
        "level": state["level"],
        "arrays": arrays,
        "extras": extras,
        "summed": state["_summed"],
        "quantities": quantities,
        "unknowns": _pack_unknowns(packer, state["_unknowns"]),
        "report": {key: packer.pack(v) for key, v in listed.items()} | {"denoised": denoised},
        "notes": asdict(state["_notes"]),
        "frames": packer.frames,
    }
    if packer.as_text:
        LabelWarning._give(
            f"labels of the type {', '.join(sorted(packer.as_text))} are saved as text, since "
            "only a pickle could hold them"
        )
    archive.write(path, header, packer.arrays)


def _are_positions(given: Any, count: int, size: int) -> bool:
    """Whether it picks `count` entries out of `size`. None picks all."""
    if given is None:
        return count == size
    whole = isinstance(given, np.ndarray) and given.dtype.kind == "i" and given.shape == (count,)
    return bool(whole and given.min() >= 0 and given.max() < size)


def _are_numbers(given: Any, *shapes: tuple[int, ...]) -> bool:
    array = np.asarray(given)
    return array.dtype.kind in "fiu" and array.shape in shapes


def _fault(state: Mapping[str, Any]) -> str | None:
    """What does not fit together, so that printing or a table would fail or mislead."""
    shape, unknowns = np.shape(state["x"]), state["_unknowns"]
    for name in FIELDS:
        absent = name != "x" and state[name] is None
        if not absent and not _are_numbers(state[name], shape):
            return f"{name} is not an array of numbers" + f" of x's shape {shape}" * (name != "x")
    if len({state[name] is None for name in ("low", "high", "std")}) > 1:
        return "one of low, high and std is missing"
    if not _are_numbers(state["parameters"], (np.size(state["parameters"]),)):
        return "parameters is not a flat array of numbers"
    if not _are_numbers(state["level"], ()) or not 0 < state["level"] < 1:
        return f"level is {state['level']!r:.60}"
    if not _are_positions(unknowns.positions, unknowns.count * unknowns.loads, math.prod(shape)):
        return f"x has the shape {shape}, which does not fit the unknowns"
    if unknowns.grid:
        named = _are_positions(unknowns.cells, unknowns.count, math.prod(unknowns.grid))
    else:
        named = {np.shape(key) for key in (unknowns.keys or {}).values()} == {(unknowns.count,)}
    if not named:
        return f"the unknowns' labels do not fit their count, {unknowns.count}"
    for name, interval in state["quantities"].items():
        if not isinstance(interval, Interval):
            return f"quantity {name!r} is not an Interval"
        for key, field in _NUMBERS.items():
            part, absent = getattr(interval, field), key == "coarse" and interval.coarse is None
            if not absent and not _are_numbers(part, (), np.shape(interval.value)):
                return f"the {key} of quantity {name!r} is not a number for each of its entries"
    return None


def _read_only(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return value


def _unpack_report(unpacker: Unpacker, entry: dict[str, Any]) -> Report:
    raw = {f.name: unpacker.unpack(entry[f.name]) for f in fields(Report) if f.name in entry}
    raw |= {key: dict(raw[key]) for key in ("orders", "seconds")}
    report = Report._from_core(raw | {"denoised": ()})  # which would copy it
    return replace(report, denoised=_read_only(raw["denoised"]))


def _unpack_unknowns(unpacker: Unpacker, entry: dict[str, Any]) -> Unknowns:
    keys, grid = entry["keys"], entry["grid"]
    return Unknowns(
        _typed(entry, "count", int),
        _typed(entry, "loads", int),
        unpacker.unpack(entry["positions"]),
        keys and {name: unpacker.unpack(key) for name, key in keys.items()},
        grid and tuple(grid),
        unpacker.unpack(entry["cells"]),
        "vectors" in entry and _typed(entry, "vectors", bool),
    )


def _typed(entry: dict[str, Any], key: str, kind: type) -> Any:
    if type(entry[key]) is not kind:
        raise InputError(f"it is damaged; its {key} is {entry[key]!r:.60}")
    return entry[key]


def _require_known(header: Any) -> None:
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise InputError(f"its header does not state the format {FORMAT!r}, so it is no solution")
    if (version := _typed(header, "version", int)) > VERSION:
        raise InputError(
            f"its format has version {version}, and this opshift reads up to version {VERSION}; "
            "upgrade opshift"
        )
    if version < 1:
        raise InputError(f"it is damaged; its version is {version}")


def read(path: Any) -> dict[str, Any]:
    """A solution's attributes."""
    with archive.reading(path) as file:
        _require_known(header := file.header())
        unpacker = Unpacker(file.array, header["frames"])
        unpack, quantities, pairs = unpacker.unpack, {}, {}
        for entry in header["quantities"]:
            if (name := unpack(entry["name"])) in quantities:
                raise InputError(f"it is damaged; two quantities have the name {name!r}")
            numbers = {field: _read_only(unpack(entry[key])) for key, field in _NUMBERS.items()}
            quantities[name] = Interval(**numbers)
            if "currents" in entry:
                kept = entry["currents"]
                pairs[name] = _unsaved_currents if kept is None else unpack(kept)
        state = {name: unpack(header["arrays"].get(name)) for name in _ARRAYS} | {
            "level": header["level"],
            "quantities": quantities,
            "report": _unpack_report(unpacker, header["report"]),
            "_pairs": pairs,
            "_extras": {name: unpack(array) for name, array in header["extras"].items()},
            "_summed": _typed(header, "summed", int),
            "_unknowns": _unpack_unknowns(unpacker, header["unknowns"]),
            "_notes": Notes(**{k: _typed(header["notes"], k, kind) for k, kind in _NOTES.items()}),
        }
        if fault := _fault(state):
            raise InputError(f"it is damaged; {fault}")
    _read_only(state["parameters"])
    return state
