"""A column of times as seconds: plain numbers, Unix times, spreadsheet days, dates or clocks."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import datetime

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.readers.text.values import SECONDS, Column, is_missing, is_number

_DAY_S = 86_400
_STAMP = re.compile(
    r"(?:(?P<date>\w.{4,30}?)[\st_,-]{1,3})?"
    r"(?P<h>\d{1,2})(?P<mark>[:.-])(?P<m>[0-5]\d)(?:(?P=mark)(?P<s>[0-5]\d|60))?"
    r"(?P<fraction>[.,]\d{1,12})? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?"
)
_DATES = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y%m%d"),
    *("%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%d %b %y", "%a %d %b %Y"),
)
_UNIX_S = (1e9, 4e9)  # 2001 to 2096
_SPREADSHEET_DAYS = (36_526, 55_000)  # 2000 to 2050
_SLOWEST_STEP = 20
"""Bare numbers this far apart are as likely to be milliseconds as seconds."""


def seconds(column: Column, unit: str | None, notes: list[str]) -> FloatArray:
    """Each cell's time from an arbitrary start, or NaN where it is missing."""
    start = [cell for cell in column.cells[:200] if not is_missing(cell)]
    if 2 * sum(is_number(cell) for cell in start) < len(start):
        return _from_stamps(column)
    values = column.numbers()
    column.refuse(np.abs(values) > 1e20, "which is too large for a time.")
    known = np.unique(values[np.isfinite(values)])
    if len(known) < 2:
        return values
    unit = unit or column.unit
    if unit in SECONDS:
        return (values - float(known[0])) * SECONDS[unit]
    scale, reading = _guess_scale(column, known)
    notes.append(f"{column.name} has no unit, and is taken as {reading}. Set time_unit if not.")
    return np.round((values - float(known[0])) * scale, 3 if scale == _DAY_S else 9)


def _guess_scale(column: Column, known: FloatArray) -> tuple[float, str]:
    middle = float(np.median(known))
    for digits in range(10):
        if _UNIX_S[0] <= middle / 10**digits < _UNIX_S[1]:
            return 10.0**-digits, f"Unix time in units of {10.0**-digits:g} s"
    if _SPREADSHEET_DAYS[0] <= middle < _SPREADSHEET_DAYS[1] and np.ptp(known) < 2:
        return _DAY_S, "a spreadsheet's days"
    if np.median(np.diff(known)) >= _SLOWEST_STEP:
        raise column.error(
            len(column.cells) - 1, "which could be in seconds or milliseconds. Set time_unit."
        )
    return 1.0, "seconds"


def _from_stamps(column: Column) -> FloatArray:
    clock = np.full(len(column.cells), math.nan)
    dates: list[str] = [""] * len(clock)
    period = _DAY_S
    for row, cell in enumerate(column.cells):
        if is_missing(cell):
            continue
        stamp = _STAMP.fullmatch(unicodedata.normalize("NFKC", cell).lower())
        if not stamp or (stamp["date"] and int(stamp["h"]) > 24):
            raise column.error(row, "which is not a time such as 12.5 or 2024-01-31 14:05:09.")
        dates[row] = " ".join(re.findall(r"[^\W_]+", stamp["date"] or ""))
        if stamp["s"] or stamp["date"] or stamp["half"]:
            clock[row] = _clock_s(stamp)
        elif stamp["fraction"]:  # a spreadsheet shows a time with a fraction as mm:ss.0
            clock[row], period = int(stamp["h"]) * 60 + int(stamp["m"]) + _fraction(stamp), 3600
        else:
            raise column.error(row, "which could be hours or minutes. Write it as hh:mm:ss.")
    known = np.isfinite(clock)
    if not any(dates):
        clock[known] = np.unwrap(clock[known], period=period)
        return clock
    column.refuse(known & (np.array(dates) == ""), "with no date, though other rows have one.")
    return _with_days(column, dates, clock)


def _fraction(stamp: re.Match[str]) -> float:
    return float((stamp["fraction"] or "0").replace(",", "."))


def _clock_s(stamp: re.Match[str]) -> float:
    hour = int(stamp["h"])
    if stamp["half"]:
        hour = hour % 12 + (12 if stamp["half"] == "pm" else 0)
    zone_min = int(stamp["zone_h"] or 0) * 60 + int(stamp["zone_m"] or 0)
    minutes = hour * 60 + int(stamp["m"]) + (zone_min if stamp["sign"] == "-" else -zone_min)
    return minutes * 60 + int(stamp["s"] or 0) + _fraction(stamp)


def _with_days(column: Column, dates: list[str], clock: FloatArray) -> FloatArray:
    """Add the dates. 01/02 has two readings, which matters only if the log spans several days."""
    days: dict[str, dict[str, int]] = {spelling: {} for spelling in _DATES}
    for date in filter(None, dict.fromkeys(dates)):
        for spelling in days:
            with suppress(ValueError):
                days[spelling][date] = datetime.strptime(date, spelling).toordinal()
        days = {spelling: read for spelling, read in days.items() if date in read}
        if not days:
            raise column.error(dates.index(date), "whose date is impossible, or unlike the others.")
    readings: list[FloatArray] = []
    for read in days.values():
        first = min(read.values())
        readings.append(
            np.array([read.get(date, first) - first for date in dates]) * _DAY_S + clock
        )
    best = min(readings, key=lambda times: float(np.nanmax(times) - np.nanmin(times)))
    differ = any(not np.array_equal(best, other, equal_nan=True) for other in readings)
    if differ and np.nanmax(best) - np.nanmin(best) > 2 * _DAY_S:
        raise column.error(
            int(np.nanargmax(best)), "where the day or the month could be first. Write 2024-01-31."
        )
    return best
