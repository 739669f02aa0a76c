"""The cases of the calibration benchmark: truths, crossed with laws and sizes.

There are two sets. Constants are chosen on the tuning set alone. The held-out set has the same
kinds of case with other truths, other parts of the real data and other seeds, and is only reported.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import fields
import numpy as np
import opshift
import truths
from opshift import GraphModel, GridModel, Model, noise
from opshift.quantities import Flow, Linear, Resistance, Value
from scipy import stats

Ask = Callable[[np.random.Generator], dict[str, Any]]
T = TypeVar("T")


@dataclass(frozen=True)
class Question:
    """`ask` picks the quantities anew for each observation, so that no lucky cell decides."""

    observe: Callable[[int], tuple[Model, Model]]  # from a seed to the truth and its observation
    load: dict[str, Any]
    ask: Ask
    signed: bool = True  # values are judged against the range of x, and not against themselves
    stretch: Callable[[Model, Model], float] = lambda *_: 1  # for a truth that is noisy itself
    verb: Callable[..., opshift.Solution] = opshift.estimate
    scores_x: bool = True


class Case(NamedTuple):
    build: Callable[[], Question]
    observations: int
    public: bool = False  # it needs the public data


class Split(NamedTuple):
    """One of the two sets. Its truths and its observations take their seeds from `seed` on."""

    held_out: bool
    seed: int

    def pick(self, tuning: T, held_out: T) -> T:
        return held_out if self.held_out else tuning


TUNING, HELD_OUT = Split(False, 0), Split(True, 1000)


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


def bike_periods(split: Split, weeks: int) -> Question:
    pairs, counts = truths.bike_counts()
    return periods(pairs, counts[split.pick(slice(6, 27), slice(27, 48))], weeks, True)


def e_mail(split: Split, months: int, everyone: bool) -> Question:
    pairs, counts = truths.e_mail_counts()
    return periods(pairs, counts[split.pick(slice(1, 8), slice(8, 15))], months, everyone)


def one_bike_week(split: Split) -> Question:
    """Real counts, which scatter about twice as much as the stated `Poisson(1)`."""
    weeks = split.pick(truths.BIKE_WEEKS[:16], truths.BIKE_WEEKS[16:])
    return Question(
        lambda seed: truths.bike_week(weeks[seed % len(weeks)]),
        {},
        resistances(np.unique(truths.bike_counts()[0])),
        stretch=lambda *_: np.sqrt(1 + 1 / 18),
    )


def sparse_counts(graph: GraphModel, seed: int, nodes: int = 160) -> Question:
    """Counts on the best-connected nodes' edges. The user does not know which pairs have none."""
    labels, degrees = np.unique(graph.edges, return_counts=True)
    kept = np.sort(labels[np.argsort(-degrees, kind="stable")[:nodes]])
    edges = graph.edges[np.isin(graph.edges, kept).all(axis=1) & (np.diff(graph.edges) != 0)[:, 0]]
    model = {"noise": noise.Poisson(), "decay": 0.1, "nodes": kept}
    rates = np.random.default_rng(seed).lognormal(0.7, 1, len(edges))
    truth = GraphModel(edges, rates, **model, possible="listed")

    def observe(seed: int) -> tuple[Model, Model]:
        counts = truth.draw(seed).parameters
        return truth, GraphModel(edges[counts > 0], counts[counts > 0], **model, possible="all")

    return Question(observe, {}, resistances(kept))


def spe10(split: Split, side: int) -> np.ndarray:
    """There are only three layers, so the large fields share one. They cross it differently."""
    if side < 60:
        return truths.spe10(1)[split.pick(0, 120) :][:side, :side]
    if split.held_out:
        return np.c_[truths.spe10(1), truths.spe10(59)].T
    return np.c_[truths.spe10(59), truths.spe10(85)]


def smooth(split: Split, side: int) -> np.ndarray:
    return truths.smooth_field((side, side), split.pick(5, 4), seed=split.seed)


def layered(split: Split, side: int) -> np.ndarray:
    """Two materials in turn, or three in layers of random thickness."""
    if not split.held_out:
        return fields.layers((side, side), 100).T
    rng = np.random.default_rng(split.seed)
    layers = np.repeat(np.resize([1.0, 30, 200], side), rng.integers(2, 9, side))
    return np.tile(layers[:side], (side, 1))


def rough(split: Split, side: int) -> np.ndarray:
    return fields.independent((side, side), 2 + split.seed)


def as_rates(values: np.ndarray, typical: float) -> np.ndarray:
    return typical * values / np.exp(np.log(values).mean())


SIDES = {"small": (40, 100), "large": (158, 24)}  # cells along a side, and observations
FIELDS: dict[str, tuple[Callable[..., Question], Callable[[Split, int], np.ndarray]]] = {
    "smooth": (pressure_drop, smooth),
    "layered": (recharge, layered),
    "rough": (pressure_drop, rough),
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
EXTREMES = {
    "gamma 1": noise.Gamma(1),
    "gamma 2": noise.Gamma(2),
    "log-normal 3": noise.LogNormal(3),
    "uniform 0.57": noise.Uniform(0.57),
    "two-point 0.95": noise.TwoPoint(0.95),
    "gamma 0.01": noise.Gamma(0.01),
}
UNSTATED = {
    "gamma 0.6": noise.Gamma(0.6),
    "log-normal 0.6": noise.LogNormal(0.6),
    "correlated 0.6": noise.CorrelatedLogNormal(0.6, 1.7),
    "uniform 0.4": LAWS["uniform 0.4"],
    "two-point 0.5": LAWS["two-point 0.5"],
}
Cases = Iterator[tuple[str, Case]]


def _field(split: Split, kind: str, side: int, law: noise.Noise, typical: float = 0) -> Question:
    question, make = FIELDS[kind]
    field = make(split, side)
    return question(as_rates(field**0.5, typical) if typical else field, law)


def _wide_rates(split: Split) -> Question:
    rates = np.random.default_rng(split.pick(1, 0)).lognormal(
        1.1, 1.0, split.pick((70, 70), (80, 80))
    )
    return pressure_drop(rates, noise.Poisson())


def _stated_fields(split: Split) -> Cases:
    for size, (side, count) in SIDES.items():
        for kind in FIELDS:
            field, public = partial(_field, split, kind, side), kind == "SPE10"
            for name, law in (LAWS | {"correlated 0.8": CORRELATED}).items():
                yield f"{kind}, {name}, {size}", Case(partial(field, law), count, public)
            yield (
                f"{kind}, Poisson 3, {size}",
                Case(partial(field, noise.Poisson(), 3), count, public),
            )
    yield "rough, Poisson with many zeros", Case(partial(_wide_rates, split), 40)
    for name, law in EXTREMES.items():
        yield f"smooth, {name}, extreme", Case(partial(_field, split, "smooth", 40, law), 60)


def _hubs(split: Split, side: int, law: noise.Noise, typical: float = 1, **model: Any) -> Question:
    graph = fields.attachment(fields.GAMMA, side**2, 14 + split.seed)
    return network(graph, law, as_rates(graph.parameters, typical), **model)


def _food(law: noise.Noise) -> Question:
    return network(truths.food(law), law)


def _polish(law: noise.Noise) -> Question:
    return network(truths.polish(law), law)


def _sparse(split: Split) -> Question:
    graph = (
        truths.food(fields.GAMMA, False) if split.held_out else fields.attachment(fields.GAMMA, 400)
    )
    return sparse_counts(graph, 0)


def _stated_graphs(split: Split) -> Cases:
    for size, (side, count) in SIDES.items():
        hubs = partial(_hubs, split, side)
        builds = {name: partial(hubs, law) for name, law in LAWS.items()}
        builds["Poisson 3"] = partial(hubs, noise.Poisson(), 3, decay=0.1, possible="listed")
        builds["Bernoulli 0.75"] = partial(hubs, noise.Bernoulli(0.75), decay=0.5)
        builds["resampled"] = partial(hubs, noise.Resample(24 * side**2), decay=0.5)
        yield from ((f"hubs, {name}, {size}", Case(build, count)) for name, build in builds.items())
    graphs = split.pick({"Berea pores": pores, "Polish grid": _polish}, {"food pages": _food})
    for (graph, build), (name, law) in itertools.product(graphs.items(), list(LAWS.items())[:2]):
        yield f"{graph}, {name}", Case(partial(build, law), 100, True)
    yield "sparse graph, Poisson, all pairs possible", Case(partial(_sparse, split), 30, True)


def _learned(split: Split, kind: str, side: int, law: noise.Noise, repeats: int) -> Question:
    return learned(pressure_drop(FIELDS[kind][1](split, side), law), repeats)


def _misstated(split: Split, kind: str, side: int) -> Question:
    return misstated(_field(split, kind, side, fields.WIDE))


def _unstated_fields(split: Split) -> Cases:
    kinds = "smooth", "layered", "SPE10"
    for (size, (side, count)), kind in itertools.product(SIDES.items(), kinds):
        field = partial(_learned, split, kind, side)
        builds = {
            f"{n}, {size}, from two repeats": partial(field, w, 2) for n, w in UNSTATED.items()
        }
        for name in "gamma 0.6", "log-normal 0.6":
            builds[f"{name}, {size}, from one field"] = partial(field, UNSTATED[name], 1)
        builds[f"log-normal 0.8, {size}, misstated"] = partial(_misstated, split, kind, side)
        yield from ((f"{kind}, {n}", Case(b, count, kind == "SPE10")) for n, b in builds.items())


def _real_counts(split: Split) -> Cases:
    yield "bike share, one week, taken as Poisson", Case(partial(one_bike_week, split), 30, True)
    for weeks in 2, 4, 8:
        yield f"bike share, from {weeks} weeks", Case(partial(bike_periods, split, weeks), 40, True)
    for name, everyone in ("", False), (", absent people too", True):
        yield f"e-mail, from 2 months{name}", Case(partial(e_mail, split, 2, everyone), 28, True)


def of(split: Split) -> dict[str, Case]:
    groups = _stated_fields, _stated_graphs, _unstated_fields, _real_counts
    return {name: case for group in groups for name, case in group(split)}
