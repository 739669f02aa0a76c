import json
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import fields
import networkx as nx
import numpy as np
import opshift
import pytest
import truths
from opshift import GraphModel, GridModel, estimate, noise, plot
from opshift.quantities import Flow, Linear, Resistance, Value
from reference import EDGES, WEIGHTS, laplacian

GAMMA, DROP = fields.GAMMA, {(0, "low"): 1.0}
FIELD = truths.smooth_field((20, 24), 4)
ROCK = GridModel.from_cells(FIELD, noise=GAMMA, no_flow=[1]).draw(0)
ASKED = {"out": Flow((0, "high")), "r": Resistance((2, 3), (15, 20)), "x": Value((9, 9))}


def plainly(model, b=None, **question):
    return estimate(model, b, method="naive", samples=0, **question)


def test_flows_and_resistances_match_dense_algebra_and_networkx():
    edges, weights = [*EDGES, [0, 5]], [*WEIGHTS, 0.7]  # the last joins two grounded nodes
    model = GraphModel(edges, weights, noise=GAMMA, ground=[0, 5], decay=0.3)
    b, full = np.array([1.0, -2, 0, 3]), laplacian(edges, weights)
    inner = full[1:5, 1:5] + 0.3 * np.eye(4)
    x = np.r_[2, np.linalg.solve(inner, b - full[1:5, [0, 5]] @ [2, -1]), -1]
    asked = [
        Flow(0),
        Flow(5),
        Flow([0, 5]),
        Value(3),
        Value(5),
        Linear(b),
        Resistance(1, 4),
        np.max,
    ]
    found = plainly(model, b, boundary=[2, -1], quantities=asked)
    out, current = -full @ x, np.array([1, 0, 0, -1])
    resistance = current @ np.linalg.solve(inner, current)
    expected = [out[0], out[5], out[0] + out[5], x[3], -1, b @ x[1:5], resistance, x[1:5].max()]
    for column in "value", "plain":
        assert found.to_pandas()[column].tolist() == pytest.approx(expected)
    assert found.low is None and np.isnan(found["Flow(where=0)"].low)

    graph = nx.les_miserables_graph()
    pairs = {(a, b): Resistance(a, b) for a in list(graph)[:4] for b in list(graph)[40:45]}
    for held in {"floating": True}, {"ground": "Myriel"}:
        found = plainly(GraphModel.from_networkx(graph, noise=GAMMA, **held), quantities=pairs)
        for pair in pairs:
            exact = nx.resistance_distance(graph, *pair, weight="weight", invert_weight=False)
            assert found[pair].value == pytest.approx(exact)


def test_flows_are_physical():
    bar = GridModel.from_cells(
        np.full((4, 5, 6), 3.0), noise=GAMMA, spacing=(2, 0.5, 7), no_flow=[1, 2]
    )
    assert plainly(bar, boundary=DROP, quantities={"f": Flow((0, "high"))})[
        "f"
    ].value == pytest.approx(3 * 2.5 * 42 / 8)
    wire = GridModel.from_cells(np.full(9, 2.0), noise=GAMMA, spacing=3, no_flow=[0], floating=True)
    assert plainly(wire, quantities={"r": Resistance(1, 7)})["r"].value == pytest.approx(18 / 2)
    mesh = fields.mesh(np.full((3, 3), 2.0))
    assert plainly(
        mesh, np.ones(4), quantities={"f": Flow([n for n in range(16) if n not in mesh.nodes])}
    )["f"].value == pytest.approx(4)

    leaky = GridModel.from_cells(FIELD, noise=GAMMA, spacing=(2, 3), decay=1e-3).draw(0)
    sides = {side: Flow(side) for side in ((0, "low"), (0, "high"), 1)}
    found = estimate(leaky, np.full((20, 24), 1e-3), boundary=DROP, quantities=sides, rng=0)
    leaving = sum(q.value for q in found.quantities.values()) + 6 * 1e-3 * found.x.sum()
    assert leaving == pytest.approx(6 * 1e-3 * 480, rel=1e-4)  # the samples' solves are not exact


def test_a_strong_edge_at_the_boundary_does_not_magnify_the_solves_errors():
    field = np.vstack([np.full((1, 24), 1e9), FIELD, np.full((1, 24), 1e9)])
    model = GridModel.from_cells(field, noise=GAMMA, no_flow=[1]).draw(0)
    found = estimate(
        model, boundary=DROP, quantities={"in": Flow((0, "low")), "out": Flow((0, "high"))}, rng=0
    )
    assert found["in"].value == pytest.approx(-found["out"].value, rel=1e-5)
    assert found["in"].low == pytest.approx(-found["out"].high, rel=1e-5)
    assert found["out"].std < 0.05 * found["out"].value


def test_tiny_flows_and_values_are_not_lost_in_rounding():
    series = GraphModel([[0, 1], [1, 2], [2, 3]], [1e12, 1e-12, 1e12], noise=GAMMA, ground=[0, 3])
    for high, low in (0, 3), (3, 0):
        asked = {"in": Flow(high), "out": Flow(low)}
        found = estimate(series, boundary={high: 1}, quantities=asked, rng=0)
        assert [-1e12 * found["in"].plain, 1e12 * found["out"].plain] == pytest.approx([1, 1])
        assert found["in"].low / found["out"].high == pytest.approx(-1, rel=1e-3)
    leaky = GridModel(60, noise=GAMMA, decay=1)
    exact = np.linalg.solve(leaky.matrix().toarray(), np.eye(60)[0])
    np.testing.assert_allclose(plainly(leaky, boundary=DROP).x, exact)


def test_threads_executors_solvers_and_units_change_nothing():
    def run(model=ROCK, **options):
        found = estimate(model, boundary=DROP, quantities=ASKED, rng=3, **options)
        return np.r_[found.to_pandas().values.ravel(), found.low.ravel(), found.x.ravel()]

    first = run(threads=1)
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(2) as processes:
        for options in {"threads": 5}, {"executor": threads}, {"executor": processes}:
            np.testing.assert_array_equal(run(**options), first)
        by_blend = run(method="blend", samples=20)
        np.testing.assert_array_equal(run(method="blend", samples=20, executor=threads), by_blend)
    np.testing.assert_allclose(run(solver="amg"), first, rtol=0.01, atol=1e-4)
    units = np.r_[[1e-15] * 5, [1e15] * 5, np.ones(len(first) - 10)]
    np.testing.assert_allclose(
        run(ROCK.with_parameters(1e-15 * ROCK.parameters)), units * first, rtol=1e-6
    )


def test_sampling_stops_when_the_widths_are_known():
    def count(**options):
        return estimate(ROCK, boundary=DROP, quantities=ASKED, rng=0, **options).report.samples

    assert count() <= 48 and 200 <= count(rtol=0.05) <= 400 and count(samples=21) == 21
    with pytest.warns(opshift.SampleLimitWarning, match="widths"):
        assert count(rtol=0.01, max_samples=16) == 16
    with pytest.raises(opshift.CancelledError):
        count(samples=10**9, progress=lambda now: now.samples < 40)


def test_what_has_no_noise_has_no_width():
    exact = estimate(
        GridModel.from_cells(FIELD, noise=noise.Gamma(0)), boundary=DROP, quantities=ASKED
    )
    assert (exact.low == exact.high).all() and exact["out"].low == exact["out"].plain
    level = estimate(ROCK, boundary=2.5, quantities=ASKED, rng=0)
    assert (level.low == 2.5).all() and (level.high == 2.5).all() and level["out"].high == 0


def test_zero_counts_need_no_decay():
    model = GraphModel([(0, 1), (1, 2)], [4, 0], noise=noise.Poisson(), ground=0)
    found = estimate(model, [1, 1], quantities={"r": Resistance(0, 2)}, rng=0)
    assert found.plain is None and found["r"].low > 0 and "plain solve fails" in str(found)


def test_a_solution_shows_itself():
    found = estimate(ROCK, boundary=DROP, quantities=ASKED, level=0.8, rng=0)
    flow = found["out"]
    assert found.x.shape == found.std.shape == (20, 24) and (found.low <= found.x).all()
    assert (
        f"out is {flow}." in str(found)
        and "80% interval" in str(flow)
        and "posterior" in str(found)
    )
    assert "<td>out</td>" in found._repr_html_()
    assert json.loads(found.to_json())["quantities"]["out"]["low"] == flow.low
    assert found.to_pandas().loc["out", "plain"] == flow.plain
    assert found.unknowns_to_pandas().loc[(9, 9), "high"] == pytest.approx(found["x"].high)
    assert pickle.loads(pickle.dumps(found))["out"] == flow
    assert len(plot.solution(found).axes) == 7
    for model in (
        GridModel((4, 5, 6), noise=GAMMA),
        GridModel(9, noise=GAMMA),
        truths.tree(1, GAMMA),
    ):
        assert plot.solution(estimate(model.draw(0), np.ones(model.size), rng=0)).axes
    plot.plt.close("all")


APART = GraphModel([("a", "b"), ("c", "d")], noise=GAMMA, ground=["a", "c"])


@pytest.mark.parametrize(
    "model, arguments, words",
    [
        (APART, {"quantities": Resistance("a", "c")}, "between a and c: both are grounded"),
        (APART, {"quantities": Value("e")}, "names node 'e'"),
        (APART, {"quantities": Flow("b")}, "node b, which is not grounded"),
        (ROCK, {"quantities": Flow((0, "top"))}, "a side is"),
        (ROCK, {"quantities": Flow((1, "low"))}, "no-flow side"),
        (ROCK, {"quantities": Value((20, 0))}, "from 0 to 19"),
        (ROCK, {"quantities": [3]}, "quantities holds 3"),
        (ROCK, {"quantities": lambda x: x}, "one number"),
        (ROCK, {"level": 90}, "level is 90"),
        (ROCK, {"samples": 1}, "two or more"),
        (ROCK, {"b": np.ones((480, 0))}, "at least one right-hand side"),
    ],
)
def test_mistakes_show_before_the_long_work(model, arguments, words):
    with pytest.raises(opshift.InputError, match=words):
        estimate(model, **{"samples": 10**9} | arguments)


def test_the_command_line_on_a_field(cli):
    np.savetxt("k.csv", ROCK.parameters.reshape(20, 24), delimiter=",")
    Path("pairs.csv").write_text("i1,j1,i2,j2\n2,3,15,20\n")
    rock = ["k.csv", "--kind", "field", "--noise", "gamma:0.4", "--no-flow", 1, "--seed", 0]
    asked = ["--flow", "0:high", "--pairs", "pairs.csv", "--value", "9:9", "--boundary", "0:low=1"]
    status, out, _ = cli("estimate", *rock, *asked, "--json", "-o", "x.csv", "--plot", "x.png")
    expected = estimate(ROCK, boundary=DROP, quantities=ASKED, rng=0)
    assert status == 0 and Path("x.csv").read_text().startswith("i,j,x,low,high\n")
    found = json.loads(out)["quantities"]
    assert list(found) == ["flow 0:high", "resistance 2:3,15:20", "value 9:9"]
    assert [q["low"] for q in found.values()] == expected.to_pandas()["low"].tolist()
    assert (np.loadtxt("x.csv", delimiter=",", skiprows=1)[:, 4] == expected.high.ravel()).all()
    cli("solve", *rock, "--boundary", "3,0:low=1", "--method", "naive", "-o", "x.npy")
    plain = opshift.solve(ROCK, np.zeros(480), "naive", boundary={0: 3} | DROP)
    np.testing.assert_allclose(np.load("x.npy"), plain)
    assert "nothing to estimate" in cli("estimate", *rock)[2]


def test_the_command_line_on_a_graph_with_negative_labels(cli):
    Path("g.csv").write_text("-1,1,2\n1,2,2\n2,0,1\n")
    graph = ["g.csv", "--noise", "gamma:0", "--ground", "-1,0"]
    out = cli("estimate", *graph, "--boundary", "-1=4", "--flow", 0, "--between", "-1,1")[1]
    assert "flow 0 is 2 " in out and "resistance -1,1 is 0.375 " in out
