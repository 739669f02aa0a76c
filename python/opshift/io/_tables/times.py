"""A table's column of times: dates and clock times as people write them, and their order."""

import functools
import re
import warnings
from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ..._convert.arrays import Floats
from .._text.numbers import is_number
from .table import Table

Runs = list[NDArray[np.intp]]  # each run's rows

_DAY = 86400  # seconds
_LONG = 1.5  # a step of more than this many usual steps is a jump
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK = re.compile(
    r"t?(?P<hour>\d{1,6}):(?P<minute>\d\d)(:(?P<second>\d\d))?([.,](?P<fraction>\d+))?\s*"
    r"((?P<half>[ap])\.?m\.?)?\s*(z|utc|gmt)?\s*((?P<hours>[-+]\d\d):?(?P<minutes>\d\d)?)?"
)
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_ORDERS = ("ymd", "dmy", "mdy", "ym", "my", "dm", "md")  # of year, month and day


def _seconds(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    zone = clock["hours"] or "+0"
    ahead = 60 * int(zone) + int(zone[0] + (clock["minutes"] or "0"))
    seconds = float(f"{clock['second'] or 0}.{clock['fraction'] or 0}")
    return 60 * (60 * hour + int(clock["minute"]) - ahead) + seconds


def _day(text: str, order: str) -> int:
    """The day's number. Raises ValueError unless the text is a date with its parts in `order`."""
    words = re.findall(r"(\d+|[^\W\d]+)(?:st|nd|rd|th)?", _WEEKDAY.sub("", text))
    parts = {"y": "2000", "d": "1"} | dict(zip(order, words, strict=True))
    year, month, day = (parts[key] for key in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or (month.isdigit() and len(month) > 2):
        raise ValueError(text)
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as POSIX has it
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
    return date(century + int(year), number, int(day)).toordinal()


def _calendar(texts: list[str]) -> tuple[list[Floats], bool]:
    """The seconds under each order of day, month and year that fits, and whether dates occur."""
    if all(map(_ISO.match, texts)):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # NumPy warns when it converts a time zone
                moments = np.array(texts, "datetime64[us]")
            return [(moments - moments[0]) / np.timedelta64(1, "s")], True
        except ValueError:
            pass
    dates, seconds = [], np.zeros(len(texts))
    for k, text in enumerate(map(str.lower, texts)):
        if clock := _CLOCK.search(text):
            text, seconds[k] = f"{text[: clock.start()]} {text[clock.end() :]}", _seconds(clock)
        elif not text or re.fullmatch(r"[-+]?\d*[.,]?\d*", text):
            return [], False
        dates.append(text.strip())
    if not any(dates):
        return [seconds], False
    readings, day = [], functools.cache(_day)
    for order in _ORDERS:
        try:
            days = np.array([day(text, order) for text in dates], float)
        except ValueError:
            continue
        readings.append(_DAY * (days - days[0]) + seconds)
    return readings, True


def _between(times: Floats, runs: Runs) -> Floats:
    return np.concatenate([np.diff(times[rows]) for rows in runs])


def _calendar_steps(table: Table, column: int, runs: Runs) -> list[Floats]:
    """The steps from row to row, for each way to read the column as dates or clock times."""
    texts, codes = table.distinct([column])
    readings, dated = _calendar(texts)
    steps = [_between(times[codes[:, 0]], runs) for times in readings]
    if steps and not dated and readings[0].max() < _DAY:  # a clock may pass midnight
        steps.append(_DAY / 2 - (_DAY / 2 - steps[0]) % _DAY)
    return steps


def _falls(steps: Floats) -> bool:
    return bool((steps <= 0).all() and steps.any())


def _jumps(steps: Floats) -> NDArray[np.bool_]:
    sizes = np.abs(steps)
    return np.asarray(sizes > _LONG * (np.median(sizes[sizes > 0]) if sizes.any() else 0))


def in_order(table: Table, column: int, runs: Runs) -> Runs:
    """The runs, turned round if their dates come newest first. Other disorder is reported."""
    name, texts = table.describe([column]), table.distinct([column])[0]
    readings, exact = _calendar_steps(table, column, runs), all(map(_ISO.match, texts))
    if numeric := not readings and all(map(is_number, texts)):
        readings, exact = [_between(table.numbers([column])[:, 0], runs)], True
    if not readings:
        table.source.warn(
            f"{name} cannot be read as times, so the rows are taken in their order, oldest first; "
            "to have that checked, write every time as a number or such as 2020-01-31 14:30"
        )
        return runs
    ends = np.concatenate([rows[1:] for rows in runs])
    rising = [steps for steps in readings if (steps > 0 if exact else steps >= 0).all()]
    falling = [] if numeric else list(filter(_falls, readings))
    remedy = "sort the rows by it, or name the column of runs with --run"
    if rising and falling:
        table.source.warn(
            f"{name} may rise or fall, depending on how {texts[0]!r} is read; the rows are taken "
            "in their order. To settle it, write such as 2020-01-31 14:30"
        )
    elif falling:
        table.source.warn(f"{name} does not rise but falls, so the last row is taken first")
        runs = [rows[::-1] for rows in runs]
    elif not rising and exact:
        raise table.error(int(ends[readings[0] <= 0][0]), f"{name} does not rise; {remedy}")
    elif not rising:
        table.source.warn(f"{name} does not rise, but the rows are taken in their order; {remedy}")
        return runs
    if (long := min(map(_jumps, rising or falling), key=np.count_nonzero)).any():
        elsewhere = f", and in {long.sum()} places in all" if long.sum() > 1 else ""
        table.source.warn(
            f"{name} jumps here{elsewhere}, but each row is taken for one step; put an empty state "
            "in each gap, or name the runs with --run",
            table.line_number(int(ends[long][0])),
        )
    return runs


def doubt_order(table: Table, columns: Sequence[int], named: Sequence[int], runs: Runs) -> None:
    """Warns if one of these columns holds times that fall. Numbers count only in those `named`."""
    for column in columns:
        readings = _calendar_steps(table, column, runs)
        if not readings and column in named and (whole := table.integers([column])) is not None:
            readings = [_between(whole[:, 0].astype(float), runs)]
        if any(map(_falls, readings)):
            table.source.warn(
                f"{table.describe([column])} falls, but the rows are taken in their order; if the "
                "newest comes first, sort them"
            )
            return
