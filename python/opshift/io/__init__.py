"""Reading graphs and arrays from files."""

from ._graph import Graph, read_array, read_graph

__all__ = ["Graph", "read_array", "read_graph"]
