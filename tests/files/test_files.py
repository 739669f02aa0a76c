import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import opshift
import pytest
import scipy.io
import scipy.sparse as sp
from opshift.io import read_array, read_graph, read_matrix

CLEAN = "source,target,weight\n1,2,0.5\n2,7,1.25\n7,1000000000,3\n"
EDGES, WEIGHTS = [[1, 2], [2, 7], [7, 1_000_000_000]], [0.5, 1.25, 3]
BODY = CLEAN.partition("\n")[2]
BANNER = "%%MatrixMarket matrix coordinate real general\n"
SYMMETRIC = BANNER.replace("general", "symmetric")


def npy(array, save=np.save, **options):
    save(buffer := io.BytesIO(), array, **options)
    return buffer.getvalue()


SAME = {
    "clean": CLEAN,
    "no header": BODY.rstrip(),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "code page": ("# Müller, 5 €\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "comments": "% a, b\n" + CLEAN.replace("0.5\n", "0.5  # first\n  # 3,4,5\n"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "title": "Survey of 3 May, 2024\n" + CLEAN,
    "padded title": "Survey,,\n,,\n" + CLEAN,
    "title as wide": "Our test network\n" + CLEAN.replace(",", " "),
    "title and no header": "Survey\n" + BODY,
    "quoted": "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.split()
    ),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "stated delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": BODY.replace(",", " ").replace(".", ","),
    "quoted decimal commas": BODY.replace("0.5", '"0,5"').replace("1.25", '"1,25"'),
    "mixed white space": "1 2\t0.5\n 2  7\t1.25\n7 1000000000\t3 \n",
    "spaces after commas": CLEAN.replace(",", ", "),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "fortran": BODY.replace("0.5", "5.0D-01"),
    "savetxt": npy(np.column_stack([EDGES, WEIGHTS]), np.savetxt),
    "pandas index": ",a,b,c\n0,1,2,0.5\n1,2,7,1.25\n2,7,1000000000,3\n",
    "other order": "Weight,kind,To,From\n0.5,x,2,1\n1.25,y,7,2\n3,z,1000000000,7\n",
    "both directions": CLEAN + "2,1,0.5\n7,2,1.25\n1000000000,7,3\n",
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "npy": npy(np.column_stack([EDGES, WEIGHTS])),
    "npz": gzip.compress(npy(EDGES, lambda f, e: np.savez(f, edges=e, weights=WEIGHTS))),
}


@pytest.mark.parametrize("name", SAME)
def test_variants_read_as_the_clean_file(saved, name):
    graph = read_graph(saved(SAME[name]))
    assert (graph.edges.tolist(), graph.weights.tolist()) == (EDGES, WEIGHTS)


@pytest.mark.parametrize(
    "content, options, edges, weights",
    [
        (
            'from,to\n"Ulm, Ost",New York\nNew York,7\n',
            {},
            [["Ulm, Ost", "New York"], ["New York", "7"]],
            [1, 1],
        ),
        ("a b\nb c\n", {}, [["a", "b"], ["b", "c"]], [1, 1]),
        ("gnd,1,2\n1,2,3\n", {}, [["gnd", "1"], ["1", "2"]], [2, 3]),
        ("007,7\n7,08\n", {}, [["007", "7"], ["7", "08"]], [1, 1]),
        ("9007199254740993,9007199254740992\n", {}, [[2**53 + 1, 2**53]], [1]),
        ("Łódź,Kraków,2\n".encode("cp1250"), {"encoding": "cp1250"}, [["Łódź", "Kraków"]], [2]),
        (
            "a,b,r,x\n1,2,5,4\n",
            {"source": "a", "target": 2, "weight": "x", "resistance": True},
            [[1, 2]],
            [0.25],
        ),
        ("1,2,5,4\n", {"weight": False}, [[1, 2]], [1]),
        ("1;2;1.234,5\n", {}, [[1, 2]], [1234.5]),
        ("1;2;1.234\n", {"decimal": ","}, [[1, 2]], [1234]),
        ("1 2 1\n2 1 1\n", {"mirrored": False}, [[1, 2], [2, 1]], [1, 1]),
        ("1 2\n2 1\n2 3\n", {"mirrored": True}, [[1, 2], [2, 3]], [1, 1]),
        ("1 2\n2 1\n2 3\n3 4\n", {}, [[1, 2], [2, 1], [2, 3], [3, 4]], [1] * 4),
    ],
)
def test_labels_and_options(saved, content, options, edges, weights):
    graph = read_graph(saved(content), **options)
    assert (graph.edges.tolist(), graph.weights.tolist()) == (edges, weights)


@pytest.mark.parametrize(
    "content, words",
    [
        ("", "no data"),
        ("# c\n1 2 3\n\n2 3\n3 4 5\n4 5 6\n", "line 4: expected 3 fields, but found 2"),
        ("5 5 9\n1 2\n2 3\n", "line 1: expected 2 fields"),
        ("a b\nb c 1\nc d 2\n", "line 1: expected 3 fields"),
        (CLEAN.replace("1.25", "1.2x"), "line 3: '1.2x' is not a finite number"),
        (CLEAN.replace("1.25", "nan"), "line 3: 'nan'"),
        (CLEAN.replace("1.25", "1_0"), "line 3: '1_0'"),
        (CLEAN.replace("1.25", ""), "line 3: a value is missing"),
        (CLEAN.replace("1.25", "-1"), "line 3: .*negative"),
        (CLEAN.replace("2,7", ",7"), "line 3: a node id is missing"),
        (CLEAN.replace("2,7", "2.5,7"), "line 3: the node id 2.5"),
        (CLEAN.replace("2,7", '2,"7'), "line 3: a quotation mark"),
        ("fbus,tbus,r,x\n1,2,3,4\n", r"\(of r, x\).*--weight"),
        ("a,b,resistance\n1,2,3\n", "--resistance"),
        ("1,2,3,4\n2,3,4,5\n", "--source"),
        ("1\t2\t1,234\n", "decimals or thousands.*--decimal"),
        ("1;2;1.234\n", "decimals or thousands.*--decimal"),
        ("1;2;1,5\n2;3;2.5\n", "line 1: .*--decimal"),
        ("left,right\na,b\nb,c\n", "header or an edge.*--header"),
        ("Köln,Bonn,1\n".encode("cp1252"), "line 1: .*--encoding"),
        ("from,to,weight\na,b,\nb,c,1\nc,a,2\n", "line 2: a value is missing"),
        ("a,b,oops\nb,c,1\nc,a,2\n", "line 1: .*damaged edge"),
        ("source,target,weight\n", "no data"),
        ("name,a,b,weight\nL1,x,y,5\nL2,y,z,5\n", "--source"),
        ("name,bus0,bus1\nL1,1,2\nL2,2,3\n", "--source"),
        ("from,to,Resistance (ohm)\n1,2,3\n", "--resistance"),
        ("from,to,edge_id\n1,2,3\n", "--weight"),
        (npy(0, lambda f, _: np.savez(f, edges=[[0, 1]], weight=[5])), "called 'weights'"),
        (npy(1 - np.eye(3)), "may be an adjacency"),
        ("1 2 1\n2 1 3\n", "differ in weight"),
        ("1 2\n2 1\n2 3\n", "67% of the edges.*--mirrored"),
        (b"1,2,3\x00\x01\x02", "not a text"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (npy(np.ones((4, 3)))[:-8], "cut short"),
        (npy(np.array([{}]), allow_pickle=True), "pickled"),
    ],
)
def test_bad_and_ambiguous_graphs(saved, content, words):
    with pytest.raises(opshift.InputError, match=words):
        read_graph(saved(content))


@pytest.mark.parametrize(
    "content, options, expected",
    [
        ("load\n1.5\n-2\n", {}, [1.5, -2]),
        ("1,5\n2\n-3,25\n", {"decimal": ","}, [1.5, 2, -3.25]),
        ("1,5\n2,25\n", {"delimiter": ","}, [[1, 5], [2, 25]]),
        ("Layer 3\n1,5;2\n3;4,5\n", {}, [[1.5, 2], [3, 4.5]]),
        (",0,1\n0,1.5,2\n1,3,4\n", {}, [[1.5, 2], [3, 4]]),
        (npy(np.asfortranarray([[1, 2], [3, 4]], dtype=">i2")), {}, [[1, 2], [3, 4]]),
        (npy(0, lambda f, _: np.savez(f, a=[1], b=[2])), {"array": "b"}, [2]),
    ],
)
def test_arrays(saved, content, options, expected):
    assert read_array(saved(content), **options).tolist() == expected


@pytest.mark.parametrize(
    "content, words",
    [
        ("0,1,2\n1.5,2,3\n", "--header"),
        ("1.O\n2\n", "line 1"),
        ("#DIV/0!,2.5\n1,2\n", "line 1: '#DIV/0!'"),
        ("a,b\n1.5,\n2,\n", "line 2: a value is missing"),
        (npy([1j]), "complex"),
        (npy(0, lambda f, _: np.savez(f, a=[1], b=[2])), "--array"),
    ],
)
def test_bad_arrays(saved, content, words):
    with pytest.raises(opshift.InputError, match=words):
        read_array(saved(content))


def test_two_whole_numbers_or_a_decimal_comma(saved):
    with pytest.warns(opshift.OpshiftWarning, match="--decimal"):
        assert read_array(saved("1,5\n2,25\n")).tolist() == [[1, 5], [2, 25]]


@pytest.mark.parametrize(
    "content, expected",
    [
        (
            BANNER + "2 2 3\n1 1 1.5D+03\n2 1 3.14-114\n2 2 1.0+100\n",
            [[1500, 0], [3.14e-114, 1e100]],
        ),
        (BANNER + "1 1 1\n1 1 1,5\n", [[1.5]]),
        (BANNER + "2 2 0\n", [[0, 0], [0, 0]]),
        ("\n  " + BANNER.upper() + "%\n\n1 2 2\n1 2 1\n1 2 2\n", [[0, 3]]),
        (SYMMETRIC + "2 2 3\n1 1 4\n2 1 -1\n1 2 -1\n", [[4, -1], [-1, 0]]),
        (SYMMETRIC.replace("real", "pattern") + "2 2 1\n2 1\n", [[0, 1], [1, 0]]),
        (BANNER.replace("coordinate", "array") + "2 2\n1\n2\n3\n4\n", [[1, 3], [2, 4]]),
        ("%%MatrixMarket matrix array integer skew-symmetric\n2 2\n5\n", [[0, -5], [5, 0]]),
        ("1.5 2\n3 4\n", [[1.5, 2], [3, 4]]),
    ],
)
def test_matrices(saved, content, expected):
    assert read_matrix(saved(content)).toarray().tolist() == expected


@pytest.mark.parametrize(
    "content, words",
    [
        (BANNER + "2 2 3\n1 1 1\n2 2 1\n", "line 4: line 2 promises 3 entries, but there are 2"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1\n", "line 4: line 2 promises 1"),
        (BANNER + "2 2 2\n1 1 1\n2 2", "line 4: expected 3 fields"),
        (BANNER + "2 2 1\n1 1 1e", "line 3: '1e'"),
        (BANNER + "2 2 1\n0 1 1\n", "line 3: the indices"),
        (BANNER + "2 2\n", "line 2: expected the size line"),
        (BANNER, "expected the size line"),
        (BANNER.replace("real", "complex"), "line 1: complex"),
        (SYMMETRIC + "2 2 2\n2 1 -1\n1 2 -3\n", r"line 4: entry \(1, 2\) contradicts"),
    ],
)
def test_bad_matrices(saved, content, words):
    with pytest.raises(opshift.InputError, match=words):
        read_matrix(saved(content))


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "dia", "bsr"])
def test_sparse_npz(saved, kind):
    matrix = sp.csr_array([[1.0, 0, 2], [0, 3, 0]])
    assert (read_matrix(saved(npy(matrix.asformat(kind), sp.save_npz))) != matrix).nnz == 0


@pytest.mark.filterwarnings("ignore:The default value for `spmatrix`")  # SciPy's own reader
def test_public_matrix_market_files(data):
    pairs = data / "matrix-market-pairs"
    twins = {name: f"{name}_general" for name in ("array_symmetric", "coordinate_symmetric_row")}
    for name, twin in (
        twins | {"windows_lineendings_nist_ex1_more_freeformat": "nist_ex1"}
    ).items():
        expected = sp.coo_array(scipy.io.mmread(pairs / f"{twin}.mtx")).toarray()
        for file in name, twin:
            np.testing.assert_array_equal(read_matrix(pairs / f"{file}.mtx").toarray(), expected)
    graph = read_graph(data / "graphs" / "Erdos971.mtx")
    assert (len(graph.nodes), len(np.unique(graph.edges))) == (472, 472 - 39)


def zipped(size):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.npy", bytes(size))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "make, options, limit",
    [
        (lambda: BANNER + f"5 5 {10**12}\n1 1 1\n", {}, "max_entries"),
        (lambda: BANNER + f"{10**12} 5 1\n1 1 1\n", {}, "max_entries"),
        (
            lambda: npy([1.0]).replace(b"(1,), }" + b" " * 12, b"(1000000000000,), }"),
            {},
            "max_entries",
        ),
        (lambda: gzip.compress(b"1" * 2**20) * 3000, {}, "max_line"),
        (lambda: gzip.compress(b"1 2\n" * 2**18) * 300, {"max_bytes": 2e8}, "max_bytes"),
        (lambda: zipped(10**6), {"max_bytes": 1e5}, "max_bytes"),
        (lambda: "1.5 2\n3 4\n", {"max_line": 4}, "max_line"),
    ],
)
def test_limits_refuse_in_little_memory(saved, make, options, limit):
    path = saved(make())
    tracemalloc.start()
    with pytest.raises(opshift.InputError, match=f"raise {limit}"):
        read_matrix(path, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
