"""Energy beside what it bought, for a run or for each group, device, cell or flow."""

from typing import Any

import numpy as np
import pandas as pd

from ltesim.analysis.energy import AWAKE, roles, sleeps_in
from ltesim.analysis.service import flow_sums, percentile, ratio, row_of, service
from ltesim.analysis.window import Runs, Window, keys_of, stacked

_STATION = ["transmit_energy_j", "supply_energy_j"]
_OF_CELLS = [*_STATION, "used_block_share", "block_error_share"]


def totals(
    runs: Runs, by: str | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> pd.DataFrame:
    """A row per run, or per "group", "device", "cell" or "flow" of each.

    A figure that does not exist is NaN. Flows share their device's radio, so theirs have no
    `energy_j`, but the whole device's as `device_energy_j`.
    docs/reference/analysis.md defines the columns.
    """
    keys = keys_of(by, "flow")

    def table(window: Window) -> pd.DataFrame:
        return _by_flow(window, keys) if by == "flow" else _totals(window, by)

    return stacked(runs, start_s, end_s, table, by)


def delays(runs: Runs, *, start_s: float = 0.0, end_s: float | None = None) -> pd.DataFrame:
    """A row per picture that arrived in the window. Only a delivered one has a `delay_ms`."""
    columns = ["device", "group", "picture", "type", "bits", "arrival_s", "delay_ms", "status"]
    return stacked(runs, start_s, end_s, lambda window: window.pictures[columns])


def _by_flow(window: Window, keys: list[str]) -> pd.DataFrame:
    flows = flow_sums(window).set_index("flow", drop=False).rename_axis(None)
    energy_j = window.stays.groupby("device").energy_j.sum()
    got = service(window, flows, "flow", flows.index).drop(columns="worst_flow_share")
    own = flows[[*keys, "traffic", "present_s"]].assign(
        device_energy_j=flows.device.map(energy_j),
        throughput_kbps=ratio(got.delivered_bits / 1000, flows.present_s),
    )
    return own.join(got)


def _totals(window: Window, by: str | None) -> pd.DataFrame:
    slept, flows = sleeps_in(window), flow_sums(window)
    devices = _device_sums(window, slept, flows)
    row = row_of(devices, by)
    names = (
        window.run.cells[["cell"]] if by == "cell" else devices[keys_of(by)].groupby(row).first()
    )
    index = names.index if by else pd.RangeIndex(1)
    sums = devices.drop(columns="group").groupby(row).sum().reindex(index, fill_value=0)
    got, whole = service(window, flows, by, index), slept[slept.whole]
    sleep = whole.length_ms.groupby(row_of(whole, by))
    table = pd.DataFrame(
        {
            "devices": sums.present,
            "present_s": sums.present_s,
            "energy_j": sums.energy_j,
            "mean_power_mw": ratio(sums.energy_j * 1000, sums.present_s),
            "battery_hours": ratio(sums.battery_wh_s, sums.energy_j + sums.other_j),
            "energy_per_bit_j": ratio(sums.energy_j, got.delivered_bits),
            "duty_cycle": ratio(sums.awake_s, sums.present_s),
            "wake_ups": sums.wake_ups,
            "wake_ups_per_s": ratio(sums.wake_ups, sums.present_s),
            "sleep_mean_ms": sleep.mean(),
            "sleep_p50_ms": percentile(sleep, 0.5),
            "sleep_p95_ms": percentile(sleep, 0.95),
            **{key: got.pop(key) for key in ("offered_bits", "delivered_bits")},
            "throughput_kbps": ratio(sums.delivered_bits / 1000, sums.present_s),
            **{key: got[key] for key in got.columns},
            "other_mw": ratio(sums.other_j * 1000, sums.present_s).fillna(
                devices.other_mw.groupby(row).mean()
            ),
            **{key: sums[key] for key in ("handovers", "link_failures", "ping_pongs")},
        },
        index=index,
    )
    if by == "device":
        table = table.drop(columns="devices")
    else:
        hours = ratio(devices.battery_wh_s, devices.energy_j + devices.other_j)
        rate = ratio(devices.delivered_bits, devices.present_s)
        table = table.assign(
            least_battery_hours=hours.groupby(row).min(),
            energy_fairness=_jain(ratio(devices.energy_j, devices.present_s), row),
            throughput_fairness=_jain(rate.where(devices.wanting > 0), row),
        )
    if by is None:
        table[_STATION] = [_station_j(window)]
    elif by == "cell":  # a run keeps each cell's figures only as a whole
        table[_OF_CELLS] = window.run.cells[_OF_CELLS] if window.whole else np.nan
    return names.join(table) if by else table


def _device_sums(window: Window, slept: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """For each device, or each in each cell that it visited, the figures that add up."""
    run, stays, unit = window.run, window.stays, ["device", *window.place]
    devices = run.devices[["device", "battery_wh", "other_mw"]].merge(window.presence, on="device")
    devices = devices.set_index(unit).sort_index()

    def added(rows: pd.DataFrame, column: str | None = None) -> Any:
        groups = rows.groupby(unit)
        sums = groups.size() if column is None else groups[column].sum()
        return sums.reindex(devices.index, fill_value=0)

    moves = window.starting(run.handovers, "time_s").assign(cell=lambda rows: rows.source)
    sums = {
        "wanting": added(flows[(flows.offered_bits > 0) | (flows.traffic == "full-buffer")]),
        "present": (devices.present_s > 0).astype(np.int64),
        "present_s": devices.present_s,
        "battery_wh_s": devices.battery_wh * devices.present_s,
        "other_mw": devices.other_mw,
        "other_j": devices.other_mw * devices.present_s / 1000,
        "energy_j": added(stays, "energy_j"),
        "awake_s": added(stays[roles(run, stays).isin(AWAKE)], "time_s"),
        "wake_ups": added(slept),
        "delivered_bits": added(flows, "delivered_bits"),
        "handovers": added(moves[moves.outcome == "done"]),
        "link_failures": added(moves[~moves.outcome.isin(["done", "reselected"])]),
        "ping_pongs": added(moves[moves.ping_pong]),
    }
    return window.with_group(pd.DataFrame(sums).reset_index())


def _station_j(window: Window) -> list[float]:
    """The stations' energy is known by frame, so a frame that is cut counts in proportion."""
    frames = window.run.frames
    start, end = (
        times.clip(window.start_s, window.end_s)
        for times in (frames.start_s, frames.start_s + window.frame_s)
    )
    return [float((frames[key] * (end - start)).sum() / window.frame_s) for key in _STATION]


def _jain(values: Any, row: Any) -> Any:
    """Jain's index, (sum x)^2 / (n sum x^2), of the values in each row that exist."""
    groups = values.groupby(row)
    return ratio(groups.sum() ** 2, groups.count() * (values**2).groupby(row).sum())
