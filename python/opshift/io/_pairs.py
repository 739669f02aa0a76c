"""Tables of pairs of nodes."""

from ._content import Content
from ._graph import node_columns
from ._numbers import unguarded, whole_number
from ._source import PathLike


def read_pairs(path: PathLike, axes: int, sites: bool = False) -> list[list[str]]:
    """Two nodes for each row, as text. On a grid, a cell is `3:12`, or a column for each axis."""
    content = Content(path, {})
    table = content.table
    if table is None:
        raise content.source.error("pairs must be a text table")
    columns = table.data_columns()
    if sites or axes < 2 or len(columns) != 2 * axes:
        columns, axes = node_columns(table), 1
    texts, codes = table.ids(columns)
    texts = [unguarded(text) if axes == 1 else str(whole_number(text)) for text in texts]
    return [
        [":".join(texts[code] for code in node) for node in row]
        for row in codes.reshape(-1, 2, axes).tolist()
    ]
