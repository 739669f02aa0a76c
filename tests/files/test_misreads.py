"""Files that are easily read as something else."""

import gzip
import io
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import opshift
import pytest
import scipy.io
import scipy.sparse as sp
from opshift._output.atomic import replacing
from opshift.io import read_array, read_graph, read_matrix
from opshift.io._formats.content import Content
from opshift.io._graph import to_graph

PATH = [[0, 1], [1, 2]]
MARKET = "%%MatrixMarket matrix coordinate "
RING = np.array([[0, 2, 0, 5], [2, 0, 3, 0], [0, 3, 0, 4], [5, 0, 4, 0]])


def written(save, array, **options):
    save(buffer := io.BytesIO(), array, **options)
    return buffer.getvalue()


def listed(graph):
    return graph.edges.tolist(), graph.weights.tolist()


@pytest.mark.parametrize("mark", [" ", ",", ";", "\t", "|", ", "])
@pytest.mark.parametrize(
    "cell",
    [
        "{'weight': 4.125}",
        "{'weight': np.float64(4.125)}",
        "{'name': 'a, b: {c}; #d', 'at': (1, 2), 'length': 7, 'weight': 4.125}",
        "{'name': \"it's\", 'more': {'weight': 1}, 'weight': 4.125}",
        "\"{'weight': 4.125, 'n': 2}\"",
        '"{""weight"": 4.125}"',
        '{"capacity": 4.125}',
        "np.float32(4.1250)",
    ],
)
def test_python_cells(saved, mark, cell):
    text = "".join(mark.join([str(a), str(b), cell]) + "\n" for a, b in PATH)
    assert listed(read_graph(saved(text))) == (PATH, [4.125] * 2)


@pytest.mark.parametrize(
    "content, options, edges, weights",
    [
        ("0 1 {}\n1 2 {}\n", {}, PATH, [1, 1]),
        ("u,v,data\n0,1,{'weight': 4}\n1,2,{'weight': 2}\n", {}, PATH, [4, 2]),
        ("0 1 {'r': 4, 'x': 2}\n", {"weight": "x", "resistance": True}, [[0, 1]], [0.5]),
        ("source a {'weight': 2}\n", {}, [["source", "a"]], [2]),
        ("(0, 0) (0, 1) {'weight': 2}\n", {}, [["(0, 0)", "(0, 1)"]], [2]),
        ("(0, 0) (0, 1) 2.5\n", {}, [["(0, 0)", "(0, 1)"]], [2.5]),
        ("np.int64(0),np.int64(1),np.float64(2.0)\n", {}, [[0, 1]], [2]),
        ("# from to ohm\n0 1 4\n1 2 2\n", {"weight": "ohm", "resistance": True}, PATH, [0.25, 0.5]),
        ("# weight,to,from\n# made by hand\n4,1,0\n2,2,1\n", {}, PATH, [4, 2]),
        ("# from to weight\n0 1 4\n1 2 2\n", {"header": True}, PATH, [4, 2]),
        ("# from to length\n0 1 4\n1 2 2\n", {"header": False}, PATH, [4, 2]),
        ("# a small network\n0 1 4\n1 2 2\n", {}, PATH, [4, 2]),
        ("# my graph\nfrom to\na b\n", {}, [["a", "b"]], [1]),
        ("#from to\na b\nc d\n", {}, [["a", "b"], ["c", "d"]], [1, 1]),
        (
            "from,to,weight\ng,a,1\n#1,a,5\n#1,b,6\na,b,2\n",
            {},
            [["g", "a"], ["#1", "a"], ["#1", "b"], ["a", "b"]],
            [1, 5, 6, 2],
        ),
        ("#1 a {'weight': 2}\na b {'weight': 3}\n", {}, [["#1", "a"], ["a", "b"]], [2, 3]),
        ("a #b\n#b c\nc a\n", {}, [["a", "#b"], ["#b", "c"], ["c", "a"]], [1, 1, 1]),
        ("0,1,4\n#1,5,9\n1,2,2\n", {}, PATH, [4, 2]),
        ("a,b,4\n#a,c,9\n#no more\n", {}, [["a", "b"]], [4]),
        ("ZA,NA,1\nNA,BW,2\n", {}, [["ZA", "NA"], ["NA", "BW"]], [1, 2]),
    ],
)
def test_edge_lists(saved, content, options, edges, weights):
    assert listed(read_graph(saved(content), **options)) == (edges, weights)


@pytest.mark.parametrize(
    "content, words",
    [
        ("0 1 {'weight': 4}\n1 2 {}\n", "line 2: a value is missing"),
        ("0 1 {'weight': 4}\n1 2 {'weight': 4}\n2 3 {'wei", "line 3: expected a dict"),
        ("0 1\n1 2 {'weight': 4}\n", "line 1: expected a dict"),
        ("0 1 {'weight': None}\n", "line 1: 'None'"),
        ("0 1 {'length': 4}\n", "--weight"),
        ("0 1\n1 \N{FULLWIDTH DIGIT TWO}\n", "line 2: .*digits 0 to 9"),
        ("0 1 weight=4\n", "line 1: .*may hold a weight"),
        ("(0, 1)\n(1, 2)\n", "line 1: .*bracket"),
        ("# from to resistance\n0 1 100\n1 2 100\n", "--resistance"),
        ("# from to resistance\n0,1,100\n1,2,100\n", "--resistance"),
        ("% Columns: a, b, R\n0 1 100\n1 2 100\n", "--resistance"),
        ("# a b value [ohm]\n0 1 100\n1 2 100\n", "--resistance"),
        ("# weight of edges\n0 1 100\n1 2 100\n", "may be a header"),
        *((f"a,b,{name}\n0,1,2\n", "--weight") for name in ("std", "rel_error", "km", "SD", "σ")),
        ("a,b,1\n#old,b,2\n", "line 2: '#old' may be a name"),
        ("from,to,w\ng,a,1\n#1,a,5\na,b,-1\n", "line 4: .*negative"),
        ("#1,a,5\n#2,a,5\n", "quote any names"),
        *(
            (f"1,2,1\n2,{mark},1\n2,3,1\n3,4,1\n", "line 2: a node id is missing")
            for mark in ("NA", "NaN", "NULL", "None", "<NA>", "#N/A", "?", "\\N")
        ),
        ("0 1 1\n1 0 1\n1 1 0\n", "may be an adjacency"),
        (",a,b\na,0,1\nb,2,0\n", r"not symmetric: entry \(a, b\)"),
        (",a,b\na,0,1\nb,x,0\n", "line 3: 'x'"),
        (MARKET + "real symmetric\n2 2 1\n2 1 -1\n", r"entry \(1, 2\) is -1; .*--kind matrix\)$"),
        (MARKET + "real general\n3 3 1\n3 2 1\n", r"not symmetric: entry .(2, 3|3, 2)"),
    ],
)
def test_refusals(saved, content, words):
    with pytest.raises(opshift.InputError, match=words):
        read_graph(saved(content))


def test_prose_above_a_table_settles_no_doubt(saved):
    with pytest.raises(opshift.InputError, match="--decimal"):
        read_array(saved("# my data\n1,05\n2,25\n"))
    with pytest.raises(opshift.InputError, match="--header"):
        read_array(saved("# my data\n0 1\n1e-15 2e-15\n"))


def test_numpy_scalars_in_arrays(saved):
    assert read_array(saved("np.float64(1.5)\nnp.float64(-2e-3)\n")).tolist() == [1.5, -0.002]


@pytest.mark.parametrize(
    "content, notes",
    [
        ("1 2\n2 3\n", ()),
        ("a a\na b\nb b\n", ("2 self loops were dropped",)),
        ("1 2\n2 1\n2 3\n3 4\n", ("1 edge listed in both directions was summed",)),
        ("1 2\n2 1\n2 3\n3 2\n", ("2 edges listed in both directions were counted once",)),
        ("1 2\n#2 3\n", ("1 row behind a comment mark was skipped",)),
        (MARKET + "pattern symmetric\n2 2 2\n1 1\n2 1\n", ("1 self loop was dropped",)),
    ],
)
def test_notes(saved, content, notes):
    assert read_graph(saved(content))._notes == notes


def test_a_column_of_errors(saved):
    def read(text, std):
        return to_graph(Content(saved(text), {}), std=std)

    graph = read("e,a,b,g\n0.1,0,1,4\n0.1,1,0,4\n0.2,1,2,2\n0.2,2,1,2\n", "e")
    assert (*listed(graph), graph._stds.tolist()) == (PATH, [4, 2], [0.1, 0.2])
    assert listed(read("0 1 0.1\n1 2 0.2\n", 3)) == (PATH, [1, 1])
    with pytest.raises(opshift.InputError, match=r"line 2: .*negative"):
        read("0 1 1 0.1\n1 2 1 -0.2\n", 4)
    with pytest.raises(opshift.InputError, match="a column apart"):
        to_graph(Content(saved("0 1 1\n"), {}), weight=3, std=3)


def table(head, labels):
    rows = (
        ",".join([*label, *map(str, row)]) for label, row in zip(labels, RING.tolist(), strict=True)
    )
    return "\n".join([head, *rows])


@pytest.mark.parametrize(
    "content, nodes",
    [
        (written(np.save, RING), [0, 1, 2, 3]),
        (written(np.savetxt, RING, header="my small test matrix"), [0, 1, 2, 3]),
        (table(",0,1,2,3", "0123"), [0, 1, 2, 3]),
        (table(",1,2,3,4", "1234"), [1, 2, 3, 4]),
        (table("node,1,2,3,4", "1234"), [1, 2, 3, 4]),
        (table(",d,c,b,a", "dcba"), list("dcba")),
        (table("a,b,c,d", "abcd").replace(",", " "), list("abcd")),
        (table("a,b,c,d", [""] * 4), list("abcd")),
        (table("0,1,2,3", [""] * 4), [0, 1, 2, 3]),
        (",b,a,c,d\na,2,0,0,5\nb,0,2,3,0\nc,3,0,0,4\nd,0,5,4,0\n", list("abcd")),
    ],
)
def test_dense_adjacency(saved, content, nodes):
    graph = read_graph(saved(content))
    edges = [[nodes[i], nodes[j]] for i, j in ((0, 1), (0, 3), (1, 2), (2, 3))]
    assert (graph.nodes.tolist(), *listed(graph)) == (nodes, edges, [2, 5, 3, 4])


def test_small_squares(saved):
    def read(content):
        return listed(to_graph(Content(saved(content), {}), stated=True))

    assert read("0 4 0\n4 0 2\n0 2 0\n") == (PATH, [4, 2])
    assert read(written(np.save, [[0, 4, 0], [4, 0, 2], [0, 2, 0]])) == (PATH, [4, 2])
    assert read("1 2 3\n2 3 1\n3 1 2\n") == ([[1, 2], [2, 3], [3, 1]], [3, 1, 2])
    assert listed(read_graph(saved("0 .5 0\n.5 0 2\n0 2 0\n"))) == (PATH, [0.5, 2])


def test_matrix_market_fields(saved):
    unsigned = written(scipy.io.mmwrite, sp.coo_array(RING.astype(np.uint64)))
    assert read_matrix(saved(unsigned)).toarray().tolist() == RING.tolist()
    skew = MARKET + "pattern skew-symmetric\n2 2 2\n2 1\n2 1\n"
    assert read_matrix(saved(skew)).toarray().tolist() == [[0, -1], [1, 0]]
    with pytest.raises(opshift.InputError, match=r"line 3: .*zero diagonal"):
        read_matrix(saved(MARKET + "real skew-symmetric\n2 2 1\n1 1 3\n"))


@pytest.mark.parametrize(
    "make",
    [
        lambda: MARKET + "real symmetric\n200000000 200000000 1\n2 1 1\n",
        lambda: written(sp.save_npz, sp.coo_array(([1.0], ([0], [1])), shape=(2 * 10**8,) * 2)),
        lambda: gzip.compress(b"\n" * 2**20) * 170,
        lambda: gzip.compress(b" ,\r\n#\r" * 2**18) * 100,
        lambda: gzip.compress("\n".encode("utf-16-le") * 2**19) * 170,
    ],
)
def test_small_files_cost_little(saved, make):
    path = saved(make())
    tracemalloc.start()
    with pytest.raises(opshift.InputError, match="raise max_entries"):
        read_graph(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_sigterm_leaves_no_draft(tmp_path):
    code = (
        "import signal\nfrom opshift._output.atomic import replacing\n"
        "with replacing('a'), replacing('b'):\n    signal.raise_signal(signal.SIGTERM)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -signal.SIGTERM
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, print])
def test_a_host_keeps_its_handler(tmp_path, handler):
    before = signal.signal(signal.SIGTERM, handler)
    try:
        with replacing(tmp_path / "a"):
            assert handler == signal.SIG_DFL or signal.getsignal(signal.SIGTERM) == handler
        assert signal.getsignal(signal.SIGTERM) == handler
    finally:
        signal.signal(signal.SIGTERM, before)
