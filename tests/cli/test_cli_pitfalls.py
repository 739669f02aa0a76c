"""Sites, triangles of matrices, left-over files, and refusals that come before the work."""

import errno
import json
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import opshift
import pytest
from opshift import _core
from opshift._cli import estimate
from opshift._output.atomic import replacing
from opshift.io import read_graph

NAIVE = ["--noise", "gamma:0.2", "--method", "naive"]
PLAIN = [*NAIVE, "--samples", 0]


def row(name, cells):
    header = f"ncols {len(cells.split())}\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
    return written(name, f"{header}NODATA_value -9999\n{cells}\n")


def written(name, text):
    Path(name).write_text(text)
    return name


def plain(cli, *words):
    status, out, err = cli("estimate", *words, *PLAIN, "--json")
    assert status == 0, err
    return {name: q["plain"] for name, q in json.loads(out)["quantities"].items()}


def test_commas_in_names_lose_no_pair(cli):
    sites = written("s.csv", 'id,i,j\n"a,b",0,0\nc,0,1\na,0,2\n"b,c",0,4\n')
    found = plain(cli, row("k.asc", "1 1 1 1 1"), "--closed", "--sites", sites)
    assert len(found) == 6
    assert [found['resistance "a,b",c'], found['resistance a,"b,c"']] == pytest.approx([1, 2])


@pytest.mark.parametrize("gap", ["-9999", "0"])
@pytest.mark.parametrize("sites", ["s.asc", "s.csv"])
def test_a_site_without_data_joins_its_region(cli, sites, gap):
    row("s.asc", "1 0 0 0 2")
    written("s.csv", "id,i,j\n1,0,0\n2,0,4\n")
    flags = ["--closed", "--sites", sites, "--regions", row("r.asc", "0 0 7 7 7")]
    found = plain(cli, row("k.asc", f"1 1 1 1 {gap}"), *flags)
    assert found == pytest.approx({"resistance 1,2": 2})


@pytest.mark.parametrize(
    "text, zeros",
    [
        (",0,1,2,3\n0,0,2,0,5\n1,,0,3,0\n2,,,0,4\n3,,,,0\n", False),
        (",a,b,c,d\na,,,,\nb,2,,,\nc,0,3,,\nd,5,0,4,\n", False),
        (",a,b,c,d\na,0\nb,2,0\nc,0,3,0\nd,5,0,4,0\n", False),
        ("0,2,0,5\n,0,3,0\n,,0,4\n,,,0\n", False),
        ("0\n2 0\n0 3 0\n5 0 4 0\n", False),
        (",a,b,c,d\na,0,2,0,5\nb,0,0,3,0\nc,0,0,0,4\nd,0,0,0,0\n", True),
        ("0,2,0,5\n0,0,3,0\n0,0,0,4\n0,0,0,0\n", True),
        ("0,0,0,0\n2,0,0,0\n0,3,0,0\n5,0,4,0\n", True),
    ],
)
def test_one_triangle_of_an_adjacency_matrix(saved, recwarn, text, zeros):
    graph = read_graph(saved(text))
    ends = np.sort(np.searchsorted(graph.nodes, graph.edges)).tolist()
    found = dict(zip(map(tuple, ends), graph.weights, strict=True))
    assert found == {(0, 1): 2, (0, 3): 5, (1, 2): 3, (2, 3): 4}
    assert ["only zeros" in str(warning.message) for warning in recwarn] == [True] * zeros


def test_a_triangle_of_three_may_be_an_edge_list(saved):
    with pytest.warns(opshift.OpshiftWarning, match="one triangle"):
        assert read_graph(saved("0,1,2\n0,0,3\n0,0,0\n")).weights[0] == 2


def test_a_row_of_units_is_no_edge(saved):
    with pytest.warns(opshift.OpshiftWarning, match="row of units"):
        assert read_graph(saved("from,to\n-,-\n1,2\n2,3\n")).edges.tolist() == [[1, 2], [2, 3]]


def test_files_of_an_earlier_run_are_named_and_kept(cli):
    command = ["estimate", row("k.asc", "1 2 3"), *NAIVE, "--rhs", "ones", "-o", "x.asc"]
    written("x_mine.asc", "")
    for _ in range(2):
        assert "did not write" not in cli(*command, "--samples", 16)[2]
    before = Path("x_low.asc").read_text()
    assert "did not write x_high.asc, x_low.asc;" in cli(*command, "--samples", 0)[2]
    assert Path("x_low.asc").read_text() == before


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--spacing", "1:2:3:4:5"], "has 1 × 3 cells; give one size, or one for each axis"),
        (["--spacing", "1,1:2"], "axis 1 takes one width, or one for each of the 3 cells"),
        (["--denoised", "d.csv"], "--method naive denoises nothing"),
    ],
)
def test_refusals_before_the_work(cli, monkeypatch, flags, words):
    monkeypatch.delattr(estimate, "estimate")
    assert words in cli("estimate", row("k.asc", "1 2 3"), *NAIVE, "--rhs", "ones", *flags)[2]


def test_a_failed_write_gives_its_cause(tmp_path):
    with pytest.raises(OSError, match=r"9 requested.*x\.npy"), replacing(tmp_path / "x.npy"):
        raise OSError("9 requested and 3 written")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk(cli):
    Path("x.npy").symlink_to("/dev/full")
    err = cli("solve", row("k.asc", "1 2 3"), *NAIVE, "-o", "x.npy")[2]
    assert f"x.npy: {os.strerror(errno.ENOSPC)}" in err


def test_what_cannot_fit_is_refused_at_once(cli, monkeypatch):
    monkeypatch.setattr(_core, "free_memory", lambda: 3e9)
    np.save("k.npy", np.ones((100, 100)))
    np.save("s.npy", np.arange(1, 10_001).reshape(100, 100))
    err = cli("estimate", "k.npy", "--kind", "field", *PLAIN, "--sites", "s.npy")[2]
    assert "49,995,000 pairs would need" in err and "--pairs" in err
    for kind, header, rows in (
        ("graph", "from,to,t,w", (f"{k},{k + 1},{k},2" for k in range(12_000))),
        ("field", "i,j,t,w", (f"{k // 100},{k % 100},{k},2" for k in range(12_000))),
    ):
        written("long.csv", "\n".join([header, *rows]))
        err = cli("solve", "long.csv", "--kind", kind, "--noise", "learn", "--repeats", "t")[2]
        assert "12,000 repeats of 12,000" in err and "many rows share" in err


def test_control_characters_leave_an_svg_well_formed(cli):
    pytest.importorskip("matplotlib")
    written("e.csv", "from,to,w\na\x01,b\x1b,1\nb\x1b,c,2\n")
    written("s.csv", "id,i,j\na\x01,0,0\nb,0,2\n")
    for flags in (
        ["e.csv", "--ground", "c", "--rhs", "ones"],
        ["e.csv", "--floating", "--between", "a\x01,c"],
        [row("k.asc", "1 2 3"), "--closed", "--sites", "s.csv"],
    ):
        assert cli("estimate", *flags, *PLAIN, "--plot", "p.svg")[0] == 0
        ElementTree.parse("p.svg")


def test_a_map_ignores_the_default_origin():
    plt = pytest.importorskip("matplotlib.pyplot")
    from opshift import plot

    model = opshift.GridModel.from_cells([[1, 2], [5, 9]], noise=opshift.noise.Gamma(0.1))
    solution = opshift.estimate(model, np.ones((2, 2)), method="naive", samples=0)
    pixels = []
    for origin in "upper", "lower":
        with plt.rc_context({"image.origin": origin}):
            figure = plot.currents(solution, [(0, 0)])
            figure.canvas.draw()
        pixels.append(np.array(figure.canvas.buffer_rgba()))
        plt.close(figure)
    assert np.array_equal(*pixels)
