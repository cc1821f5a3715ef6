"""Energy beside what it bought, for the cell, each group or each device."""

from typing import Any

import numpy as np
import pandas as pd

from ltesim.analysis.energy import sleeps_in
from ltesim.analysis.window import AWAKE, Runs, Window, keys_of, stacked


def totals(
    runs: Runs, by: str | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> pd.DataFrame:
    """A row per run, or per "group" or "device" of each. A figure that does not exist is NaN.

    docs/analysis.md defines the columns, and what of a picture falls in a window.
    """
    keys = keys_of(by)
    return stacked(runs, start_s, end_s, lambda window: _totals(window, keys))


def delays(runs: Runs, *, start_s: float = 0.0, end_s: float | None = None) -> pd.DataFrame:
    """A row per picture that arrived in the window. Only a delivered one has a `delay_ms`."""
    columns = ["device", "group", "picture", "type", "bits", "arrival_s", "delay_ms", "status"]
    return stacked(runs, start_s, end_s, lambda window: window.pictures[columns])


def _totals(window: Window, keys: list[str]) -> pd.DataFrame:
    slept = sleeps_in(window)
    devices = _device_sums(window, slept)
    split = devices.groupby(keys or np.zeros(len(devices)), observed=True)
    row = split.ngroup().to_numpy()  # of the result, for each device
    sums = devices.drop(columns=["device", "group"]).groupby(row).sum()

    def spread_of(rows: pd.DataFrame, column: str) -> Any:
        return rows[column].groupby(row[rows.device.to_numpy()])

    delay = spread_of(window.pictures.dropna(subset="delay_ms"), "delay_ms")
    sleep = spread_of(slept[slept.whole], "length_ms")
    table = pd.DataFrame(
        {
            "devices": sums.present,
            "present_s": sums.present_s,
            "energy_j": sums.energy_j,
            "mean_power_mw": _ratio(sums.energy_j * 1000, sums.present_s),
            "battery_hours": _ratio(sums.battery_wh_s, sums.energy_j),
            "energy_per_bit_j": _ratio(sums.energy_j, sums.delivered_bits),
            "duty_cycle": _ratio(sums.awake_s, sums.present_s),
            "wake_ups": sums.wake_ups,
            "wake_ups_per_s": _ratio(sums.wake_ups, sums.present_s),
            "sleep_mean_ms": sleep.mean(),
            "sleep_p50_ms": _percentile(sleep, 0.5),
            "sleep_p95_ms": _percentile(sleep, 0.95),
            "offered_bits": sums.offered_bits,
            "delivered_bits": sums.delivered_bits,
            "throughput_kbps": _ratio(sums.delivered_bits / 1000, sums.present_s),
            "delivered_share": _ratio(sums.honoured_bits, sums.live_bits).fillna(
                _ratio(sums.delivered_bits, sums.offered_bits)
            ),
            "pictures": sums.pictures,
            "late_pictures": sums.late_pictures,
            "late_share": sums.late_pictures / sums.pictures.clip(lower=1),
            "undecodable_share": sums.undecodable_pictures / sums.pictures.clip(lower=1),
            "lost_share": sums.lost_pictures / sums.pictures.clip(lower=1),
            "delay_mean_ms": delay.mean(),
            "delay_p50_ms": _percentile(delay, 0.5),
            "delay_p95_ms": _percentile(delay, 0.95),
        },
        index=sums.index,
    )
    if "device" in keys:
        table = table.drop(columns="devices")
    else:
        hours = _ratio(devices.battery_wh_s, devices.energy_j)
        rate = _ratio(devices.delivered_bits, devices.present_s)
        table = table.assign(
            least_battery_hours=hours.groupby(row).min(),
            energy_fairness=_jain(_ratio(devices.energy_j, devices.present_s), row),
            throughput_fairness=_jain(rate.where(devices.offered_bits.gt(0) | devices.full), row),
        )
    if not keys:
        table["transmit_energy_j"] = _radiated_j(window)
    return pd.concat([split.size().index.to_frame(index=False)[keys], table], axis=1)


def _device_sums(window: Window, slept: pd.DataFrame) -> pd.DataFrame:
    """For each device, the figures that can be added up over devices."""
    run, stays, pictures = window.run, window.stays, window.pictures
    devices = run.devices.sort_values("device", ignore_index=True)
    transfers = window.ending(run.transfers, "end_s")

    def added(rows: pd.DataFrame, column: str | None = None) -> Any:
        groups = rows.groupby("device")
        sums = groups.size() if column is None else groups[column].sum()
        return sums.reindex(devices.index, fill_value=0)

    edges = devices[["join_s", "leave_s"]].clip(window.start_s, window.end_s)
    present_s, transferred = edges.leave_s - edges.join_s, added(transfers, "delivered_bits")
    sums = {
        "device": devices.device,
        "full": (devices.traffic == "full-buffer") & (present_s > 0),
        "present": (present_s > 0).astype(np.int64),
        "present_s": present_s,
        "battery_wh_s": devices.battery_wh * present_s,
        "energy_j": added(stays, "energy_j"),
        "awake_s": added(stays[stays.state.isin(AWAKE)], "time_s"),
        "wake_ups": added(slept),
        "offered_bits": added(pictures, "bits") + transferred + added(transfers, "dropped_bits"),
        "honoured_bits": added(pictures[pictures.status == "delivered"], "bits"),
        "live_bits": added(pictures, "bits"),
        "delivered_bits": added(window.ending(run.pictures, "delivered_s"), "bits") + transferred,
        "pictures": added(pictures),
        "late_pictures": added(pictures[pictures.status == "late"]),
        "undecodable_pictures": added(pictures[pictures.status == "undecodable"]),
        "lost_pictures": added(pictures[pictures.status == "lost"]),
    }
    return window.with_group(pd.DataFrame(sums))


def _radiated_j(window: Window) -> float:
    """The station's energy is known by frame, so a frame that is cut counts in proportion."""
    frames = window.run.frames
    start, end = (
        times.clip(window.start_s, window.end_s)
        for times in (frames.start_s, frames.start_s + window.frame_s)
    )
    return float((frames.transmit_energy_j * (end - start)).sum() / window.frame_s)


def _ratio(part: Any, whole: Any) -> Any:
    return part / whole.where(whole > 0)


def _percentile(groups: Any, share: float) -> Any:
    """The least value that `share` of each group do not exceed, as in a run's summary."""
    return groups.agg(lambda values: np.quantile(values, share, method="inverted_cdf"))


def _jain(values: Any, row: Any) -> Any:
    """Jain's index, (sum x)^2 / (n sum x^2), of the values in each row that exist."""
    groups = values.groupby(row)
    return _ratio(groups.sum() ** 2, groups.count() * (values**2).groupby(row).sum())
