"""Each remedy that an error names is followed, and must then work."""

import re
from pathlib import Path

import numpy as np
import opshift
import pytest
from opshift import GraphModel, GridModel, MarkovModel, estimate, io, noise, stationary

pytestmark = pytest.mark.filterwarnings("ignore::opshift.OpshiftWarning")
LAW = noise.Gamma(0.1)
FEW = {"samples": 8, "rng": 0}


def passage(counts, **options):
    chain = MarkovModel(counts, **options)
    return estimate(chain, np.ones(chain.size), **FEW)


def shares(counts, **options):
    return stationary(MarkovModel(counts, **options), **FEW)


def two_parts(weights=(3, 3), method="naive", **options):
    edges = [(0, 1), (2, 3), (1, 2)][: len(weights)]
    graph = GraphModel(edges, weights, **{"noise": LAW, "ground": 0} | options)
    return estimate(graph, np.ones(graph.size), method=method, **FEW)


def cube(**options):
    grid = GridModel((16, 16, 16), noise=LAW)
    limits = {"solver": "cholesky", "max_memory": 1e6} | options
    return opshift.solve(grid, np.ones(grid.size), "naive", **limits)


def large_chain(max_memory=1e3):
    chain = MarkovModel(5 * np.eye(50, k=1) + 5 * np.eye(50, k=-1))
    return stationary(chain, max_memory=max_memory, **FEW)


def thirty_decades(solver="iterative"):
    strong = np.random.default_rng(0).random(3280) < 0.3
    grid = GridModel((40, 40), 1e40 ** (strong - 0.5), noise=LAW)
    return opshift.solve(grid, np.ones(1600), "naive", solver=solver)


def squared(transfer=None):
    law = noise.Additive(0.1) if transfer else noise.Power(noise.Additive(0.1), 2)
    return GridModel.from_cells(np.ones((4, 4)), noise=law, transfer=transfer)


def graph_from(matrix, maker):
    return getattr(GraphModel, maker)(np.array(matrix), noise=LAW, ground=0)


def read(reader, text, name="data.csv", **options):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return getattr(io, reader)(name, **options)


def two_arrays(**options):
    np.savez("two.npz", a=np.ones((2, 2)), b=np.ones((2, 2)))
    return io.read_array("two.npz", **options)


LARGEST, DISCOUNT = {"largest_set": True}, {"discount": 0.9}
ONE_WAY = [[0, 5, 0], [0, 0, 5], [0, 0, 0]]
APART = {"ground": {"ground": [0, 2]}, "decay": {"decay": 1}, "floating": {"floating": True}}
COLUMNS = {"source": "p", "target": "q", "weight": "r"}
RAW = {"shape": (2, 2, 2), "dtype": "uint8"}
RASTER = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n3 4\n"

# A function, arguments that make it fail, and for each remedy the arguments that follow it.
CASES = {
    "empty row": (
        passage,
        {"counts": [[5, 5, 1], [5, 5, 0], [0, 0, 0]], **DISCOUNT},
        {"ground": {"ground": 2}, "largest_set": LARGEST},
    ),
    "empty row, and no return": (
        lambda ask=passage, **options: ask(ONE_WAY, **options),
        {},
        # The error offers the discount for PageRank, and the ground for anything else.
        {"ground": {"ground": 2}, "discount": {"ask": shares, **DISCOUNT}},
    ),
    "largest set, and no return": (
        passage,
        {"counts": ONE_WAY, **LARGEST},
        {"ground": {"ground": 2}},
    ),
    "stranded": (
        passage,
        {"counts": [[5, 5, 0], [0, 0, 0], [0, 0, 5]], "ground": 1},
        {"ground": {"ground": [1, 2]}, "largest_set": LARGEST, "discount": DISCOUNT},
    ),
    "all stranded": (
        passage,
        {"counts": [[5, 5, 0], [5, 5, 0], [0, 0, 5]], "ground": 2},
        {"ground": {"ground": [1, 2]}, "discount": DISCOUNT},
    ),
    "several distributions": (
        shares,
        {"counts": [[0, 9, 9], [0, 5, 0], [0, 0, 3]]},
        {"largest_set": LARGEST, "discount": DISCOUNT},
    ),
    "long lag": (
        MarkovModel.from_trajectories,
        {"trajectories": [0, 1, 0, 1], "lag": 9},
        {"lag": {"lag": 1}},
    ),
    "disconnected": (two_parts, {}, APART),
    "cut by zero counts": (
        two_parts,
        {"weights": (30, 30, 0), "noise": noise.Poisson()},
        APART | {"method": {"method": "posterior"}},
    ),
    "large factor": (
        cube,
        {},
        {"max_memory": {"max_memory": 1e9}, "solver": {"solver": "iterative"}},
    ),
    "large chain": (large_chain, {}, {"max_memory": {"max_memory": 1e9}}),
    "no convergence": (thirty_decades, {}, {"solver": {"solver": "cholesky"}}),
    "power of errors that add": (squared, {}, {"transfer": {"transfer": np.square}}),
    "a Laplacian": (
        graph_from,
        {"matrix": [[1, -1], [-1, 1]], "maker": "from_adjacency"},
        {"from_matrix": {"maker": "from_matrix"}},
    ),
    "an adjacency matrix": (
        graph_from,
        {"matrix": [[0, 1], [1, 0]], "maker": "from_matrix"},
        {"from_adjacency": {"maker": "from_adjacency"}},
    ),
    "two arrays": (two_arrays, {}, {"array": {"array": "a"}}),
    "raw volume": (
        read,
        {"reader": "read_array", "text": bytes(range(8)), "name": "scan.raw"},
        dict.fromkeys(RAW, RAW),
    ),
    "a raster": (
        read,
        {"reader": "read_graph", "text": RASTER, "name": "map.asc"},
        {"read_raster": {"reader": "read_raster"}},
    ),
    "encoding": (
        read,
        {"reader": "read_graph", "text": b"source,target\nZ\xfcrich,Bern\nBern,Chur\n"},
        {"encoding": {"encoding": "cp1252"}},
    ),
    "one end": (
        read,
        {"reader": "read_graph", "text": "p,q,r\na,b,1\nb,c,2\n", "source": "p"},
        dict.fromkeys(["source", "target"], COLUMNS),
    ),
    "no values": (
        read,
        {"reader": "read_graph", "text": "source,target\na,b\nb,c\n", "resistance": True},
        {"resistance": {"resistance": False}},
    ),
    "two columns of values": (
        read,
        {"reader": "read_graph", "text": "source,target,p,q\na,b,1,2\nb,c,3,4\n"},
        {"weight": {"weight": "p"}, "resistance": {"weight": "p", "resistance": True}},
    ),
    "both directions": (
        read,
        {
            "reader": "read_graph",
            "text": "source,target,weight\na,b,1\nb,a,1\nb,c,2\nc,b,2\nc,d,1\n",
        },
        {"mirrored": {"mirrored": True}},
    ),
    "decimal commas": (
        read,
        {"reader": "read_array", "text": "1.500;2.250\n3.125;4.750\n"},
        {"decimal": {"decimal": "."}},
    ),
    "commas, or decimal commas": (
        read,
        {"reader": "read_array", "text": "1,05\n2,25\n3,5\n"},
        {"delimiter": {"delimiter": ","}, "decimal": {"decimal": ","}},
    ),
    "column numbers": (
        read,
        {"reader": "read_array", "text": "0,1,2\n5.5,7,4\n3,8,6\n"},
        {"header": {"header": True}},
    ),
    "too many entries": (
        read,
        {"reader": "read_array", "text": RASTER, "name": "map.asc", "max_entries": 2},
        {"max_entries": {"max_entries": 100}},
    ),
}

# Named in warnings only, for flags of the command, or under another name in Python.
NOT_FOLLOWED_HERE = {"possible", "no_flow", "nodes", "from_laplacian", "read_array"}


@pytest.mark.parametrize("name", CASES)
def test_every_remedy_that_an_error_names_works(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function, arguments, remedies = CASES[name]
    with pytest.raises(opshift.OpshiftError) as raised:
        function(**arguments)
    assert set(raised.value.remedies) == set(remedies), raised.value
    for change in remedies.values():
        function(**arguments | change)


def test_every_remedy_in_the_sources_has_a_case():
    root = Path(__file__).parents[2]
    named = set()
    for path in (root / "cpp/src").rglob("*.cpp"):
        named |= set(re.findall(r'Remedy ?\w*\{\s*"(\w+)"', path.read_text("utf-8")))
    for path in (root / "python/opshift").rglob("*.py"):
        text = path.read_text("utf-8")
        named |= set(re.findall(r'\b(?:remedy|option)\(\s*"(\w+)"', text))
        for template in re.findall(r'\badvice\(((?:\s*"[^"]*")+)', text):
            named |= set(re.findall(r"\{(\w+)\}", template))
    followed = {remedy for _, _, remedies in CASES.values() for remedy in remedies}
    assert named - followed <= NOT_FOLLOWED_HERE
