"""How the measures of an analysis are named and written for people."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

HEADINGS = {
    "run": "Run",
    "step": "Step",
    "scheduler": "Scheduler",
    "group": "Group",
    "device": "Device",
    "cell": "Cell",
    "flow": "Flow",
    "name": "Name",
    "state": "State",
    "phase": "Phase",
    "devices": "Devices",
    "energy_j": "Device\nenergy J",
    "device_energy_j": "Device\nenergy J",
    "transmit_energy_j": "Radiated\nenergy J",
    "mean_power_mw": "Mean\npower mW",
    "supply_energy_j": "Station\nsupply J",
    "other_mw": "Rest of\nphone mW",
    "battery_hours": "Hours on\nradio alone",
    "least_battery_hours": "Least hours\nradio alone",
    "handovers": "Handovers",
    "link_failures": "Link\nfailures",
    "ping_pongs": "Ping-\npongs",
    "energy_per_bit_j": "Energy\nnJ/bit",
    "duty_cycle": "Duty\ncycle",
    "wake_slots": "Wake\nslots",
    "wake_ups_per_s": "Wake-ups\na second",
    "sleep_p50_ms": "Sleep\np50 ms",
    "sleep_p95_ms": "Sleep\np95 ms",
    "throughput_kbps": "kbit/s\na device",
    "delivered_share": "Delivered\nbits",
    "delivered_mbit": "Delivered\nMbit",
    "delivered_mbps": "Delivered\nMbit/s",
    "late_share": "Late\npictures",
    "undecodable_share": "Un-\ndecodable",
    "lost_share": "Lost\npictures",
    "missed_share": "Missed\npictures",
    "worst_flow_share": "Worst\nflow",
    "download_mbps": "Download\nMbit/s",
    "mean_bitrate_kbps": "Video\nkbit/s",
    "startup_s": "Start-up\ns",
    "stall_s": "Stalled\ns",
    "stalls": "Stalls",
    "file_kbps": "File\nkbit/s",
    "used_block_share": "Blocks\nused",
    "wasted_block_share": "Blocks\nwasted",
    "block_error_share": "Block\nerrors",
    "delay_p95_ms": "Delay\np95 ms",
    "energy_fairness": "Energy\nfairness",
    "throughput_fairness": "Rate\nfairness",
    "start_s": "From s",
    "end_s": "To s",
    "power_mw": "Power mW",
    "time_share": "Share of\ntime",
    "energy_share": "Share of\nenergy",
}
_WHOLE_PHONE = {"battery_hours": "Battery\nhours", "least_battery_hours": "Least\nhours"}
"""The headings where `other_mw` is in the hours."""
MISSED = ("late_share", "undecodable_share", "lost_share")
"""The ways in which a picture fails."""
_OF_LIVE_TRAFFIC = {
    "delivered_share": "{} of live bits delivered",
    "worst_flow_share": "{} in the worst kind of flow",
    "missed_share": "{} of pictures missed",
    "delay_p95_ms": "a p95 delay of {} ms",
}
_BOUGHT_IN_WORDS = _OF_LIVE_TRAFFIC | {
    "mean_bitrate_kbps": "video at {} kbit/s",
    "stall_s": "{} s stalled",
    "startup_s": "{} s to start",
    "download_mbps": "downloads at {} Mbit/s",
    "file_kbps": "files at {} kbit/s",
}
HABITS = ("duty_cycle", "wake_ups_per_s", "sleep_p50_ms", "sleep_p95_ms", "mean_power_mw")
MOBILITY = ("handovers", "link_failures", "ping_pongs")
_ONLY_IF_ANY = ("lost_share", "other_mw")
FAIRNESS = ("least_battery_hours", "energy_fairness", "throughput_fairness")


def shown(key: str, value: Any) -> str:
    """A measure in the unit of its heading. A share is never rounded to none or to all."""
    if isinstance(value, str):
        return value
    if value is None or math.isnan(value):
        return "-"
    if key.endswith(("_share", "_cycle")):
        near = "<0.01%" if 0 < value < 1e-4 else ">99.99%" if 0.9999 < value < 1 - 1e-12 else ""
        return near or f"{value:.2%}"
    if key.endswith("_ms"):
        return f"{value:,.1f}"
    if key in ("device", "cell", "flow", "start_s", "end_s"):
        return f"{value:.12g}"
    value = value * 1e9 if key == "energy_per_bit_j" else value
    counted = isinstance(value, int) or key.endswith("_slots") or key in MOBILITY
    whole = counted or abs(value) >= 999.95 or not value
    return f"{value:,.0f}" if whole else f"{value:#.4g}"


def missed(row: Mapping[Any, Any], ways: Iterable[str] = MISSED) -> str:
    """The late share in words, and the other ways in which pictures failed if any did."""
    keys = [key for key in ways if key == "late_share" or row.get(key)]
    return ", ".join(f"{shown(key, row[key])} {key.removesuffix('_share')}" for key in keys)


def bought(rows: Sequence[Mapping[Any, Any]]) -> list[str]:
    """The keys that must stand beside these runs' energy: some for each kind of traffic."""
    keys = [key for key in _BOUGHT_IN_WORDS if any(_exists(row.get(key)) for row in rows)]
    live = any(row.get("pictures") for row in rows)
    return [key for key in keys if live or key not in _OF_LIVE_TRAFFIC]


def moved(rows: Sequence[Mapping[Any, Any]]) -> list[str]:
    """The keys of handovers and their failures, if any of these runs had one."""
    keys = ["handovers", "link_failures"]
    return keys if any(row.get(key) for row in rows for key in keys) else []


def in_detail(rows: Sequence[Mapping[Any, Any]]) -> list[str]:
    """As `bought`, with each way in which pictures were missed, and the number of stalls."""
    parts = {"missed_share": MISSED, "stall_s": ("stall_s", "stalls")}
    return worth_showing(rows, [part for key in bought(rows) for part in parts.get(key, [key])])


def battery_life(row: Mapping[Any, Any]) -> str:
    """A sentence on the mean power, which says what its battery hours include."""
    power, hours = (shown(key, row[key]) for key in ("mean_power_mw", "battery_hours"))
    text = f"A device's radio draws {power} mW on average"
    if hours == "-":
        return f"{text}."
    if not _has_other_load(row):
        return f"{text}: {hours} hours of battery for the radio alone."
    other = shown("other_mw", row["other_mw"])
    return f"{text}. With {other} mW for the rest, a battery lasts {hours} hours."


def _has_other_load(row: Mapping[Any, Any]) -> bool:
    return bool((row.get("other_mw") or 0) > 0)


def verdict(row: Mapping[Any, Any], baseline: Mapping[Any, Any] | None = None) -> str:
    """What a run's energy bought, in words. A figure that differs has the baseline's beside it."""
    clauses = []
    for key in bought([row, baseline or {}]):
        figure, theirs = shown(key, row.get(key)), shown(key, (baseline or row).get(key))
        if figure == "-":
            continue
        against = "" if theirs in (figure, "-") else f" (against {theirs})"
        clauses.append(_BOUGHT_IN_WORDS[key].format(figure) + against)
    return ", ".join(clauses) or "no traffic"


def _exists(value: Any) -> bool:
    return value is not None and not math.isnan(value)


def worth_showing(rows: Sequence[Mapping[Any, Any]], columns: Iterable[str]) -> list[str]:
    """The columns, less those that most runs have nothing in, such as lost pictures."""
    return [
        key
        for key in columns
        if key not in _ONLY_IF_ANY or any((row.get(key) or 0) > 0 for row in rows)
    ]


def records(table: "pd.DataFrame") -> list[dict[Any, Any]]:
    """A table's rows as JSON can hold them, with None for NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def written(rows: Sequence[Mapping[Any, Any]], columns: Iterable[str]) -> list[list[str]]:
    """Some columns of a table as text, under their headings. Hours say what they include."""
    keys, loaded = worth_showing(rows, columns), any(map(_has_other_load, rows))

    def text(row: Mapping[Any, Any], key: str) -> str:
        if row.get("pictures") == 0 and key in (*_OF_LIVE_TRAFFIC, *MISSED):
            return "-"
        alone = loaded and key in _WHOLE_PHONE and _exists(row[key]) and not _has_other_load(row)
        return shown(key, row[key]) + " (radio)" * alone

    headings = HEADINGS | _WHOLE_PHONE if loaded else HEADINGS
    return [[headings[key] for key in keys], *([text(row, key) for key in keys] for row in rows)]


def written_changes(rows: Sequence[Mapping[Any, Any]], keys: Sequence[str]) -> list[list[str]]:
    """Rows of `difference` as text, each behind its `keys`."""
    counts = [key for key in ("devices_lower", "devices_higher") if key in rows[0]]
    head = [*(HEADINGS[key] for key in keys), "Measure", "Baseline", "Value", "Change", "Ratio"]
    lines = [head + [key.capitalize().replace("_", "\n") for key in counts]]
    for row in rows:
        measure, change = row["measure"], row["difference"]
        sign = "" if not change else "+" if change > 0 else "-"
        lines.append(
            [
                *(shown(key, row[key]) for key in keys),
                HEADINGS[measure].replace("-\n", "").replace("\n", " "),
                *(shown(measure, row[key]) for key in ("baseline", "value")),
                sign + shown(measure, change and abs(change)),
                *(shown(key, row[key]) for key in ("ratio", *counts)),
            ]
        )
    return lines
