"""From the rows of a channel file to each device's SNR, counting the rows that are left out."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ltesim import limits
from ltesim.arrays import BoolArray, FloatArray, IntArray, read_only
from ltesim.errors import InputError
from ltesim.radio.holding import held
from ltesim.radio.measured import ChannelTrace, snr_db_of
from ltesim.readers.channel import omnet
from ltesim.readers.channel.layout import FORMATS, ROLES, read_columns
from ltesim.readers.channel.sifting import device_names, foreign_rows
from ltesim.readers.text.stamps import seconds
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import SECONDS, Column, check_option

_SNR_RANGE_DB = (-90, 200)
"""Loggers write values such as -99 and 2147483647 when they have no measurement."""
_LIKELY_DB = 100
_STUCK_ROWS = 3
_CQI_SLACK_DB = 6
"""A steady CQI this far from an SNR of 0 dB shows that the SNR is no measurement."""
_UNAVAILABLE = 2**31 - 1


def read_channel(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    snr_unit: str | None = None,
) -> ChannelTrace:
    """Read the downlink SNR over time from a G-NetTrack log, a simulator's results or a table.

    `columns` names the header of the "time", "snr", "cqi" or "device" column. `time_unit`, such as
    "s" or "ms", and `snr_unit`, "db" or "linear", override what the file says or what is guessed.
    """
    check_option("format", format, FORMATS)
    check_option("time_unit", time_unit, SECONDS)
    check_option("snr_unit", snr_unit, ("db", "linear"))
    for role in columns or {}:
        check_option("A column's role", role, ROLES)
    table, notes = Table(Path(path)), list[str]()
    if format == "omnet" or (format is None and omnet.detect(table)):
        format, found, cut_line = "omnet", omnet.read(table, columns or {}), None
    else:
        format, found, cut_line = read_columns(table, format, columns or {}, notes)
    lines = np.array(found["time"].lines)
    time_s = seconds(found["time"], time_unit or ("s" if format == "ns3" else None), notes)
    names = device_names(found, notes)
    cqi = found["cqi"].numbers() if "cqi" in found else np.full(len(lines), np.nan)
    has_cqi = (cqi >= 0) & (cqi <= 15)

    faults = foreign_rows(found, names)
    faults["no time"] = np.isnan(time_s)
    faults["no device"] = np.array([not name for name in names])
    if "snr" in found:
        snr_db = _snr_db(found["snr"], snr_unit, format)
        if "snr" not in (columns or {}):
            own = ~np.any(list(faults.values()), axis=0)
            by_cqi = _placeholders(names, snr_db, cqi, own, notes)
            snr_db[by_cqi] = np.where(has_cqi, snr_db_of(cqi), np.nan)[by_cqi]
            if by_cqi.any() and by_cqi[own].all():
                del found["snr"]
    if "snr" in found:
        faults["no SNR"] = np.isnan(snr_db)
        faults["SNR out of range"] = (snr_db < _SNR_RANGE_DB[0]) | (snr_db > _SNR_RANGE_DB[1])
    else:
        snr_db = snr_db_of(cqi)
        faults["no CQI"], faults["CQI out of range"] = np.isnan(cqi), ~has_cqi
        notes.append("The SNR is worked out from the CQI, by the 10% block-error thresholds.")

    used, skipped, first_line = np.ones(len(lines), np.bool_), {}, {}
    for reason, fault in faults.items():
        if (hit := used & fault).any():
            skipped[reason], first_line[reason] = int(hit.sum()), int(lines[hit][0])
            used &= ~fault
    if cut_line:
        skipped["cut short"], first_line["cut short"] = 1, cut_line
    if not used.any():
        raise _no_rows(table.path, skipped)
    if table.code_page and not all(name.isascii() for name in names):
        notes.append(f"The file is not Unicode. Names are read in the code page {table.code_page}.")
    kept = [name for name, keep in zip(names, used, strict=True) if keep]
    if len(set(kept)) > limits.DEVICES:
        raise InputError(f"{path} has more devices than the limit of {limits.DEVICES:,}.")
    series = _by_device(kept, time_s[used], snr_db[used], lines[used], notes)
    return ChannelTrace(
        format=format,
        rows=len(lines) + bool(cut_line),
        skipped=skipped,
        first_skipped_line=first_line,
        columns={role: found[role].name for role in ROLES if role in found},
        mean_snr_db=float(snr_db[used].mean()),
        mean_cqi=float(cqi[used & has_cqi].mean()) if (used & has_cqi).any() else None,
        notes=tuple(notes),
        _series=series,
    )


def _placeholders(
    names: list[str], snr_db: FloatArray, cqi: FloatArray, own: BoolArray, notes: list[str]
) -> BoolArray:
    """The rows of devices whose SNR is only what a logger writes for none, and that have a CQI."""
    measured = own & (snr_db >= _SNR_RANGE_DB[0]) & (snr_db <= _SNR_RANGE_DB[1])
    replaced, stuck = np.zeros(len(names), np.bool_), set()
    for rows in map(np.array, _rows_of(names).values()):
        values = np.unique(snr_db[rows[measured[rows]]])
        reports = cqi[rows[own[rows] & (cqi[rows] >= 1) & (cqi[rows] <= 15)]]
        if len(values) > 1 or (len(values) and measured[rows].sum() < _STUCK_ROWS):
            continue
        live = len(np.unique(reports)) > 1
        far = len(reports) > 0 and np.abs(snr_db_of(reports)).mean() > _CQI_SLACK_DB
        if not values.any() and (live or far or (len(reports) and not len(values))):
            replaced[rows] = True
        elif len(values) and (live or values[0] == 0):
            stuck.add(float(values[0]))
    if replaced.any():
        whose = "" if replaced[own].all() else " of some devices"
        notes.append(
            f"The SNR{whose} is always 0 or missing, as phones log when they have none, so the CQI "
            "is used. Name the snr column to use it all the same."
        )
    if stuck:
        notes.append(f"An SNR is always {min(stuck):g} dB, which may stand for no measurement.")
    return replaced


def _no_rows(path: Path, skipped: Mapping[str, int]) -> InputError:
    if skipped.keys() == {"uplink"}:
        return InputError(
            f"{path} has no downlink rows: all {skipped['uplink']:,} rows are uplink."
        )
    why = ", ".join(f"{reason} ({count})" for reason, count in skipped.items())
    way_out = " To use other networks' rows, set format to table (--format table)."
    return InputError(
        f"{path} has no usable rows. They were skipped for: {why}."
        + (way_out if "not LTE" in skipped else "")
    )


def _rows_of(names: list[str]) -> dict[str, list[int]]:
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows_of.setdefault(name, []).append(row)
    return rows_of


def _snr_db(column: Column, unit: str | None, format: str) -> FloatArray:
    values = column.numbers()
    unit = unit or column.unit or {"ns3": "linear", "g-nettrack": "db"}.get(format)
    if unit == "linear":
        column.refuse(values < 0, "but a linear SNR cannot be negative. Set snr_unit to db.")
        with np.errstate(divide="ignore"):
            return 10 * np.log10(values)
    if unit != "db" and not (values < 0).any():
        column.refuse(
            (values > _LIKELY_DB) & (values != _UNAVAILABLE) & np.isfinite(values),
            "which is too high for dB. Set snr_unit to linear, or to db to confirm.",
        )
    return values


def _by_device(
    names: list[str], time_s: FloatArray, snr_db: FloatArray, lines: IntArray, notes: list[str]
) -> dict[str, tuple[FloatArray, FloatArray]]:
    """Each device's rows in order of time, those that share a stamp averaged in dB."""
    time_s = np.round(time_s - time_s.min(), 9)
    series, repeats, backward = {}, 0, []
    for name, rows in _rows_of(names).items():
        times, stamp, counts = np.unique(time_s[rows], return_inverse=True, return_counts=True)
        series[name] = read_only(times), read_only(np.bincount(stamp, snr_db[rows]) / counts)
        repeats += len(rows) - len(times)
        backward += lines[rows][1:][np.diff(stamp) < 0][:1].tolist()
    if repeats:
        hint = " If they are other devices', name the device column."
        hint = hint if len(series) == 1 and 2 * repeats >= len(names) else ""
        notes.append(f"Rows that repeat a time ({repeats}) are averaged with the first.{hint}")
    if backward:
        notes.append(f"Time goes backwards at line {min(backward)}, so rows are sorted by time.")
    if (seen := held(series.values())).gaps:
        notes.append(
            f"The last value is held across gaps ({seen.gaps:,}), the longest being "
            f"{seen.longest_gap_s:g} s. They fill {seen.gap_share:.1%} of the time, and with them "
            f"the mean SNR is {seen.mean_snr_db:.2f} dB."
        )
    return series
