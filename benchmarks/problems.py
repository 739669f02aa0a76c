"""The benchmark problems, each as a function that builds a fresh model from arrays in memory."""

import os
from collections.abc import Callable
from pathlib import Path

import opshift

LARGE = ["128x128", "512x512", "1000x1000", "32x32x32", "company"]


def builder(name: str) -> Callable[[], opshift.Model] | None:
    """None for a page graph when OPSHIFT_DATA is not set."""
    if name[0].isdigit():
        shape, law = tuple(map(int, name.split("x"))), opshift.noise.TwoPoint(0.6)
        weights = opshift.GridModel(shape, noise=law).draw(0).parameters
        return lambda: opshift.GridModel(shape, weights, noise=law)
    if "OPSHIFT_DATA" not in os.environ:
        return None
    graph = opshift.io.read_graph(
        Path(os.environ["OPSHIFT_DATA"], "graphs", f"fb-pages-{name}-weighted.edges")
    )
    law, ground = opshift.noise.TwoPoint(0.5), [1, 60, 100, 127, 200]
    return lambda: opshift.GraphModel(graph.edges, graph.weights, noise=law, ground=ground)
