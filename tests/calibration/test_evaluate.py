import csv
import json
import re
from pathlib import Path

import matplotlib
import numpy as np
import opshift
import pytest
from opshift import methods, noise, plot
from reference import GROUNDED, R, write_graph

matplotlib.use("agg")


@pytest.mark.parametrize("moment", [np.eye(5), R])
def test_naive_errors_match_enumeration(moment):
    score = opshift.evaluate(GROUNDED.model, "naive", trials=2000, second_moment=moment, rng=0)[
        "naive"
    ]
    plain = np.linalg.inv(GROUNDED.observed)
    for norm, value, stderr in (
        (np.eye(5), score.l2_error, score.l2_stderr),
        (GROUNDED.observed, score.energy_error, score.energy_stderr),
    ):
        exact = GROUNDED.errors(norm, moment=moment)[0] / np.trace(plain @ norm @ plain @ moment)
        assert abs(value - exact) < 4 * stderr < 0.2 * exact


def test_closed_form_errors_on_a_tree():
    star = opshift.GraphModel(
        [(0, leaf) for leaf in range(1, 200)], noise=noise.TwoPoint(0.5), ground=0
    )
    table = opshift.evaluate(star, ["naive", "es"], trials=200, rng=0)
    for name, exact in ("naive", 5 / 9), ("es", 0.2):
        assert abs(table[name].energy_error - exact) < 4 * table[name].energy_stderr < 0.02


def test_energy_errors_survive_extreme_contrast():
    chain = opshift.GraphModel(
        [(0, 1), (1, 2), (2, 3)], [1e-12, 1e12, 1], noise=noise.TwoPoint(0.5), ground=0
    )
    score = opshift.evaluate(chain, "naive", trials=300, rng=0)["naive"]
    assert abs(score.energy_error - 5 / 9) < 4 * score.energy_stderr < 0.2


def test_methods_share_observations_and_threads_change_nothing():
    twins = {"a": "es", "b": methods.EnergyShift()}
    one, three = (
        opshift.evaluate(GROUNDED.model, twins, trials=12, rng=1, threads=n) for n in (1, 3)
    )
    assert one["a"] == one["b"] == three["a"]


def test_exports_keep_names_as_text():
    table = opshift.evaluate(GROUNDED.model, {"=1+1": "es", "<b>_|&": "naive"}, trials=5, rng=0)
    rows = list(csv.DictReader(table.to_csv().splitlines()))
    assert rows[0]["method"] == "'=1+1"
    assert float(rows[0]["energy_error"]) == table["=1+1"].energy_error
    assert json.loads(table.to_json())["methods"]["=1+1"]["l2_error"] == table["=1+1"].l2_error
    assert "<td>&lt;b&gt;_|&amp;</td>" in table._repr_html_()
    assert r"\textless{}b\textgreater{}\_\textbar{}\& &" in table.to_latex()
    assert r"| &lt;b&gt;\_\|&amp; |" in table.to_markdown()
    assert re.search(r"=1\+1 +[\d.]+ ± [\d.]+", str(table))


def test_warnings_come_once_and_the_bar_only_on_request(capsys):
    chain = opshift.GridModel(60, noise=noise.Gamma(0.45))
    with pytest.warns(opshift.SeriesRangeWarning, match="es-t-h:2, in 6 of 6 trials") as caught:
        opshift.evaluate(chain, ["es-t-h:2"], trials=6, rng=0)
    assert len(caught) == 1 and capsys.readouterr().err == ""
    opshift.evaluate(chain, ["naive"], trials=6, rng=0, progress=True)
    assert "/6" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options, words",
    [
        ({"trials": 1}, "trials is 1"),
        ({"methods": []}, "empty"),
        ({"seed": 3}, "the seed is rng"),
        ({"methods": ["es", "es"]}, "two of one name"),
    ],
)
def test_bad_evaluations(options, words):
    with pytest.raises(opshift.InputError, match=words):
        opshift.evaluate(GROUNDED.model, **options)


def test_pictures_show_the_numbers():
    table = opshift.evaluate(GROUNDED.model, trials=5, rng=0)
    widths = [bar.get_width() for bar in plot.errors(table).axes[1].patches]
    assert widths == [100 * score.energy_error for score in table.values()]
    report = opshift.shift(GROUNDED.model, "es-tr:5", samples=500, rng=0).report
    assert plot.samples(report).axes[0].lines[0].get_ydata()[-1] == report.beta
    assert list(plot.orders([report]).axes[0].lines[0].get_xdata()) == [1, 2, 3, 4, 5]
    x = np.arange(12.0)
    line, sheet = (opshift.GridModel(shape, noise=noise.Gamma(0.1)) for shape in (12, (3, 4)))
    assert len(plot.solutions(line, {"truth": x, "es": x}).axes[0].lines) == 2
    difference = plot.solutions(sheet, {"truth": x, "es": 3 * x}).axes[3].images[0].get_array()
    np.testing.assert_array_equal(difference, 2 * x.reshape(3, 4))
    plot.plt.close("all")


def test_evaluate_on_the_command_line(cli):
    write_graph()
    flags = ["--noise", "two-point:0.5", "--ground", "0", "--seed", "0", "--trials", "9"]
    status, out, _ = cli(
        "evaluate", "g.edges", *flags, "--methods", "naive,es", "-o", "t.md", "--plot", "t.png"
    )
    table = opshift.evaluate(GROUNDED.model, ["naive", "es"], trials=9, rng=0)
    assert (status, out) == (0, f"{table}\n")
    assert Path("t.md").read_text("utf-8") == table.to_markdown()
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_line_says_when_the_other_norm_gets_worse(cli):
    Path("ring.edges").write_text(
        "".join(f"{i} {(i + k) % 400}\n" for i in range(400) for k in (1, 2, 3))
    )
    ground = ",".join(map(str, range(0, 400, 200)))
    Path("ring.edges").write_text(
        Path("ring.edges").read_text() + "".join(f"{i} {1000 + i}\n" for i in range(400))
    )
    flags = ["--noise", "two-point:0.6", "--ground", ground, "--seed", "0", "--samples", "200"]
    assert (
        "L2 error is predicted to get worse"
        in cli("solve", "ring.edges", *flags, "--second-moment", "white")[2]
    )
    assert cli("solve", "ring.edges", *flags, "--method", "gs", "--plot", "b.svg")[2] == ""


@pytest.mark.parametrize("problem", ["P1", "P2", "P4", "P5"])
def test_reproduce_meets_the_published_rows(cli, request, problem):
    folder = ["--data", request.getfixturevalue("data")] if problem in ("P4", "P5") else []
    status, out, _ = cli("reproduce", problem, "--trials", "40", *folder)
    rows = re.findall(r"^(?:naive|gs|es|es-t-.:\d) (.*)", out, re.M)
    assert status == 0 and len(rows) == 8
    for row in rows:
        pairs = np.array(re.findall(r"([\d.]+) ± ([\d.]+)", row), dtype=float)
        for ours, theirs in pairs[:2], pairs[2:]:
            assert abs(ours[0] - theirs[0]) < 2 * np.hypot(ours[1], theirs[1])  # 4σ
