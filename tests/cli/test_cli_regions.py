"""Regions, sites, currents, layers and gaps, against a dense solver and Circuitscape."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from finite_volumes import Volumes
from numpy.testing import assert_allclose
from opshift import Interval
from opshift._cli import pairs
from opshift.io import read_raster

PLAIN = ["--noise", "gamma:0.2", "--method", "naive", "--samples", 0]
K = np.random.default_rng(0).lognormal(size=(5, 6))
K[1, 2] = np.nan
SITES = np.zeros((5, 6), int)
SITES[0, :2], SITES[3:, 5], SITES[2, 3], SITES[4, 0], SITES[0, 5] = 1, 2, 3, 4, -9


def raster(name, values, corner=100):
    rows, columns = values.shape
    header = f"ncols {columns}\nnrows {rows}\nxllcorner {corner}\nyllcorner 0\ncellsize 30\n"
    cells = np.nan_to_num(values, nan=-9999)
    np.savetxt(name, cells, header=header + "NODATA_value -9999", comments="")
    return name


def written(name):
    return read_raster(name).values.filled(np.nan)


def plain(cli, *words):
    status, out, err = cli("estimate", *words, *PLAIN, "--json")
    assert status == 0, err
    return {name: q["plain"] for name, q in json.loads(out)["quantities"].items()}


def unit_current(k, regions, a, b):
    """The resistance between two cells, and the map of currents."""
    dense = Volumes(k, (30, 30), regions=regions)
    x, _, through = dense.solve({dense.node(b): 0.0}, totals={dense.node(a): 1})
    return x[dense.node(a)], dense.field(through)


@pytest.mark.parametrize(
    "folder, words",
    [
        ("points", ["resistance.asc", "--resistance"]),
        ("regions", ["conductance.asc", "--neighbours", 8]),
    ],
)
def test_circuitscape(cli, data, folder, words):
    folder = data / "landscape" / folder
    flags = ["--sites", folder / "sites.asc", "--closed", "--currents", "c.asc", "--table", "t.csv"]
    plain(cli, folder / words[0], *words[1:], *flags)
    known = pd.read_csv(folder / "expected_resistances.out", sep=" ", index_col=0)
    table, currents = pd.read_csv("t.csv"), written("c.asc")
    assert len(table) == len(known) * (len(known) - 1) / 2
    expected = [known.loc[a, str(b)] for a, b in zip(table["from"], table["to"], strict=True)]
    assert_allclose(table["plain"].replace(np.inf, -1), expected, rtol=1e-5)
    active = ~np.isnan(written(folder / words[0]))
    assert_allclose(currents[active], written(folder / "expected_currents.asc")[active], atol=1e-5)


@pytest.mark.parametrize("merged, models", [("none", 5), ("lake", 5), ("all", 0)])
def test_each_pair_merges_its_own_sites(cli, monkeypatch, merged, models):
    base = np.maximum(SITES, 0) * (merged == "all")
    if merged == "lake":  # it overlaps site 2
        base[3, 3:] = 1
    flags = ["--regions", raster("r.asc", base)] if base.any() else []
    monkeypatch.setattr(pairs, "_MANY_MODELS", 0)  # so that the command says how many it takes
    flags += ["--sites", raster("s.asc", SITES), "--closed", "--currents", "c.asc"]
    found, total = plain(cli, raster("k.asc", K), *flags), 0
    assert list(found) == [f"resistance {a},{b}" for a, b in itertools.combinations("1234", 2)]
    for a, b in itertools.combinations(range(1, 5), 2):
        regions = base.copy()
        for site in a, b:
            regions[site == SITES] = regions[site == SITES].max() or 10 + site
        ends = (tuple(np.argwhere(site == SITES)[0].tolist()) for site in (a, b))
        resistance, currents = unit_current(K, regions, *ends)
        assert found[f"resistance {a},{b}"] == pytest.approx(resistance)
        total += currents
    assert_allclose(written("c.asc"), total, atol=1e-12)
    note = cli("estimate", "k.asc", "--noise", "gamma:0", *flags)[2]
    assert f"{models} pairs take a model each" in note if models else note == ""


def test_lost_sites_spoil_only_their_own_pairs(cli):
    raster("k.asc", np.array([[1, 1, 1, np.nan, 1, 1]]))
    raster("s.asc", np.array([[1, 2, 3, 4, 5, 5]]))
    command = ["estimate", "k.asc", "--noise", "gamma:0.1", "--sites", "s.asc", "--closed"]
    status, out, err = cli(*command, "--table", "t.csv", "--currents", "c.csv")
    assert (status, err) == (0, "") and out.count("no path joins") == 1
    assert "7 of the 10" in out and "without data: 4; sites cut off: 5" in out
    assert "90% low" in out and "Held fixed: nothing" in out and "sum over 10 pairs" in out
    table = pd.read_csv("t.csv", index_col=["from", "to"])
    assert table["plain"][np.isfinite(table["low"])].to_dict() == pytest.approx(
        {(1, 2): 1, (1, 3): 2, (2, 3): 1}
    )
    assert_allclose(pd.read_csv("c.csv")["current"], [2, 3, 2, 0, 0], atol=1e-12)
    assert "without data" in cli(*command, "--value", 4)[2]
    assert "several cells" in cli(*command, "--value", 5)[2]


def test_doubts_about_a_landscape(cli):
    command = ["estimate", raster("k.asc", K), *PLAIN, "--between", "0:0,4:5"]
    _, out, err = cli(*command, "-o", "x.asc")
    assert "--closed" in err and "--currents" in err and "Held fixed: every side" in out
    assert cli(*command, "--closed")[2] == cli(*command, "--boundary", 0)[2] == ""
    many = raster("s.asc", np.repeat(np.arange(1, 6), 6).reshape(5, 6))
    assert "fast way" in cli(*command[:-2], "--closed", "--sites", many)[2]


@pytest.mark.parametrize("per", ["volume", "cell"])
def test_an_aquifer(cli, per):
    rng, layers = np.random.default_rng(1), ([2, 5, 12], 50, 50)
    k, regions, rain = rng.lognormal(size=(3, 4, 5)), np.zeros((3, 4, 5), int), np.zeros((3, 4, 5))
    regions[0, :, 0], regions[:2, 3, 3:], rain[0] = 1, 2, 1e-3
    dense = Volumes(k, layers, (0.1, 1, 1), regions)
    x, taken, through = dense.solve({1: 12.5}, rain, {(2, 1, 3): -9, 2: 4})
    load = np.where(regions == 1, np.nan, rain * (5000 if per == "cell" else 1))
    for name, values in {"k": k, "r": regions, "b": load}.items():
        np.save(name, values)
    model = ["k.npy", "--kind", "field", "--spacing", "2:5:12,50,50", "--anisotropy", "0.1,1,1"]
    model += ["--regions", "r.npy", "--ground", 1, "--closed", "--rhs", "b.npy", "--rhs-per", per]
    model += ["--source-at", "2:1:3=-9,2=4"]
    asked = ["--flow", 1, "--value", 2, "--currents", "c.npy", "-o", "x.csv"]
    found = plain(cli, *model, "--boundary", "1=12.5", *asked)
    assert found == pytest.approx({"flow 1": taken[1], "value 2": x[2]}, rel=1e-9)
    assert_allclose(pd.read_csv("x.csv")["x"], dense.field(x).ravel(), rtol=1e-9)
    assert_allclose(np.load("c.npy"), dense.field(through).ravel(), rtol=1e-7)
    out = cli("solve", *model, *PLAIN[:4], "--boundary", 12.5, "-o", "x.npy")[1]
    assert out.count("Held fixed: the region 1.") == 1
    assert_allclose(np.load("x.npy"), dense.field(x).ravel(), rtol=1e-9)
    assert cli("evaluate", *model, *PLAIN[:2], "--methods", "naive", "--trials", 3)[0] == 0


def test_labels_in_pairs_and_in_the_denoised_field(cli):
    labels = np.maximum(SITES, 0)
    Path("p.csv").write_text("from,to\n1,2\n")
    model = [raster("k.asc", K), "--regions", raster("r.asc", SITES), "--closed"]
    found = plain(cli, *model, "--pairs", "p.csv")
    assert found["resistance 1,2"] == pytest.approx(unit_current(K, labels, (0, 0), (4, 5))[0])
    flags = ["--noise", "gamma:0.01", "--ground", 1, "--denoised", "d.asc", "--method", "posterior"]
    assert cli("estimate", *model, *flags)[0] == 0
    assert_allclose(written("d.asc"), K, rtol=0.05)


def test_a_graphs_currents_and_sources(cli):
    Path("g.csv").write_text("from,to,weight\na,earth,1\na,z,1\nz,earth,1\n")
    flags = ["--ground", "earth", "--source-at", "z=3", "--value", "z", "--currents", "c.csv"]
    assert plain(cli, "g.csv", *flags) == {"value z": pytest.approx(2)}
    currents = pd.read_csv("c.csv", index_col="node")["current"].to_dict()
    assert currents == pytest.approx({"a": 1, "earth": 3, "z": 3})


def test_conductivities_of_layers(cli):
    np.save("k", np.outer([1, 4], np.ones(3)))
    found = plain(cli, "k.npy", "--kind", "field", "--spacing", "3:1,7", "--conductivity", "0,1")
    assert found == pytest.approx({"conductivity 0": 4 / 3.25, "conductivity 1": 7 / 4})
    np.save("k", np.ones((1, 3, 3)))
    assert "leaks" in cli("solve", "k.npy", "--kind", "field", *PLAIN[:4])[2]


def table_of(xs):
    rows = "".join(f"{x},{y},{1 + i + y}\n" for i, x in enumerate(xs) for y in (0, 1))
    Path("k.csv").write_text("x,y,k\n" + rows)
    return ["k.csv", "--kind", "field"]


@pytest.mark.parametrize(
    "xs, spacing, widths, site, cell",
    [
        ([0, 1, 2, 4, 8], [], [1, 1, 1.5, 3, 4], 5.9, 3),
        ([0, 1, 2.3], [], [1, 1.15, 1.3], 1.7, 2),
        ([1, 4.5, 13], ["--spacing", "2:5:12,1"], [2, 5, 12], 2.5, 1),
    ],
)
def test_graded_coordinates(cli, xs, spacing, widths, site, cell):
    Path("s.csv").write_text(f"id,x,y\nwell,{site},1\n")
    Path("b.csv").write_text(f"x,y,q\n{site},1,2\n")
    flags = [*spacing, "--rhs", "b.csv", "--rhs-default", 0, "--rhs-per", "cell", "--no-flow", 1]
    found = plain(cli, *table_of(xs), *flags, "--sites", "s.csv", "--value", "well")
    sides = [(0, "low"), (0, "high")]
    dense = Volumes(1.0 + np.add.outer(range(len(xs)), [0, 1]), (widths, 1), open_sides=sides)
    x = dense.solve(dict.fromkeys(sides, 0.0), totals={(cell, 1): 2})[0]
    assert found["value well"] == pytest.approx(x[cell, 1])


@pytest.mark.parametrize(
    "xs, cells, words",
    [
        ([0, 1, 2, 4, 8], 5, "graded, with"),
        ([0, 4, 6, 7, 8, 10, 14], 7, "graded, with"),
        ([0, 1, 3, 4], 5, "1 absent"),
        ([0, 1, 2, 4, 6, 7, 8], 9, "2 absent"),
        ([0, 1, 2, 9], 10, "6 absent"),
    ],
)
def test_graded_or_absent(cli, xs, cells, words):
    out = cli("solve", *table_of(xs), *PLAIN[:4])[1]
    assert f" {cells} × 2 cells" in out and words in out


def test_missing_cells_conduct(cli):
    k, marks = np.full((8, 8), 2.0), np.zeros((8, 8))
    k[2, 2] = k[5, 4] = k[7] = np.nan
    marks[:7] = 1
    model = [raster("k.asc", k), "--no-flow", 0, "--boundary", "1:low=1", "--flow", "1:high"]
    assert plain(cli, "--missing", *model)["flow 1:high"] == pytest.approx(2)
    found = plain(cli, *model, "--missing-in", raster("m.asc", marks))
    assert found["flow 1:high"] == pytest.approx(2 * 7 / 8)
    assert "--missing" in cli("estimate", *model, *PLAIN)[1]
    rng = np.random.default_rng(0)
    scans = [raster(f"{n}.asc", k * rng.lognormal(0, 0.05, k.shape)) for n in "ab"]
    command = ["estimate", *scans, *model[1:], "--noise", "learn", "--table", "t.csv"]
    assert "no repeat has 10" in cli(*command)[2]
    assert "no repeat" not in cli(*command, "--missing")[2]
    assert pd.read_csv("t.csv")["value"][0] == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(
    "flags, words",
    [
        ("--regions small.asc", "shape (4, 6), but the field has (5, 6)"),
        ("--sites moved.asc", "does not lie on the cells"),
        ("--missing-in moved.asc", "does not lie on the cells"),
        ("--regions k.asc", "a label is a whole number"),
        ("--regions r.asc --ground 7", "--ground names the region 7"),
        ("--regions r.asc --ground river", "whole number"),
        ("--regions r.asc --ground 1 --source-at 0:1=2", "held fixed"),
        ("--regions r.asc --currents r.asc", "would overwrite"),
        ("--ground 1", "without --regions"),
        ("--anisotropy 1,-2", "--anisotropy holds -2"),
        ("--spacing 1:2,1", "each of the 5 cells"),
        ("--source-at 0:0", "NODE=TOTAL"),
        ("--conductivity x", "an axis is"),
        ("--table t.csv", "nothing to write"),
        ("--rhs-per cell", "needs --rhs"),
    ],
)
def test_bad_input(cli, flags, words):
    raster("r.asc", SITES), raster("small.asc", SITES[1:]), raster("moved.asc", SITES, 130)
    status, _, err = cli("estimate", raster("k.asc", K), *PLAIN, "--boundary", 1, *flags.split())
    assert status == 1 and words in err


def test_thousands_are_written_out(cli):
    text = "1170 (90% interval 995 to 1380); the plain solve gives 1.2e+06"
    assert str(Interval(1171.3, 995.2, 1384, 100, 1.2e6, 0.9)) == text
    assert str(Interval(5, 1, np.inf, 1, 4, 0.9)).startswith("5 (90% interval 1 to inf)")
    flags = ["--noise", "gamma:0.2", "--closed", "--source-at", "0:0=30,4:5=-30", "--seed", 0]
    status, out, _ = cli("estimate", raster("k.asc", K / 1000), *flags, "--between", "0:0,4:5")
    assert status == 0 and "e+0" not in out
