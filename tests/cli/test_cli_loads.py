"""`opshift estimate` with several columns in --rhs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from opshift.io import read_raster

RUN = ["--noise", "gamma:0.2", "--samples", 8, "--seed", 0]
GRAPH = ["estimate", "g.csv", "--ground", 0, "--rhs", "r.csv", *RUN]
FIELD = ["estimate", "k.asc", "--rhs", "wells.csv", "--rhs-default", 0, "--boundary", 1, *RUN]
HEADER = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n"


@pytest.fixture(autouse=True)
def _inputs(cli):
    Path("g.csv").write_text("a,b,w\n0,1,1\n1,2,2\n")
    Path("r.csv").write_text("node,day,night\n1,1,0\n2,0,3\n")
    Path("k.asc").write_text(HEADER + "1 2 3 4\n2 -9 1 2\n3 1 2 2\n")
    Path("wells.csv").write_text("i,j,day,night\n0,0,1,0\n2,2,0,3\n")


def run(cli, *words):
    status, out, err = cli(*words)
    assert status == 0, err
    return out


def test_each_load_has_its_own_columns_rows_and_currents(cli):
    asked = [*GRAPH, "--method", "naive", "--flow", 0, "--value", "1,2", "--between", "1,2"]
    out = run(cli, *asked, "-o", "x.csv", "--table", "t.csv", "--currents", "c.csv")
    x, currents, table = (pd.read_csv(f"{name}.csv", index_col=0) for name in "xct")
    assert list(x) == ["x_day", "low_day", "high_day", "x_night", "low_night", "high_night"]
    assert_allclose(x[["x_day", "x_night"]], [[1, 3], [1, 4.5]])
    assert_allclose(currents[["current_day", "current_night"]], [[1, 3], [1, 3], [0, 3]], atol=1e-9)
    expected = {"flow 0[0]": 1, "flow 0[1]": 3, "resistance 1,2": 0.5}
    expected |= {"value 1[0]": 1, "value 1[1]": 3, "value 2[0]": 1, "value 2[1]": 4.5}
    assert table["plain"].to_dict() == pytest.approx(expected)
    assert all(name in out for name in expected) and "[1] is load night" in out
    found = json.loads(run(cli, *asked, "--json"))["quantities"]
    assert found["value 2"]["plain"] == pytest.approx([1, 4.5])


@pytest.mark.parametrize("command", [GRAPH, FIELD])
@pytest.mark.parametrize("ending", ["csv", "npy"])
def test_a_loads_columns_are_those_that_it_gets_alone(cli, command, ending):
    def written(*more):
        run(cli, *command, *more, "-o", f"x.{ending}", "--currents", f"c.{ending}")
        if ending == "npy":
            return np.load("x.npy"), np.load("c.npy")
        return [pd.read_csv(f"{n}.csv").filter(regex="^(x|low|high|current)").values for n in "xc"]

    x, currents = written()
    for k, load in enumerate(["day", "night"]):
        alone, own_currents = written("--rhs-columns", load)
        assert_allclose(x[:, 3 * k : 3 * k + 3], alone, rtol=1e-6)
        assert_allclose(currents[:, k], own_currents.ravel(), atol=1e-9)


def test_a_raster_gets_a_file_for_each_load(cli):
    run(cli, *FIELD, "-o", "x.asc", "--currents", "c.asc")
    run(cli, *FIELD, "--rhs-columns", "night", "-o", "y.asc", "--currents", "d.asc")
    for names in ("x_night", "y"), ("x_high_night", "y_high"), ("c_current_night", "d"):
        assert_allclose(*(read_raster(f"{n}.asc").values.filled(np.nan) for n in names), rtol=1e-6)
    status, _, err = cli(*FIELD, "-o", "z.asc", "--denoised", "z_low_night.asc")
    assert status != 0 and "would overwrite" in err


def test_a_picture_of_several_loads_is_refused_before_any_work(cli):
    status, _, err = cli(*GRAPH, "--plot", "p.png", "--save", "s.npz")
    assert status != 0 and "--rhs-columns" in err and not Path("s.npz").exists()


@pytest.mark.parametrize("command", ["estimate", "solve"])
def test_loads_that_would_pass_for_one_field_are_refused(cli, command):
    Path("k.asc").write_text(HEADER + "1 2 3 -9\n-9 -9 -9 -9\n-9 -9 -9 -9\n")
    Path("wells.csv").write_text("i,j,p,q,r,s\n0,0,1,2,3,4\n")
    status, _, err = cli(command, *FIELD[1:])
    assert status != 0 and "4 loads for 3 unknowns" in err
