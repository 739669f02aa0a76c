import json
import re
from pathlib import Path

import numpy as np
import opshift
import pytest
import scipy.sparse as sp
from reference import GROUNDED, write_graph
from scipy.sparse.linalg import cg

SOLVE = ["solve", "g.edges", "--noise", "two-point:0.5", "--ground", "0", "--seed", "4"]


@pytest.mark.parametrize("separator", [" ", ",", "\t", ", "])
def test_solve_writes_what_python_gives(cli, separator):
    write_graph(separator)
    Path("b.txt").write_text("1\n2\n3\n4\n5\n")
    status, out, _ = cli(
        *SOLVE, "--rhs", "b.txt", "-o", "x.csv", "--json", "--second-moment", "white"
    )
    inverse = opshift.shift(GROUNDED.model, rng=4)
    assert status == 0 and json.loads(out)["beta"] == inverse.report.beta
    assert Path("x.csv").read_text().startswith("node,x\n1,")
    written = np.loadtxt("x.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(written[:, 1], inverse @ np.arange(1.0, 6))
    cli(*SOLVE, "--rhs", "b.txt", "-o", "x.npy")
    fitted = opshift.solve(GROUNDED.model, np.arange(1.0, 6), rng=4)
    np.testing.assert_array_equal(np.load("x.npy"), fitted)


@pytest.mark.parametrize("name", ["food-weighted", "company-weighted", "food"])
def test_page_graphs_match_scipy(cli, data, name):
    path = data / "graphs" / f"fb-pages-{name}.edges"
    ground = [1, 60, 100, 127, 200]
    flags = ["--noise", "two-point:0.5", "--ground", "1,60,100,127,200", "--seed", "0", "--json"]
    status, out, _ = cli("solve", path, *flags, "--rhs", "ones", "-o", "x.csv")
    assert status == 0
    table = np.loadtxt(path.read_text().replace(",", " ").splitlines())
    weights = table[:, 2] if table.shape[1] == 3 else np.ones(len(table))
    ends = table[:, :2].astype(int).T
    adjacency = sp.csr_array((weights, ends), shape=(ends.max() + 1,) * 2)
    free = np.setdiff1d(ends, ground)
    matrix = sp.csr_array(sp.csgraph.laplacian(adjacency + adjacency.T))[free][:, free]
    plain, failed = cg(
        matrix, np.ones(len(free)), rtol=1e-11, M=sp.diags_array(1 / matrix.diagonal())
    )
    nodes, x = np.loadtxt("x.csv", delimiter=",", skiprows=1).T
    assert not failed and (nodes == free).all()
    np.testing.assert_allclose(x, (1 - json.loads(out)["beta"]) * plain, rtol=1e-7)


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--noise", "pink:1"], "--noise is 'pink:1'"),
        (["--noise", "two-point:2"], "negative"),
        (["--ground", "17"], "node 17"),
        (["--rhs-key", "bus"], "needs --rhs FILE"),
        (["--rhs", "absent.txt"], "absent.txt: No such file"),
        (["--method", "best"], "method is 'best'"),
    ],
)
def test_errors_are_one_line(cli, flags, words):
    write_graph()
    status, out, err = cli(*SOLVE, *flags, "-o", "x.csv")
    assert (status, out, err.count("\n")) == (1, "", 1) and words in err
    assert not Path("x.csv").exists()


def test_the_demo_finds_the_flow(cli):
    status, out, _ = cli("demo", "--plot", "demo.png")
    value, _, low, high, plain = map(
        float, re.findall(r"\d+\.?\d*", re.search("flow is .*", out)[0])
    )
    truth = float(re.search(r"true flow is (.*)\.", out)[1])
    assert status == 0 and low < truth < high and abs(value - truth) < 0.1 * abs(plain - truth)
    assert Path("demo.png").stat().st_size > 10_000
