"""Files of every version of the format open for ever, and faulty files are refused.

Never write the files in saved/ again: they stand for those that users have kept.
"""

import inspect
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import opshift
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from opshift import InputError
from opshift._results.saved import _NUMBERS

KEPT = Path(__file__).with_name("saved")
GRID = KEPT / "v1_grid.npz"


def assert_as_saved(interval, limit, expected):
    """`expected` is what the solution in memory gave, before it was saved."""
    found = interval.value, interval.low, interval.high, interval.cdf(limit)
    assert_allclose(found, expected, atol=1e-8)


def test_a_grid_of_version_1():
    """Two strips, of the cells 1, 2, 4 and 2, 2, 2, under a drop of 1 and with a wall between."""
    found = opshift.load(GRID)
    assert found["flow"].plain == pytest.approx(1 / 1.75 + 1 / 1.5)
    assert_as_saved(found["flow"], 1.25, [1.287926737, 1.125351574, 1.482591333, 0.341247559])
    assert_allclose(found.plain, [[5 / 7, 2 / 7, 1 / 14], [np.nan] * 3, [5 / 6, 1 / 2, 1 / 6]])
    assert found.x.dims == ("y", "x") and found.x.y.attrs == {"units": "m"}
    assert found.low.x.values.tolist() == [10, 11, 12]
    assert found.unknowns_to_pandas()["plain"][2, 1] == pytest.approx(0.5)
    assert "Held fixed: the sides 1:low, 1:high." in str(found)
    assert (found.level, found.report.samples, found.report.seed) == (0.9, 16, 1)


def test_a_graph_of_version_1():
    """The path a, b, c has the weights 1 and 2, and d and e lie apart. A unit flows from a to c."""
    found = opshift.load(KEPT / "v1_graph.npz")
    assert list(found.quantities) == [1, "1", ("a", "d")]
    assert_allclose([q.plain for q in found.quantities.values()], [1, 1.5, np.inf])
    assert_as_saved(found["1"], 1.4, [1.467071369, 1.135698424, 1.936940687, 0.355005365])
    assert found.x.index.tolist() == list("cbade") and found.x.index.name == "site"
    assert found.plain["a"] - found.plain["c"] == pytest.approx(1.5)
    assert_allclose(found[1].currents[list("abcde")], [1, 1, 0, 0, 0], atol=1e-12)
    assert found.unknowns_to_pandas()["x"].to_dict() == found.x.to_dict()
    assert any("infinite" in warning for warning in found.report.warnings)


def test_several_loads_of_version_1():
    """A path from the ground has the weights 2 and 4. Its loads are 1 at node 1, and 2 at 2."""
    found = opshift.load(KEPT / "v1_loads.npz")
    assert_allclose(found.plain, [[0.5, 1], [0.5, 1.5]])
    assert found.x.columns[1] == ("wet", pd.Timestamp("2024-01-02", tz="UTC"))
    assert_as_saved(found["end"][1], 1.4, [1.467071369, 1.135698422, 1.936940689, 0.355005367])
    assert_allclose(found["table"].plain, [[2, 4, 6], [4, 8, 12]])
    assert found.unknowns_to_pandas()["plain"][1, 1] == pytest.approx(1)
    assert found.points.tolist() == [[0, 1], [2, 3]]


@pytest.mark.parametrize("path", sorted(KEPT.glob("*.npz")), ids=lambda path: path.stem)
def test_numpy_alone_reads_the_same(path):
    found = opshift.load(path)
    with np.load(path) as file:
        header = json.loads(file["header"].tobytes(), parse_constant=pytest.fail)
        for name in "x", "low", "high", "std", "plain", "currents", "parameters":
            assert_array_equal(file[name], getattr(found, name))
    assert len(header["quantities"]) == len(found.quantities)


def test_every_field_of_an_interval_has_a_place_in_the_file():
    assert set(_NUMBERS.values()) == set(inspect.signature(opshift.Interval).parameters)


def rewritten(change=lambda header: None, write=np.savez, **members):
    """The grid's file with another header, and other members. None removes one."""
    with np.load(GRID) as file:
        arrays = dict(file)
    change(header := json.loads(arrays["header"].tobytes()))
    arrays |= {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)} | members
    write(stream := io.BytesIO(), **{k: v for k, v in arrays.items() if v is not None})
    return stream.getvalue()


def with_raw_x(shape, size, packing=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO(rewritten(x=None))
    with zipfile.ZipFile(stream, "a", packing) as file, file.open("x.npy", "w") as x:
        start = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(x, start)
        x.write(bytes(size))
    return stream.getvalue()


FAULTS = {
    "it is empty": lambda: b"",
    "it is not a .npz file": lambda: b"x,low,high\n1,2,3\n",
    "it is cut short": lambda: GRID.read_bytes()[:-30],
    "not a result that opshift saved": lambda: rewritten(header=None),
    "its header is not JSON": lambda: rewritten(header=np.arange(4.0)),
    "does not state the format": lambda: rewritten(lambda h: h.update(format="other")),
    "version 2, .* upgrade opshift": lambda: rewritten(lambda h: h.update(version=2), x=None),
    "its version is '1'": lambda: rewritten(lambda h: h.update(version="1")),
    "member 'low' is missing": lambda: rewritten(low=None),
    "member 'x' is pickled": lambda: rewritten(x=np.array([{}])),
    "member 'x' claims the shape": lambda: with_raw_x((10**12,), 72),
    "its members claim": lambda: with_raw_x((10**7,), 8 * 10**7),
    "other than deflate": lambda: with_raw_x((3, 3), 72, zipfile.ZIP_BZIP2),
    "header lacks 'notes'": lambda: rewritten(lambda h: h.pop("notes")),
    "std is not an array of numbers": lambda: rewritten(std=np.full((3, 3), "a")),
    "does not fit the unknowns": lambda: rewritten(**{"unknowns/positions": np.arange(6) - 1}),
    "labels do not fit": lambda: rewritten(lambda h: h["unknowns"].update(grid=[2, 2])),
    "the low of quantity 'flow'": lambda: rewritten(lambda h: h["quantities"][0].update(low="1")),
    "two quantities": lambda: rewritten(lambda h: h["quantities"].extend(h["quantities"])),
    "no value that": lambda: rewritten(lambda h: h["quantities"][0].update(name={"new": 1})),
    "level is 90": lambda: rewritten(lambda h: h.update(level=90)),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_file_is_named_with_its_cause(saved, cause):
    path = saved(FAULTS[cause]())
    with pytest.raises(InputError, match=cause) as caught:
        opshift.load(path)
    assert str(caught.value).startswith(f"{path}: ")


def test_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.npz"):
        opshift.load(tmp_path / "absent.npz")


def whole(found):
    return found.to_json(), found.currents.values.tobytes(), found.x.values.tobytes(), str(found)


def test_damage_anywhere_is_refused_or_harmless(saved):
    data, expected = GRID.read_bytes(), whole(opshift.load(GRID))
    for at in range(0, len(data), 23):
        try:
            found = opshift.load(saved(data[:at] + bytes([data[at] ^ 0x11]) + data[at + 1 :]))
        except InputError:
            continue
        assert whole(found) == expected


def test_compression_and_unknown_keys_change_nothing(saved):
    def add(header):
        for part in header, header["report"], header["notes"], header["quantities"][0]:
            part["later"] = {"new": 1}

    found = opshift.load(saved(rewritten(add, np.savez_compressed, later=np.ones(2))))
    assert whole(found) == whole(opshift.load(GRID))
