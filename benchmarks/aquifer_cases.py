"""Calibration cases with regions, unequal layers, gaps and many sites."""

import itertools
from functools import partial

import fields
import numpy as np
import truths
from cases import SIDES, Case, Question, Split, drawn, pressure_drop, smooth, spe10
from opshift import GridModel, Model, noise
from opshift.quantities import Conductivity, Flow, Resistance, Value


def aquifer(side: int, law: noise.Noise, seed: int = 0) -> Question:
    """Sand, silt and gravel, with a river, recharge and a well. The far side has a higher head."""
    layers = [
        m * truths.smooth_field((side, side), 3, seed=seed + k) for k, m in enumerate([5, 0.1, 20])
    ]
    river, recharge = np.zeros((2, 3, side, side))
    river[0, np.arange(side), (side * (0.3 + 0.1 * np.sin(np.arange(side) / 4))).astype(int)] = 1
    recharge[0] = 5e-4 / 8
    truth = GridModel.from_cells(
        np.stack(layers),
        noise=law,
        spacing=[[8, 3, 15], 1000 / side, 1000 / side],
        anisotropy=(0.1, 1, 1),
        regions=river,
        ground=[1],
        no_flow=[0, 1, (2, "low")],
    )
    well = 2, side // 2, 2 * side // 3
    load = {"b": recharge + truth.sources({well: -400}), "boundary": {(2, "high"): 2}}
    return Question(
        drawn(truth), load, lambda _: {"flow": Flow(1), "value at the well": Value(well)}
    )


def gaps(field: np.ndarray, law: noise.Noise, hole: int = 1, **model: object) -> Question:
    """A fifth of the cells is missing, in squares of this side, anew in each observation."""
    question = pressure_drop(field, law, **model)
    truth = question.observe(0)[0]

    def observe(seed: int) -> tuple[Model, Model]:
        rng, step = np.random.default_rng([2, seed]), 1 if hole == 1 else hole + 1
        missing = rng.random([n // step + 1 for n in field.shape]) < 0.2 * (step / hole) ** 2
        missing = np.kron(missing, np.pad(np.ones((hole, hole)), (0, step - hole)))
        return truth, GridModel.from_cells(
            truth.draw(seed).parameters.reshape(field.shape),
            noise=law,
            no_flow=[1],
            missing=missing[: field.shape[0], : field.shape[1]],
            **model,
        )

    asked = {"flow": Flow((0, "high")), "conductivity": Conductivity(1)}
    return Question(observe, question.load, lambda _: asked)


def sites(field: np.ndarray, law: noise.Noise, count: int = 6) -> Question:
    truth = GridModel.from_cells(field, noise=law, no_flow=[0, 1], floating=True, neighbours=8)

    def ask(rng: np.random.Generator) -> dict[str, Resistance]:
        pairs = itertools.combinations(rng.choice(field.size, count, replace=False).tolist(), 2)
        return {f"resistance {pair}": Resistance(*pair) for pair in pairs}

    return Question(drawn(truth), {}, ask)


def borden() -> np.ndarray:
    return np.loadtxt(truths.DATA / "fields" / "borden_section_36x20.csv", delimiter=",")


def of(split: Split) -> dict[str, Case]:
    found = {}
    slight = noise.Gamma(0.1)
    for size, (side, count) in SIDES.items():
        for name, law in {"gamma 0.4": fields.GAMMA, "log-normal 0.8": fields.WIDE}.items():
            found[f"aquifer, {name}, {size}"] = Case(
                partial(aquifer, side // 2, law, split.seed), count
            )
        for kind, make in {"smooth": smooth, "SPE10": spe10}.items():
            for name, ask in {
                "gamma 0.4, gaps": partial(gaps, law=fields.GAMMA),
                "gamma 0.1, gaps": partial(gaps, law=slight),
                "gamma 0.4, gaps of 3 × 3": partial(gaps, law=fields.GAMMA, hole=3),
                "gamma 0.4, six sites": partial(sites, law=fields.GAMMA),
            }.items():
                found[f"{kind}, {name}, {size}"] = Case(
                    lambda ask=ask, make=make, side=side: ask(make(split, side)),
                    count,
                    kind == "SPE10",
                )
    for name, law in split.pick({"gamma 0.4": fields.GAMMA, "gamma 0.1": slight}, {}).items():
        found[f"Borden, {name}, gaps"] = Case(
            lambda law=law: gaps(borden(), law, spacing=(0.05, 1)), 100, True
        )
    return found
