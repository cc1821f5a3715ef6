"""Brings a run that an earlier release stored up to today's format, as it is read.

Whatever was stored stays as it is. A new figure is worked out where the tables determine it, and is
missing where they do not.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ltesim.clock import FRAME_MS
from ltesim.frame.context import DEFAULT_PRIORITY
from ltesim.results.delivery import delivery_summary
from ltesim.results.measures import shown
from ltesim.results.tables import COLUMNS, Rows, to_arrow

if TYPE_CHECKING:
    import pyarrow as pa

Loaders = dict[str, Callable[[], "pa.Table"]]

_LINK_BEFORE = {
    "typical": False,
    "reports": {"kind": "exact"},
    "control": {"kind": "unlimited"},
    "block_groups": False,
    "antennas": "1x1",
}


def migrated(about: dict[str, Any], tables: Loaders) -> tuple[dict[str, Any], Loaders]:
    """A manifest and its tables' loaders, in the current format."""
    if about["format_version"] > 1:
        return about, tables
    devices = _rows(tables["devices"]())
    flows = _flows(devices)
    flow_of = np.cumsum(devices["traffic"] != "none") - 1
    loaders: Loaders = {
        name: partial(_filled, name, load, flow_of) for name, load in tables.items()
    }
    loaders["flows"] = partial(to_arrow, "flows", flows)
    loaders |= {name: partial(to_arrow, name) for name in ("segments", "handovers", "routes")}

    stored, cell = about["summary"], about["scenario"]["cell"]
    frames = _rows(tables["frames"]().select(["blocks", "sent_bits"]))
    slots = FRAME_MS * (1 if cell["link"]["kind"] == "lte" else 2)
    new = delivery_summary(flows, stored["duration_s"]) | {
        "used_block_share": float(frames["blocks"].mean() / slots / cell["subchannels"]),
        "wasted_block_share": None,
        "other_mw": 0.0,
        "cells": 1,
        **dict.fromkeys(("handovers", "link_failures", "ping_pongs"), 0),
    }
    lone = stored | new | {"sent_bits": frames["sent_bits"].sum(), "x_m": 0.0, "y_m": 0.0}
    lone |= {"kind": cell["station"]["kind"], "max_power_w": cell["max_power_w"]}
    lone_rows = _completed("cells", {key: [value] for key, value in lone.items()}, 1)
    loaders["cells"] = partial(to_arrow, "cells", lone_rows)
    notes = list(about["notes"])
    if new["delivered_share"] != stored["delivered_share"]:
        notes.append(
            "This run's stored delivered_share counts full buffers. Without them it is "
            f"{shown('delivered_share', new['delivered_share'])}."
        )
    if cell["link"]["kind"] == "lte":
        cell = cell | {"link": _LINK_BEFORE | cell["link"]}
    changes = {
        "summary": stored | new | stored,
        "scenario": about["scenario"] | {"cell": {"frame_ms": FRAME_MS} | cell},
        "notes": notes,
    }
    return about | changes, loaders


def _rows(table: "pa.Table") -> dict[str, Any]:
    return {name: table[name].to_numpy() for name in table.column_names}


def _flows(devices: Rows) -> Rows:
    """Each device had at most one flow."""
    own = {name: column[devices["traffic"] != "none"] for name, column in devices.items()}
    count = len(own["device"])
    with np.errstate(invalid="ignore"):
        throughput_kbps = own["delivered_bits"] / 1000 / (own["leave_s"] - own["join_s"])
    return _completed("flows", own, count) | {
        "flow": np.arange(count),
        "name": own["traffic"],
        "live": own["traffic"] != "full-buffer",
        "throughput_kbps": throughput_kbps,
    }


def _filled(name: str, load: Callable[[], "pa.Table"], flow_of: Any) -> "pa.Table":
    table = load()
    rows = _rows(table)
    if name == "devices":
        rows["geometry_db"] = rows["snr_db"]
    if "flow" in COLUMNS[name]:
        rows["flow"] = flow_of[rows["device"]]
    return to_arrow(name, _completed(name, rows, len(table)))


def _completed(name: str, rows: Rows, count: int) -> dict[str, Any]:
    known = {"layers": 1, "priority": DEFAULT_PRIORITY, "guaranteed_kbps": 0.0, "other_mw": 0.0}
    blank = {
        key: np.full(count, known.get(key, np.nan if kind == "float64" else 0))
        for key, kind in COLUMNS[name].items()
    }
    return blank | dict(rows)
