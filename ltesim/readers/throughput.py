"""Throughput traces: Mahimahi's, Pensieve's, Sabre's JSON, or a table with a header."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ltesim import limits
from ltesim.arrays import FloatArray
from ltesim.errors import InputError
from ltesim.readers.sabre import amount, field, is_json, load_json
from ltesim.readers.series import refuse_doubtful_points, times_s
from ltesim.readers.text.header import Header, find_header, likeliest_header
from ltesim.readers.text.table import Row, Table
from ltesim.readers.text.values import SECONDS, Column, check_option, is_number, key
from ltesim.traffic.path import ThroughputTrace

FORMATS = ("mahimahi", "pensieve", "sabre", "table")
KBPS = {"bps": 1e-3, "kbps": 1.0, "mbps": 1e3, "gbps": 1e6}

_UNIT = "[kmg]?(?:bps|bit(?:ss?|s?persec(?:ond)?))"
_RATE = "(?:dl|down|downlink|download)?(?:bandwidth|throughput|(?:bit|data)?rate|capacity|bw|speed)"
_ROLES = {
    "rate": [
        f"{_RATE}(?:in)?{_UNIT}",
        "(?:dl|down|downlink)?(?:[kmg]bit|bitsp|[kmg]?bp)s+",
        _RATE,
    ],
    "duration": ["duration", "period"],
    "time": ["time", "timestamp", "t", "elapsed(?:time)?", "start(?:time)?", "seconds?"],
    "latency": ["latency", "rtt", "delay"],
}
_PACKET_BITS = 1500 * 8
_MOST_KBPS = 1e9


def read_throughput(
    source: str | os.PathLike[str],
    *,
    format: str | None = None,
    time_unit: str | None = None,
    rate_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> ThroughputTrace:
    """A trace from a file. Its content tells the format: see docs/reference/streaming.md."""
    check_option("format", format, FORMATS)
    check_option("time_unit", time_unit, SECONDS)
    check_option("rate_unit", rate_unit, KBPS)
    for role in columns or {}:
        check_option("A role in columns", role, _ROLES)
    table = Table(Path(source))
    if format == "sabre" or (format is None and is_json(table)):
        trace, has_options = _sabre(table), False
    elif format != "mahimahi" and (header := _header(table, columns or {})):
        trace, has_options = _table(header, columns or {}, time_unit, rate_unit, format), True
    elif format == "table":
        raise likeliest_header(table).lacks("rates", "rate")
    elif format == "mahimahi" or (format is None and _width(table) == 1):
        trace, has_options = _mahimahi(table), False
    else:
        trace, has_options = _pensieve(table, time_unit or "s", rate_unit or "mbps"), True
    if not has_options and (time_unit or rate_unit or columns):
        raise InputError(f"{table.path} has fixed units and columns. Leave those options out.")
    if trace.durations_s.sum() < 0.001 or trace.durations_s @ trace.rates_kbps < 0.001:
        raise InputError(f"{table.path} lasts under 1 ms, or lets no bit through.")
    return trace


def _header(table: Table, named: Mapping[str, str]) -> Header | None:
    """A title or a comment that happens to hold one of the names is no header."""
    header = find_header(table, _ROLES, named)
    return header if header and (named or len(header.row.filled) > 1) else None


def _sabre(table: Table) -> ThroughputTrace:
    periods = load_json(table)
    if not isinstance(periods, list) or not periods:
        raise InputError(f"{table.path} should be a list of periods, as Sabre's networks are.")

    def column(name: str) -> FloatArray:
        places = ((f"{table.path}: period {k}", period) for k, period in enumerate(periods))
        return np.array([amount(f"{at}: {name}", field(at, one, name)) for at, one in places])

    latencies_ms = column("latency_ms")
    if latencies_ms.max() > limits.DEADLINE_MS:
        raise InputError(
            f"{table.path}: period {latencies_ms.argmax()}: latency_ms is above the limit of "
            f"{limits.DEADLINE_MS:,}."
        )
    return ThroughputTrace(column("duration_ms") / 1000, column("bandwidth_kbps"), latencies_ms)


def _width(table: Table) -> int:
    return len(table.head[-1].filled) if table.head else 0


def _bare_columns(table: Table, names: tuple[str, ...], what: str) -> list[Column]:
    """The columns of a file without a header, below any title."""
    rows: list[Row] = []
    for row in table.rows():
        if row.is_comment:
            continue
        if len(row.filled) == len(names) and (rows or any(map(is_number, row.filled))):
            rows.append(Row(row.line, row.filled))
        elif rows or is_number(row.filled[0]) or len(row.filled) == _width(table):
            raise table.error(
                row.line,
                f"{what}. Any other table needs a header, such as time_s,kbps or duration_ms,kbps.",
            )
    return list(table.columns(rows, {name: place for place, name in enumerate(names)}).values())


def _mahimahi(table: Table) -> ThroughputTrace:
    """Each line is a chance for one packet, in the millisecond up to it. The last ends the loop."""
    (column,) = _bare_columns(table, ("time",), "a Mahimahi trace has one number on each line")
    column.mark = None
    times_ms = column.complete(whole=True)
    column.refuse((times_ms < 0) | (times_ms > 1e10), "but ms from the trace's start are needed.")
    column.refuse(np.diff(times_ms, prepend=0) < 0, "but a Mahimahi trace's times never fall.")
    busy_ms, packets = np.unique(np.where(times_ms, times_ms, times_ms[-1]), return_counts=True)
    ends_ms = np.union1d(busy_ms - 1, busy_ms)
    rates_kbps = np.zeros(len(ends_ms))
    rates_kbps[ends_ms.searchsorted(busy_ms)] = packets * _PACKET_BITS
    real = ends_ms > 0
    return ThroughputTrace(np.diff(ends_ms[real], prepend=0) / 1000, rates_kbps[real])


def _pensieve(table: Table, time_unit: str, rate_unit: str) -> ThroughputTrace:
    what = "a Pensieve trace has a time and a rate on each line"
    time, rate = _bare_columns(table, ("time", "rate"), what)
    refuse_doubtful_points(table, (time, rate))
    note = (
        f"With no header, it is read as Pensieve's: a time in {time_unit}, a rate in {rate_unit}."
    )
    return ThroughputTrace(_steps_s(time, time_unit, []), _kbps(rate, rate_unit)[1:], None, (note,))


def _table(
    header: Header,
    named: Mapping[str, str],
    time_unit: str | None,
    rate_unit: str | None,
    format: str | None,
) -> ThroughputTrace:
    places = header.places(_ROLES, named)
    if "rate" not in places:
        raise header.lacks("rates", "rate")
    if not places.keys() & {"time", "duration"}:
        raise header.lacks("times or durations", "time")
    columns = header.columns(_ROLES, places)
    refuse_doubtful_points(header.table, columns.values())
    notes = [f"Line {header.cut_line} is cut short, and left out."] if header.cut_line else []
    rates_kbps = _kbps(columns["rate"], rate_unit or _rate_unit(header, places["rate"]))
    rows = slice(None)
    if "duration" in columns and "time" not in named:
        durations_s = _lengths_s(header, columns["duration"], time_unit, 1e7)
    elif format == "pensieve":
        durations_s, rows = _steps_s(columns["time"], time_unit, notes), slice(1, None)
    else:
        steps_s = _steps_s(columns["time"], time_unit, notes)
        durations_s = np.append(steps_s, steps_s[-1])
    latencies_ms = None
    if "latency" in columns:
        latencies_ms = 1000 * _lengths_s(header, columns["latency"], None, 60)[rows]
    return ThroughputTrace(durations_s, rates_kbps[rows], latencies_ms, tuple(notes))


def _rate_unit(header: Header, place: int) -> str:
    name = header.names[place]
    in_bytes = re.search(r"B(ps|/s)|(?i:byte)", name)
    unit = re.search(r"([kmg]?)(?:bps|bit(?:ss?|s?persec(?:ond)?))$", key(name))
    if in_bytes or not unit:
        raise header.error(
            f"{name} should name a unit of bits a second, as in rate_kbps or mbps. If it is in "
            "one, set rate_unit."
        )
    return f"{unit[1]}bps"


def _kbps(column: Column, unit: str) -> FloatArray:
    rates = column.complete()
    column.refuse((rates < 0) | (rates > _MOST_KBPS / KBPS[unit]), "which is no possible rate.")
    return rates * KBPS[unit]


def _lengths_s(header: Header, column: Column, unit: str | None, most_s: float) -> FloatArray:
    values = column.complete()
    if (unit := unit or column.unit) not in SECONDS:
        raise header.error(f"{column.name} needs a unit in its name, as in {column.name}_ms.")
    values_s = values * SECONDS[unit]
    column.refuse((values_s < 0) | (values_s > most_s), f"but should be from 0 to {most_s:g} s.")
    return values_s


def _steps_s(column: Column, unit: str | None, notes: list[str]) -> FloatArray:
    times = times_s(column, unit, notes)
    column.refuse(np.diff(times, prepend=-np.inf) < 0, "which is before the row above.")
    if len(times) < 2:
        raise column.error(0, "and one row does not say how long its rate lasts. Add another.")
    return np.diff(times)
