"""The problems and results of Etter and Ying, arXiv:2010.09656, in our numbering."""

import csv
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from .. import io, noise
from .._models import GraphModel, GridModel, Model


class Problem(NamedTuple):
    title: str
    trials: int
    samples: int
    file: str | None = None


PROBLEMS = {
    "P1": Problem("1D Poisson, 127 unknowns, two-point noise 0.5", 2000, 96),
    "P2": Problem("1D Poisson, 127 unknowns, gamma noise 0.45", 2000, 96),
    "P3": Problem("2D Poisson, 128 × 128, two-point noise 0.6", 60, 16),
    "P4": Problem(
        "weighted food pages, two-point noise 0.5", 400, 96, "fb-pages-food-weighted.edges"
    ),
    "P5": Problem("food pages with decay 1, 75% of edges kept", 400, 96, "fb-pages-food.edges"),
    "P6": Problem(
        "weighted company pages, two-point noise 0.5", 20, 16, "fb-pages-company-weighted.edges"
    ),
}


def build(name: str, folder: Path) -> Model:
    file = PROBLEMS[name].file
    if file is None:
        laws = {"P1": noise.TwoPoint(0.5), "P2": noise.Gamma(0.45), "P3": noise.TwoPoint(0.6)}
        return GridModel((128, 128) if name == "P3" else 127, noise=laws[name])
    graph = io.read_graph(folder / file)
    if name == "P5":
        return GraphModel(graph.edges, noise=noise.Bernoulli(0.75), decay=1.0)
    ground = [1, 60, 100, 127, 200]
    return GraphModel(graph.edges, graph.weights, noise=noise.TwoPoint(0.5), ground=ground)


def published(name: str) -> dict[str, list[float]]:
    """For each method, in percent: the L2 error, its 2σ, the energy error, its 2σ."""
    lines = resources.files("opshift._cli").joinpath("paper.csv").read_text("utf-8").splitlines()
    return {row[1]: list(map(float, row[2:])) for row in csv.reader(lines) if row[0] == name}
