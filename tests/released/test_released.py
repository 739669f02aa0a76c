"""What was released keeps working. cpp/tests/test_released.cpp does the same for the headers."""

from pathlib import Path

from surface import surface


def test_no_released_name_argument_or_flag_is_lost():
    released = Path(__file__).with_name("released.txt").read_text("utf-8").splitlines()
    assert len(released) > 500
    assert sorted(set(released) - set(surface())) == []
