"""Counts and trajectories as users hold them, in Python and in files."""

import io
import json
from pathlib import Path

import numpy as np
import opshift
import pandas as pd
import pytest
from opshift import MarkovModel, OpshiftWarning, noise

TABLE = "s,1,2,3\n0,2,2,0\n1,1,2,1\n2,1,1,3\n"
COUNTS = np.array([[0, 2, 2, 0], [0, 1, 2, 1], [0, 1, 1, 3]])
STEPS = np.linalg.solve(np.eye(3) - (COUNTS / COUNTS.sum(1)[:, None])[:, :3], np.ones(3))
PAIRS = np.repeat(np.argwhere(COUNTS), COUNTS[COUNTS > 0], axis=0)
MARGINS = pd.crosstab(*PAIRS.T, margins=True)
WALK = [0, 1, 1, 0, 2, 1, 0, 0, 1, 2]  # to 2: t0 = 1 + t0 / 4 + t1 / 2, t1 = 1 + t0 / 2 + t1 / 4


def steps(chain):
    x = opshift.solve(chain, np.ones(chain.size), "naive")
    return x[np.argsort(chain.nodes)]


def seen(chain):
    pairs = zip(chain.edges.tolist(), chain.parameters, strict=True)
    return {tuple(edge): count for edge, count in pairs if count}


def frame(text=TABLE):
    return pd.read_csv(io.StringIO(text), index_col=0)


@pytest.fixture
def ask(cli):
    """The plain passage time from a state, and standard error."""

    def run(text, *flags, kind="markov", start=0, ground=3):
        if isinstance(text, np.ndarray):
            np.save(name := "in.npy", text)
        else:
            Path(name := "in.csv").write_bytes(text.encode())
        asked = "--ground", ground, "--rhs", "ones", "--value", start, "--samples", 0, "--json"
        status, out, err = cli("estimate", name, "--kind", kind, *asked, *flags)
        return None if status else json.loads(out)["quantities"][f"value {start}"]["plain"], err

    return run


@pytest.mark.parametrize(
    "table",
    [
        frame(),
        frame().rename(columns=int),
        frame().rename(columns=int).set_axis(pd.RangeIndex(3, name="s")),
        frame().iloc[::-1, [2, 0, 1]],
        frame().assign(Total=frame().sum(axis=1)),
        MARGINS,
        MARGINS.drop(columns="All"),
        MARGINS.rename(index={"All": "Sum"}),
    ],
)
def test_cross_tables_align_and_lose_their_totals(table, ask):
    assert steps(MarkovModel(table, ground=3)) == pytest.approx(STEPS)
    value, err = ask(table.to_csv())
    assert value == pytest.approx(STEPS[0]) and "warning" not in err
    assert "from each row's state to each column's" in err


def test_an_order_of_nodes_and_axes_that_are_named():
    chain = MarkovModel(frame(), nodes=[3, 2, 1, 0], ground=3)
    assert chain.nodes.tolist() == [2, 1, 0] and steps(chain) == pytest.approx(STEPS)
    turned = pd.crosstab(PAIRS[:, 1], PAIRS[:, 0], rownames=["to"], colnames=["from"])
    assert steps(MarkovModel(turned, ground=3)) == pytest.approx(STEPS)


@pytest.mark.parametrize(
    "header",
    ["destination,origin", "to_state,from_state", "next_state,state", "to,from", "State,PrevState"],
)
@pytest.mark.parametrize("names", [np.arange(4), np.array(list("abcd"))])
def test_the_names_of_columns_give_the_direction(header, names, ask):
    end, start = header.split(",")
    table = pd.DataFrame(names[PAIRS[:, ::-1]], columns=[end, start])
    assert steps(MarkovModel.from_edges(table, ground=names[3])) == pytest.approx(STEPS)
    for saved in table, table.value_counts().reset_index():
        value, err = ask(saved.to_csv(index=False), start=names[0], ground=names[3])
        assert value == pytest.approx(STEPS[0]) and f"from column {start} to column {end}" in err


def test_lists_that_resemble_tables_stay_lists(ask):
    listed = pd.DataFrame(np.c_[np.argwhere(COUNTS), COUNTS[COUNTS > 0]])
    assert ask(listed.to_csv())[0] == pytest.approx(STEPS[0])
    assert "from column 1 to column 2" in ask(listed.to_csv(index=False, header=False))[1]
    value, err = ask("start,0,5\n0,3,2\n", start="start")
    assert value == pytest.approx(2) and "read as a list" in err


SQUARE = np.array([[3.0, 1, 0], [1, 2, 1], [1, 1, 2]])
SUMMED = np.pad(SQUARE, (0, 1))
SUMMED[3] = SUMMED.sum(axis=0)
SUMMED[:, 3] = SUMMED.sum(axis=1)


@pytest.mark.parametrize(
    "values, labels, words",
    [
        (SQUARE / 4, "abc", "probabilities.*Counts are needed"),
        (np.full((3, 3), 0.33), "abc", "every row sums to 1"),
        (SQUARE.T / 4, "abc", "every column sums to 1"),
        (SUMMED, ["a", "b", "c", "Gesamt"], "Gesamt is taken for a state.*totals"),
        (SQUARE, ["a", "b", "All"], "All is taken for a state"),
        (SQUARE, ["a", "b", "NA"], "'NA' is taken for a state"),
    ],
)
def test_doubtful_counts_run_with_a_warning(values, labels, words, ask):
    table = pd.DataFrame(values, list(labels), list(labels))
    with pytest.warns(OpshiftWarning, match=words) as caught:
        assert MarkovModel(table, ground="b").size == len(labels) - 1
    value, err = ask(table.to_csv(), start="a", ground="b")
    assert value and str(caught[0].message) in err


def test_rows_that_may_be_labelled_or_turned(ask):
    with pytest.warns(OpshiftWarning, match="name the index"):
        assert MarkovModel(pd.DataFrame(SQUARE, columns=[1, 2, 3]), ground=3).size == 2
    assert "transpose the table" in ask(TABLE.replace("s", "to"))[1]


def test_a_learned_law_follows_the_labels():
    rng = np.random.default_rng(0)
    periods = rng.poisson(rng.gamma(3, 10, (6, 4, 4))) + 1.0
    tables = [pd.DataFrame(p, list("abcd"), list("abcd"))[list("cadb")] for p in periods]
    mean, law = noise.learn([table.assign(All=table.sum(axis=1)) for table in tables])
    chain = MarkovModel(mean, noise=law, ground="d", nodes=[*"abcd", "All"])
    plain, same = noise.learn(list(periods))
    expected = MarkovModel(plain, noise=same, ground=3)
    np.testing.assert_array_equal(chain.noise._table, expected.noise._table)
    with pytest.warns(OpshiftWarning, match="another order"):
        MarkovModel(mean.iloc[::-1], noise=law, ground="d")


BROKEN = np.array([0, 1, 1, -1, 0, 0, 1, 0])


@pytest.mark.parametrize(
    "given, gaps",
    [
        (BROKEN, -1),
        (BROKEN.tolist(), [-1, 9]),
        (np.ma.masked_less(BROKEN, 0), None),
        (list(np.ma.masked_less(BROKEN, 0)), None),
        (np.where(BROKEN < 0, np.nan, BROKEN), None),
        ([None if state < 0 else state for state in BROKEN], None),
        (pd.Series(BROKEN, dtype="Int64").mask(BROKEN < 0), None),
        (BROKEN[:, None], -1),
        ([BROKEN[:3, None], BROKEN[4:, None], [np.nan]], None),
        (pd.DataFrame({"state": BROKEN}), -1),
    ],
)
def test_no_step_crosses_a_gap(given, gaps):
    chain = MarkovModel.from_trajectories(given, gaps=gaps, discount=0.5)
    assert seen(chain) == {(0, 0): 1, (0, 1): 2, (1, 0): 1, (1, 1): 1}
    chain = MarkovModel.from_trajectories(given, gaps=gaps, lag=2, ground=1)
    assert seen(chain) == {(0, 0): 0.5, (0, 1): 1}


@pytest.mark.parametrize("walk, mark", [([0, 1, -1, 0, 1], -1), (["0", "a", "NA", "0", "a"], "NA")])
def test_marks_of_unassigned_frames(walk, mark, ask):
    with pytest.warns(OpshiftWarning, match=f"gaps={mark!r}"):
        assert mark in MarkovModel.from_trajectories(walk, discount=0.5).nodes
    assert MarkovModel.from_trajectories(walk, discount=0.5, gaps=[]).size == 3
    assert MarkovModel.from_trajectories(walk, ground=walk[1], gaps=mark).size == 1
    text, options = "\n".join(map(str, walk)), {"kind": "trajectory", "ground": walk[1]}
    assert f"(--gaps {mark})" in ask(text, **options)[1]
    assert "1 frame without a state" in ask(text, "--gaps", mark, **options)[1]
    assert "warning" not in ask(text, "--gaps", "", **options)[1]


def test_negative_states_are_ordinary():
    assert MarkovModel.from_trajectories([-2, -1, 0, -1, -2], discount=0.5).size == 3


def test_strings_that_may_be_trajectories(ask):
    with pytest.warns(OpshiftWarning, match=r"list\(text\)"):
        MarkovModel.from_trajectories(["pqrrz", "pqsz"], ground="pqsz")
    MarkovModel.from_trajectories([["pqrrz", "pqsz"]], ground="pqsz")
    err = ask("pqrrz\npqsz\n", kind="trajectory", start="pqrrz", ground="pqsz")[1]
    assert "is taken for one state" in err


def lines(form, header="", states=WALK):
    return header + "".join(form.format(s=s, t=t) for t, s in enumerate(states))


@pytest.mark.parametrize(
    "saved",
    [
        lines("{s}\n"),
        lines("{s}\r\n", "\ufeffstate\r\n"),
        lines("{s}\n\n"),
        lines("{s:.18e}\n", "# dtraj\n"),
        lines("{s} "),
        lines("{t},{s}\n", ",0\n"),
        lines("{t},5;{s}\n", "Time (ps);Cluster\n"),
        lines("x,{t},{s},0.5\n", "run,frame,state,energy\n"),
        lines("a,{s}\nb,{s}\n", "episode,where\n"),
        lines("{s}\n") + "NaN\n0\nNA\n0\n\n0\n",
        np.array(WALK, np.uint8),
        np.array([*WALK, np.nan, 0])[:, None],
        np.array([WALK, WALK]),
    ],
)
def test_trajectory_files(saved, ask):
    value, err = ask(saved, kind="trajectory", ground=2)
    assert value == pytest.approx(4) and "warning" not in err


@pytest.mark.parametrize("header", ["", "state\n"])
def test_names_with_spaces(header, ask):
    text = lines("{s}\n", header, np.array(["New York", "Boston", "Salem"])[WALK])
    assert ask(text, kind="trajectory", start="New York", ground="Salem")[0] == pytest.approx(4)


@pytest.mark.parametrize(
    "saved, words",
    [
        (lines("1,{s}\n", "mouse,state\n"), "--run none"),
        (lines("{t} {s}\n"), "--state"),
        (lines("{s}.5\n"), "not a whole number"),
        (lines("{t},{s}\n", "frame,state\n") + "0,1\n", "line 12: frame does not rise"),
        ("weather\nsun\nrain\nsun\nsun\n", "(--header)"),
        ("state\n0\n1\nstate\n1\n2\n", "line 4: the header 'state' occurs again"),
        ("state\n", "no data"),
        ("0\n\uff11\n2\n", "digits 0 to 9"),
        (np.zeros((2, 2, 2)), "shape (2, 2, 2)"),
    ],
)
def test_trajectory_files_that_are_refused(saved, words, ask):
    value, err = ask(saved, kind="trajectory", ground=2)
    assert value is None and words in err


def test_repeated_strings_and_totals_with_an_order():
    with pytest.warns(opshift.OpshiftWarning, match="each string"):
        MarkovModel.from_trajectories(["pqrrz", "pqsz", "pqsz"])
    table = pd.crosstab(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 0]), margins=True)
    chain = MarkovModel(table, nodes=[1, 0], ground=0)
    assert chain.nodes.tolist() == [1] and chain.matrix().toarray().item() == 1
