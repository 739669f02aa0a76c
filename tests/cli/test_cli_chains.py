"""The flags of chains, and `opshift stationary`, against dense algebra."""

import json
from pathlib import Path

import numpy as np
import opshift
import pandas as pd
import pytest

COUNTS = np.array([[30, 10, 0], [12, 20, 8], [5, 9, 11]])
P = COUNTS / COUNTS.sum(axis=1, keepdims=True)
RUN = ["--samples", 16, "--seed", 0]


def save(name, counts):
    pd.DataFrame(counts, list("abc"), list("abc")).to_csv(name)
    return name


def found(cli, *words, field="plain"):
    status, out, err = cli(*words, *RUN, "--json")
    assert status == 0, err
    return [quantity[field] for quantity in json.loads(out)["quantities"].values()]


def test_the_stationary_distribution(cli):
    shares = np.linalg.matrix_power(P, 500)[0]
    asked = "stationary", save("c.csv", COUNTS), "--value", "a", "--set", "b,c", "-o", "x.csv"
    assert found(cli, *asked) == pytest.approx([shares[0], shares[1:].sum()])
    x = pd.read_csv("x.csv", index_col="node")
    assert x["x"].sum() == pytest.approx(1) and (x["low"] < shares).all()


def test_its_picture(cli):
    pytest.importorskip("opshift.plot")
    assert cli("stationary", save("c.csv", COUNTS), "--plot", "x.png")[0] == 0
    assert Path("x.png").stat().st_size


def test_pagerank_with_restarts(cli):
    Path("r.csv").write_text("node,weight\nc,3\na,1\n")
    ranks = np.linalg.solve(np.eye(3) - 0.8 * P.T, 0.2 * np.array([0.25, 0, 0.75]))
    asked = "stationary", save("c.csv", COUNTS), "--discount", 0.8, "--restart", "r.csv"
    assert "--restart-default 0" in cli(*asked)[2]
    assert found(cli, *asked, "--restart-default", 0, "--value", "a,b,c") == pytest.approx(ranks)


def test_detailed_balance(cli):
    both, rows, x = COUNTS + COUNTS.T, COUNTS.sum(axis=1), np.ones(3)
    for _ in range(2000):
        x = (both / np.add.outer(rows / x, rows / x)).sum(axis=1)
    asked = "stationary", save("c.csv", COUNTS), "--reversible", "--value", "a,b,c"
    assert found(cli, *asked) == pytest.approx(x / x.sum(), rel=1e-5)


@pytest.mark.parametrize("further", ["b,z,1\n", "z,a,1\nz,z,1\nb,y,1\ny,y,1\nb,x,1\nx,x,1\n"])
def test_the_largest_set(cli, further):
    Path("c.csv").write_text("from,to,n\na,a,6\na,b,2\nb,a,4\nb,b,4\n" + further)
    assert "(--largest-set)" in cli("stationary", "c.csv")[2]
    asked = "stationary", "c.csv", "--largest-set", "--value", "a"
    assert found(cli, *asked) == pytest.approx([2 / 3])
    assert "were dropped" in cli(*asked)[2]


@pytest.mark.parametrize("possible, pairs", [("listed", 8), ("all", 9), ("p.csv", 9)])
def test_possible_steps(cli, possible, pairs):
    Path("p.csv").write_text("next_state,state\nc,a\n")
    asked = save("c.csv", COUNTS), "--kind", "markov", "--discount", 0.5, "--possible", possible
    assert f"{pairs} parameters" in cli("solve", *asked, *RUN)[1]


def test_periods_of_counts(cli):
    periods = np.random.default_rng(0).poisson(COUNTS, (4, 3, 3)) / 2
    periods[0, 2, 0] = 0
    rows = [("abc"[j], "abc"[i], t, periods[t, i, j]) for t, i, j in np.argwhere(periods)]
    pd.DataFrame(rows, columns=["dest", "origin", "week", "n"]).to_csv("long.csv", index=False)
    files = [save(f"{t}.csv", counts) for t, counts in enumerate(periods)]
    total = periods.sum(axis=0)
    share = np.linalg.matrix_power(total / total.sum(axis=1, keepdims=True), 500)[0, 0]
    mean, law = opshift.noise.learn(list(periods))
    chain, a = opshift.MarkovModel(mean, noise=law), {"a": [0]}
    low = opshift.stationary(chain, quantities=a, samples=16, rng=0)["a"].low
    for given in files, ["long.csv", "--repeats", "week"]:
        asked = "stationary", *given, "--noise", "learn", "--value", "a"
        assert found(cli, *asked) == pytest.approx([share])
        assert found(cli, *asked, field="low") == pytest.approx([low])
        assert "steps go from" in cli(*asked)[1]


def test_several_trajectories_and_the_unit_of_time(cli):
    runs = [[0, 0, 0, 1, 1], [0, 1, 0, 1]]  # at lag 2, 0 stays twice and leaves twice
    np.savetxt("a.txt", runs[0], "%d")
    np.save("b.npy", runs[1])
    np.savez("both.npz", *runs)
    flags = "--kind", "trajectory", "--lag", 2, "--ground", 1, "--rhs", "ones", "--value", 0
    for files in ["a.txt", "b.npy"], ["both.npz"]:
        assert found(cli, "estimate", *files, *flags) == pytest.approx([2])
    assert "One step is 2 frames" in cli("estimate", "both.npz", *flags)[1]
    assert json.loads(cli("estimate", "both.npz", *flags, "--json")[1])["lag"] == 2
    for lag in 1, 2:
        chain = opshift.MarkovModel.from_trajectories(runs, lag=lag, ground=1)
        assert ("frames" in str(opshift.estimate(chain, [1], samples=0))) == (lag > 1)


def test_a_place_with_two_values(cli):
    asked = "estimate", save("c.csv", COUNTS), "--kind", "markov", "--ground", "a,c", *RUN
    status, _, err = cli(*asked, "--boundary", "c=0,c=1")
    assert status == 0 and "gives c both 0 and 1" in err
    assert "both" not in cli(*asked, "--boundary", "c=1,c=1")[2]


@pytest.mark.parametrize(
    "words, message",
    [
        ("c.csv --lag 2", "--lag does not apply to a chain of counts"),
        ("c.csv --noise learn", "one period of counts"),
        ("c.csv c.csv", "need --noise learn"),
        ("c.csv --restart w.txt", "--restart needs a --discount"),
        ("c.csv --discount 2", "(--discount) is 2"),
        ("c.csv --set a,q", "'q'"),
        ("w.txt --kind trajectory --lag 0", "(--lag) is 0"),
        ("w.txt --kind trajectory --lag 9", "(--lag) 9"),
        ("w.txt --kind trajectory --noise learn", "--noise does not apply to a trajectory"),
    ],
)
def test_mistakes(cli, words, message):
    save("c.csv", COUNTS)
    Path("w.txt").write_text("0\n1\n0\n")
    status, _, err = cli("stationary", *words.split())
    assert status == 1 and message in err and err.count("\n") == 1


def test_a_jump_in_time_is_pointed_out(cli):
    Path("t.csv").write_text("time,state\n0,a\n1,b\n2,b\n500,a\n501,a\n502,b\n503,a\n")
    status, _, errors = cli("stationary", "t.csv", "--kind", "trajectory", "--samples", 0)
    assert status == 0 and "line 5" in errors and "jumps" in errors
