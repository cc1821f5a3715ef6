"""Checks a manifest of format version 1, which has no checksum of its own.

Its keys and formulas are those of the release that wrote it, and never change.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = Callable[[str, list[str]], dict[str, NDArray[Any]]]
"""Reads some columns of a table."""

_NUMBER, _FIGURE = (int, float), (int, float, type(None))
_FRAME_S = 0.02
_TOLERANCE = 1e-10
"""Relative, for sums that were added up in another order."""
_COUNTS = [
    "wake_slots",
    *(f"{kind}_bits" for kind in ("offered", "delivered", "dropped", "queued")),
    *(f"{kind}pictures" for kind in ("", "late_", "undecodable_", "lost_")),
]
_SHAPE = {
    "seed": int,
    "notes": [str],
    "versions": {"ltesim": str},
    "input_checksums": dict,
    "scheduler_uses_slot_energy": bool,
    "tables": dict.fromkeys(
        ["devices", "states", "frames", "pictures", "transfers", "log", "captures"], str
    ),
    "summary": {"scheduler": str, "seed": int, "duration_s": _NUMBER},
    "scenario": {
        "duration_s": _NUMBER,
        "seed": int,
        "scheduler": {"kind": str},
        "schedulers": dict,
        "cell": {"subchannels": int, "max_power_w": _NUMBER, "link": {"kind": str}},
        "channel": dict,
        "devices": [
            {"count": int, "battery_wh": _NUMBER}
            | {key: {"kind": str} for key in ("traffic", "wake", "mobility")}
        ],
        "record": dict,
    },
}


def faults(manifest: Mapping[str, Any], read: Columns) -> Iterator[str]:
    """How a manifest is at odds with its format, its tables or itself."""
    if misshapen := list(_misshapen(manifest, _SHAPE, "")):
        yield from misshapen
        return
    summary, scenario = manifest["summary"], manifest["scenario"]
    if not all(isinstance(value, str) for value in manifest["input_checksums"].values()):
        yield "input_checksums is of the wrong type"
    if not manifest["seed"] == summary["seed"] == scenario["seed"]:
        yield "its three seeds differ"
    for key, value in _summary(read).items():
        if key not in summary or type(summary[key]) not in _FIGURE:
            yield f"summary.{key} is missing, or of the wrong type"
        elif not _agree(summary[key], value):
            yield f"summary.{key} is {summary[key]}, but the tables give {value}"
    if abs(scenario["duration_s"] - summary["duration_s"]) > _FRAME_S:
        yield "the durations of its scenario and its summary differ"
    if sum(group["count"] for group in scenario["devices"]) != summary.get("devices"):
        yield "its scenario and its summary count other devices"


def _misshapen(value: Any, shape: Any, key: str) -> Iterator[str]:
    """A shape is a type or several, a dict of shapes, or a list of the shape of every item."""
    if isinstance(shape, dict) and isinstance(value, dict):
        for name, inner in shape.items():
            yield from _misshapen(value.get(name), inner, f"{key}.{name}")
    elif isinstance(shape, list) and isinstance(value, list):
        for i, item in enumerate(value):
            yield from _misshapen(item, shape[0], f"{key}[{i}]")
    elif type(value) not in (shape if isinstance(shape, tuple) else (shape,)):
        yield f"{key[1:]} is missing, or of the wrong type"


def _agree(stored: float | None, derived: float | None) -> bool:
    if stored is None or derived is None or isinstance(derived, int):
        return stored == derived
    return math.isclose(stored, derived, rel_tol=_TOLERANCE)


def _summary(read: Columns) -> dict[str, float | None]:
    """Every figure of the summary, from the tables."""
    devices = read("devices", [*_COUNTS, "energy_j", "join_s", "leave_s", "battery_wh"])
    frames = read(
        "frames", ["transmit_energy_j", "supply_energy_j", "transmissions", "block_errors"]
    )
    delays = read("pictures", ["delay_ms"])["delay_ms"]
    delays = np.sort(delays[~np.isnan(delays)])
    total = {key: int(devices[key].sum()) for key in _COUNTS}
    energy_j, present_s = float(devices["energy_j"].sum()), devices["leave_s"] - devices["join_s"]
    errors = _ratio(frames["block_errors"].sum(), frames["transmissions"].sum())
    p95 = math.ceil(0.95 * len(delays) - 1e-9) - 1
    return {
        "duration_s": len(frames["transmissions"]) * _FRAME_S,
        "devices": len(present_s),
        "device_energy_j": energy_j,
        "mean_power_mw": _ratio(energy_j * 1000, present_s.sum()),
        "battery_hours": _ratio(present_s @ devices["battery_wh"], energy_j),
        **{key: float(frames[key].sum()) for key in ("transmit_energy_j", "supply_energy_j")},
        **total,
        "delivered_share": _ratio(total["delivered_bits"], total["offered_bits"]),
        **{
            f"{way}_share": _ratio(total[f"{way}_pictures"], total["pictures"]) or 0.0
            for way in ("late", "undecodable", "lost")
        },
        "block_error_share": errors or 0.0,
        "delay_mean_ms": _ratio(delays.sum(), len(delays)),
        "delay_p95_ms": float(delays[p95]) if len(delays) else None,
    }


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None
