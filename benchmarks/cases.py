"""The cases of the calibration benchmark: truths, crossed with laws and sizes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import fields
import numpy as np
import opshift
import truths
from opshift import GraphModel, GridModel, Model, noise
from opshift.quantities import Flow, Linear, Resistance, Value
from scipy import stats

Ask = Callable[[np.random.Generator], dict[str, Any]]


@dataclass(frozen=True)
class Question:
    """`ask` picks the quantities anew for each observation, so that no lucky cell decides."""

    observe: Callable[[int], tuple[Model, Model]]  # from a seed to the truth and its observation
    load: dict[str, Any]
    ask: Ask
    signed: bool = True  # values are judged against the range of x, and not against themselves
    stretch: Callable[[Model, Model], float] = lambda *_: 1  # for a truth that is noisy itself
    verb: Callable[..., opshift.Solution] = opshift.estimate


class Case(NamedTuple):
    build: Callable[[], Question]
    observations: int
    public: bool = False  # it needs the public data


def drawn(truth: Model) -> Callable[[int], tuple[Model, Model]]:
    return lambda seed: (truth, truth.draw(seed))


def everything(size: int, outlet: Any, nodes: Any = None) -> Ask:
    def ask(rng: np.random.Generator) -> dict[str, Any]:
        a, b, c = rng.choice(size if nodes is None else nodes, 3, replace=False).tolist()
        patch = abs(np.arange(size) - rng.integers(size)) < size / 10
        return {
            "flow": Flow(outlet),
            "resistance": Resistance(a, b),
            "value": Value(c),
            "linear": Linear(patch / patch.sum()),
            "function": np.std,
        }

    return ask


def pressure_drop(field: np.ndarray, law: noise.Noise, **model: Any) -> Question:
    truth = GridModel.from_cells(field, noise=law, no_flow=[1], **model)
    return Question(
        drawn(truth), {"boundary": {(0, "low"): 1}}, everything(field.size, (0, "high"))
    )


def recharge(field: np.ndarray, law: noise.Noise, **model: Any) -> Question:
    truth = GridModel.from_cells(field, noise=law, no_flow=[1], **model)
    return Question(drawn(truth), {"b": np.ones(field.shape)}, everything(field.size, (0, "high")))


def network(graph: GraphModel, law: noise.Noise, weights: Any = None, **model: Any) -> Question:
    """Every node draws a load, which two grounded nodes supply."""
    ground = np.unique(graph.edges)[[17, 100]].tolist()
    weights = graph.parameters if weights is None else weights
    truth = GraphModel(graph.edges, weights, noise=law, ground=ground, **model)
    load = {"b": np.random.default_rng(0).exponential(size=truth.size)}
    return Question(drawn(truth), load, everything(truth.size, ground[0], truth.nodes))


def pores(law: noise.Noise) -> Question:
    truth = truths.berea(law)
    return Question(drawn(truth), {"boundary": {-1: 1}}, everything(truth.size, 0, truth.nodes))


def resistances(nodes: Any, count: int = 20) -> Ask:
    def ask(rng: np.random.Generator) -> dict[str, Any]:
        pairs = [rng.choice(nodes, 2, replace=False).tolist() for _ in range(count)]
        return {f"resistance {k}": Resistance(*pair) for k, pair in enumerate(pairs)}

    return ask


def learned(question: Question, repeats: int) -> Question:
    """The user has only the measurements of the question's field."""
    truth = question.observe(0)[0]

    def observe(seed: int) -> tuple[Model, Model]:
        scans = [truth.draw(8 * seed + k).parameters.reshape(truth.shape) for k in range(repeats)]
        mean, found = noise.learn(scans)
        return truth, GridModel.from_cells(mean, noise=found, no_flow=[1])

    return replace(question, observe=observe)


def misstated(question: Question, error: float = 0.2) -> Question:
    """The stated level is off by a random share, and says so."""
    truth = question.observe(0)[0]

    def observe(seed: int) -> tuple[Model, Model]:
        std = truth.noise.std * np.exp(error * np.random.default_rng([1, seed]).standard_normal())
        field = truth.draw(seed).parameters.reshape(truth.shape)
        law = noise.Uncertain(type(truth.noise)(std), error)
        return truth, GridModel.from_cells(field, noise=law, no_flow=[1])

    return replace(question, observe=observe)


def periods(pairs: np.ndarray, counts: np.ndarray, used: int, everyone: bool) -> Question:
    """Real counts from a few random periods, against the others, scaled to the same total.

    It asks about the nodes that have a count in those periods, or in any.
    """

    def split(rng: np.random.Generator) -> list[np.ndarray]:
        return np.split(rng.permutation(counts), [used])

    def ask(rng: np.random.Generator) -> dict[str, Any]:
        own = split(rng)[0]
        return resistances(np.unique(pairs[(counts if everyone else own).any(axis=0)]))(rng)

    def observe(seed: int) -> tuple[Model, Model]:
        own, others = split(np.random.default_rng(seed))
        seen = own.any(axis=0)
        mean, law = noise.learn(list(own[:, seen]))
        reference = others.sum(axis=0) * mean.sum() / others.sum()
        model = {"decay": 1, "nodes": np.unique(pairs)}
        return (
            GraphModel(pairs, reference, noise=noise.Poisson(), **model, possible="listed"),
            GraphModel(pairs[seen], mean, noise=law, **model, possible="all"),
        )

    stretch = np.sqrt(1 + used / (len(counts) - used))
    return Question(observe, {}, ask, stretch=lambda *_: stretch)


def bike_periods(weeks: int) -> Question:
    pairs, counts = truths.bike_counts()
    return periods(pairs, counts[10:45], weeks, True)


def e_mail(months: int, everyone: bool) -> Question:
    pairs, counts = truths.e_mail_counts()
    return periods(pairs, counts[3:11], months, everyone)


def one_bike_week() -> Question:
    """Real counts, which scatter about twice as much as the stated `Poisson(1)`."""
    return Question(
        lambda seed: truths.bike_week(truths.BIKE_WEEKS[seed % len(truths.BIKE_WEEKS)]),
        {},
        resistances(np.unique(truths.bike_counts()[0])),
        stretch=lambda *_: np.sqrt(1 + 1 / 18),
    )


def spe10(side: int) -> np.ndarray:
    return truths.spe10(1)[:side, :side] if side < 60 else np.c_[truths.spe10(59), truths.spe10(85)]


def as_rates(values: np.ndarray, typical: float) -> np.ndarray:
    return typical * values / np.exp(np.log(values).mean())


SIDES = {"small": (40, 100), "large": (158, 24)}  # cells along a side, and observations
FIELDS: dict[str, tuple[Callable[..., Question], Callable[[int], np.ndarray]]] = {
    "smooth": (pressure_drop, lambda side: truths.smooth_field((side, side), 5)),
    "layered": (recharge, lambda side: fields.layers((side, side), 100).T),
    "rough": (pressure_drop, lambda side: fields.independent((side, side))),
    "SPE10": (pressure_drop, spe10),
}
LAWS = {
    "gamma 0.4": fields.GAMMA,
    "log-normal 0.8": fields.WIDE,
    "uniform 0.4": noise.Uniform(0.4),
    "two-point 0.5": noise.TwoPoint(0.5),
    "within 3": noise.LogNormal.within(3),
    "1 / gamma 0.3": noise.Power(noise.Gamma(0.3), -1),
    "Weibull": noise.Distribution(stats.weibull_min(3, scale=1.12)),
}
CORRELATED = noise.CorrelatedLogNormal(0.8, 6)
CASES: dict[str, Case] = {}


def _field(kind: str, side: int, law: noise.Noise, typical: float = 0) -> Question:
    question, make = FIELDS[kind]
    return question(as_rates(make(side) ** 0.5, typical) if typical else make(side), law)


def _hubs(side: int, law: noise.Noise, typical: float = 1, **model: Any) -> Question:
    graph = fields.attachment(fields.GAMMA, side**2)
    return network(graph, law, as_rates(graph.parameters, typical), **model)


for size, (side, count) in SIDES.items():
    for kind in FIELDS:
        builds = {name: partial(_field, kind, side, law) for name, law in LAWS.items()}
        builds["correlated 0.8"] = partial(_field, kind, side, CORRELATED)
        builds["Poisson 3"] = partial(_field, kind, side, noise.Poisson(), 3)
        for name, build in builds.items():
            CASES[f"{kind}, {name}, {size}"] = Case(build, count, kind == "SPE10")
    builds = {name: partial(_hubs, side, law) for name, law in LAWS.items()}
    builds["Poisson 3"] = partial(_hubs, side, noise.Poisson(), 3, decay=0.1, possible="listed")
    builds["Bernoulli 0.75"] = partial(_hubs, side, noise.Bernoulli(0.75), decay=0.5)
    builds["resampled"] = partial(_hubs, side, noise.Resample(24 * side**2), decay=0.5)
    CASES |= {f"hubs, {name}, {size}": Case(build, count) for name, build in builds.items()}
for name, law in list(LAWS.items())[:2]:
    CASES[f"Berea pores, {name}"] = Case(partial(pores, law), 50, True)
    CASES[f"Polish grid, {name}"] = Case(
        lambda law=law: network(truths.polish(law), law), 100, True
    )
CASES["bike share, one week, taken as Poisson"] = Case(one_bike_week, 31, True)
for name, law in {
    "gamma 1": noise.Gamma(1),
    "gamma 2": noise.Gamma(2),
    "log-normal 3": noise.LogNormal(3),
    "uniform 0.57": noise.Uniform(0.57),
    "two-point 0.95": noise.TwoPoint(0.95),
    "gamma 0.01": noise.Gamma(0.01),
}.items():
    CASES[f"smooth, {name}, extreme"] = Case(partial(_field, "smooth", 40, law), 60)

UNSTATED = {
    "gamma 0.6": noise.Gamma(0.6),
    "log-normal 0.6": noise.LogNormal(0.6),
    "correlated 0.6": noise.CorrelatedLogNormal(0.6, 1.7),
    "uniform 0.4": LAWS["uniform 0.4"],
    "two-point 0.5": LAWS["two-point 0.5"],
}


def _learned(kind: str, side: int, law: noise.Noise, repeats: int) -> Question:
    return learned(pressure_drop(FIELDS[kind][1](side), law), repeats)


for size, (side, count) in SIDES.items():
    for kind in "smooth", "layered", "SPE10":
        for k, (name, law) in enumerate(UNSTATED.items()):
            for source, repeats in list({"two repeats": 2, "one field": 1}.items())[: 1 + (k < 2)]:
                build = partial(_learned, kind, side, law, repeats)
                CASES[f"{kind}, {name}, {size}, from {source}"] = Case(
                    build, count, kind == "SPE10"
                )
        CASES[f"{kind}, log-normal 0.8, {size}, misstated"] = Case(
            lambda kind=kind, side=side: misstated(_field(kind, side, fields.WIDE)),
            count,
            kind == "SPE10",
        )
for weeks in 2, 4, 8:
    CASES[f"bike share, from {weeks} weeks"] = Case(partial(bike_periods, weeks), 40, True)
CASES["e-mail, from 2 months"] = Case(partial(e_mail, 2, False), 28, True)
CASES["e-mail, from 2 months, absent people too"] = Case(partial(e_mail, 2, True), 28, True)
