"""The order of a trajectory's rows, from its column of times, and rows of units."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import pytest

CYCLE = list("abc" * 14)  # a reaches b in one step, or in two if the rows are read backwards
DAY, MINUTE = timedelta(days=1), timedelta(minutes=1)
FORMS = [
    *((form, DAY) for form in ("%Y-%m-%d", "%Y/%m/%d", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%Y")),
    *((form, DAY) for form in ("%d-%b-%y", '"%B %d, %Y"', "%a %d %b %Y", "%d %b")),
    *((form, MINUTE) for form in ("%H:%M", "%I:%M:%S %p", "%d/%m/%Y %H:%M", "%Y-%m-%dT%H:%MZ")),
    ("%Y-%m", timedelta(days=30.44)),
]


def passage(cli, rows, header="time,state", *more):
    Path("t.csv").write_text("\n".join([header, *rows]) + "\n")
    flags = ["--kind", "trajectory", "--ground", "b", "--rhs", "ones", "--value", "a", "--json"]
    status, out, err = cli("estimate", "t.csv", *flags, "--method", "naive", "--samples", 0, *more)
    assert status == 0, err
    return json.loads(out)["quantities"]["value a"]["plain"], err


def timed(form, step):
    start = datetime(2020, 1, 15, 23, 40)
    return [f"{start + k * step:{form}},{state}" for k, state in enumerate(CYCLE)]


@pytest.mark.parametrize("form, step", FORMS)
def test_either_order_gives_the_same_chain(cli, form, step):
    rows = timed(form, step)
    found, err = passage(cli, rows)
    assert found == pytest.approx(1) and "warning" not in err
    found, err = passage(cli, rows[::-1])
    assert found == pytest.approx(1) and "the last row is taken first" in err
    assert "line 8: time jumps here" in passage(cli, rows[:6] + rows[12:])[1]


def test_a_change_of_time_zone_is_no_disorder(cli):
    clocks = "02:00+02:00", "02:30+02:00", "02:00+01:00", "02:30+01:00"
    for day in "2020-10-25T", "25.10.2020 ":
        rows = [f"{day}{clock},{state}" for clock, state in zip(clocks, CYCLE, strict=False)]
        assert "warning" not in passage(cli, rows)[1]


@pytest.mark.parametrize(
    "times, words",
    [
        (["03/01/2020", "02/02/2020", "01/03/2020"], "may rise or fall"),
        (["3 Okt 2020", "2 Okt 2020", "1 Okt 2020"], "cannot be read as times"),
        (["2020/01/02", "2020/01/01", "2020/01/03"], "does not rise, but"),
    ],
)
def test_a_doubtful_order_is_kept_with_a_warning(cli, times, words):
    found, err = passage(cli, map(",".join, zip(times, "cab", strict=True)))
    assert found == pytest.approx(1) and words in err


def test_times_under_other_names(cli):
    rows = timed("%Y/%m/%d,%H:%M", DAY)
    for header in "date,time,state", "when,at,state":
        assert "warning" not in passage(cli, rows, header, "--run", "none")[1]
        assert "falls" in passage(cli, rows[::-1], header, "--run", "none")[1]


@pytest.mark.parametrize("units", ["-,-", "s,-", "[s],[-]", "(d),", "days,class"])
def test_a_row_of_units_is_no_state(cli, units):
    found, err = passage(cli, [units, *(f"{k},{state}" for k, state in enumerate(CYCLE))])
    assert found == pytest.approx(1) and "42 frames" in err and "row of units" in err


def test_a_dash_that_recurs_is_a_state(cli):
    assert "units" not in passage(cli, list("-ab-ab"), "state")[1]
    assert "units" in passage(cli, list("-abab"), "state")[1]
