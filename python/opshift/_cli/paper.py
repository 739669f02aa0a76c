"""The problems and results of Etter and Ying, arXiv:2010.09656, in our numbering."""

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


# In percent: the L2 error, its 2σ, the energy error, its 2σ.
PUBLISHED: dict[str, dict[str, tuple[float, float, float, float]]] = {
    "P1": {
        "naive": (12, 0.0352, 55.1, 0.1),
        "gs": (0.59, 0.0203, 24.6, 0.448),
        "es": (4.32, 0.124, 20, 0.362),
        "es-t-s:2": (4.77, 0.155, 39.7, 0.723),
        "es-t-s:4": (1.26, 0.044, 21.5, 0.39),
        "es-t-s:6": (3.11, 0.0946, 20.1, 0.364),
        "es-t-h:2": (0.79, 0.0319, 22.9, 0.42),
        "es-t-h:4": (2.71, 0.0855, 20.3, 0.367),
        "es-tra:2": (0.798, 0.029, 22.7, 0.406),
        "es-tra:4": (2.88, 0.0913, 20.2, 0.366),
        "es-tra:6": (4.01, 0.117, 20, 0.354),
    },
    "P2": {
        "naive": (7.52, 0.0247, 58, 0.145),
        "gs": (0.802, 0.0317, 32.5, 0.803),
        "es": (6.5, 0.189, 24.9, 0.546),
        "es-t-s:2": (3.28, 0.161, 46.6, 2.75),
        "es-t-s:4": (1.15, 0.0384, 29.4, 0.721),
        "es-t-s:6": (5.22, 0.177, 25.1, 0.524),
        "es-t-h:2": (1.07, 0.0385, 29.7, 0.716),
        "es-t-h:4": (6.27, 0.183, 25, 0.541),
        "es-tra:2": (1.28, 0.0435, 29, 0.801),
        "es-tra:4": (7.04, 0.203, 24.7, 0.507),
        "es-tra:6": (22.9, 0.633, 31.8, 0.586),
    },
    "P3": {
        "naive": (6.43, 0.105, 45.3, 0.11),
        "gs": (0.234, 0.00974, 25, 0.64),
        "es": (4.31, 0.772, 20, 0.456),
        "es-t-s:2": (2.57, 0.465, 35.6, 0.908),
        "es-t-s:4": (0.876, 0.133, 21.8, 0.504),
        "es-t-s:6": (2.59, 0.515, 20.3, 0.561),
        "es-t-h:2": (0.422, 0.039, 23.1, 0.464),
        "es-t-h:4": (2.13, 0.353, 20.5, 0.519),
        "es-tra:2": (0.845, 0.117, 22, 0.503),
        "es-tra:4": (3.62, 0.586, 20.1, 0.499),
        "es-tra:6": (5.61, 0.887, 20.2, 0.471),
    },
    "P4": {
        "naive": (46.9, 0.386, 46.2, 0.14),
        "gs": (17.5, 1.27, 19.1, 0.464),
        "es": (18.1, 1.37, 19.1, 0.502),
        "es-t-s:2": (34.9, 2.79, 34.6, 0.999),
        "es-t-s:4": (18.9, 1.1, 20, 0.433),
        "es-t-s:6": (16.9, 1.03, 18.6, 0.407),
        "es-t-h:2": (20.1, 1.11, 21, 0.438),
        "es-t-h:4": (17.8, 1.2, 19, 0.452),
        "es-tra:2": (20.6, 1.18, 21.6, 0.451),
        "es-tra:4": (18, 1.13, 19.3, 0.431),
        "es-tra:6": (18.2, 1.17, 19.3, 0.449),
    },
    "P5": {
        "naive": (18.5, 0.0843, 26.2, 0.125),
        "gs": (12.6, 0.386, 16.9, 0.613),
        "es": (13.8, 0.258, 16.9, 0.38),
        "es-t-s:2": (16.9, 0.771, 23.7, 1.18),
        "es-t-s:4": (12.7, 0.448, 17.5, 0.737),
        "es-t-s:6": (13, 0.379, 17.2, 0.611),
        "es-t-h:2": (14.1, 0.528, 20.1, 0.802),
        "es-t-h:4": (12.2, 0.326, 16.4, 0.498),
        "es-tra:2": (12.6, 0.404, 17, 0.627),
        "es-tra:4": (13.7, 0.315, 17, 0.493),
        "es-tra:6": (15.3, 0.318, 17.8, 0.367),
    },
    "P6": {
        "naive": (33.8, 3.16, 32.4, 1.28),
        "gs": (13.3, 4.92, 16.8, 2.22),
        "es": (13.7, 5.7, 16.1, 2.15),
        "es-t-s:2": (32.5, 17.9, 27.8, 7.67),
        "es-t-s:4": (18, 11.3, 18.1, 4.78),
        "es-t-s:6": (22.3, 12, 20.1, 4.76),
        "es-t-h:2": (11.8, 4.59, 15.3, 2.18),
        "es-t-h:4": (13.1, 4.49, 14.9, 1.7),
        "es-tra:2": (11.6, 4.08, 15.8, 1.81),
        "es-tra:4": (19.8, 5.88, 22, 2.13),
        "es-tra:6": (35.4, 11.3, 34.7, 4.17),
    },
}
