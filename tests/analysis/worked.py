"""A run of one second, written out so that every figure can be worked out on paper.

Device 0 (group "tv", 2 Wh) is there throughout:

    0.0 sleep 10 mW | 0.2 waking 100 mW | 0.3 receive 1 W | 0.4 listen 500 mW | 0.5 sleep
    | 0.9 receive | 1.0

Device 1 (group "files", 1 Wh, a full buffer) is there from 0.2 to 0.8:

    0.2 receive 2 W | 0.4 doze 50 mW | 0.5 sleep 0 W | 0.6 receive | 0.7 sleep | 0.8

In `roaming_run`, device 0 is handed from cell 0 to cell 1 at 0.35, and its link fails at 0.95, back
to cell 0. Device 1 is a viewer in cell 1:

    0.2 start-up | 0.4 plays 300 kbit/s | 0.5 stall | 0.7 plays 900 kbit/s | 0.75 stall | 0.8
"""

import numpy as np

from ltesim.results.run import collected_run
from ltesim.results.tables import COLUMNS

_ROWS = {
    "devices": (
        "device group traffic join_s leave_s battery_wh",
        [(0, "tv", "video", 0, 1, 2), (1, "files", "full-buffer", 0.2, 0.8, 1)],
    ),
    "states": (
        "device state start_s end_s energy_j",
        [
            (0, "sleep", 0.0, 0.2, 0.002), (0, "waking", 0.2, 0.3, 0.01),
            (0, "receive", 0.3, 0.4, 0.1), (0, "listen", 0.4, 0.5, 0.05),
            (0, "sleep", 0.5, 0.9, 0.004), (0, "receive", 0.9, 1.0, 0.1),
            (1, "off", 0.0, 0.2, 0), (1, "receive", 0.2, 0.4, 0.4), (1, "doze", 0.4, 0.5, 0.005),
            (1, "sleep", 0.5, 0.6, 0), (1, "receive", 0.6, 0.7, 0.2), (1, "sleep", 0.7, 0.8, 0),
            (1, "off", 0.8, 1.0, 0),
        ],
    ),
    "pictures": (
        "device picture bits arrival_s delivered_s delay_ms status",
        [
            (0, 0, 1000, 0.1, 0.4, 300, "delivered"), (0, 1, 500, 0.45, np.nan, np.nan, "late"),
            (0, 2, 300, 0.5, np.nan, np.nan, "undecodable"),
            (0, 3, 200, 0.85, 1.0, 150, "delivered"),
        ],
    ),
    "flows": (
        "flow device name traffic live file_kbps",
        [(0, 0, "video", "video", True, np.nan), (1, 1, "ftp", "full-buffer", False, np.nan)],
    ),
    "transfers": (
        "end_s device flow delivered_bits dropped_bits",
        [(0.4, 1, 1, 4000, 0), (0.7, 1, 1, 2000, 1000)],
    ),
    "frames": ("start_s transmit_energy_j", [(0.3, 0.4), (0.6, 0.2)]),
}  # fmt: skip


_ROAMING = {
    "devices": (
        "device group join_s leave_s battery_wh cell other_mw",
        [(0, "tv", 0, 1, 2, 0, 734), (1, "files", 0.2, 0.8, 1, 1, 0)],
    ),
    "flows": (
        "flow device name traffic live file_kbps",
        [(0, 0, "video", "video", True, np.nan), (1, 1, "stream", "stream", False, np.nan)],
    ),
    "segments": (
        "device flow segment bitrate_kbps duration_s request_s arrival_s play_s wait_s watched_s",
        [
            (1, 1, 0, 300, 0.1, 0.2, 0.4, 0.4, 0.2, 0.1),
            (1, 1, 1, 900, 0.05, 0.4, 0.7, 0.7, 0.2, 0.05),
            (1, 1, 2, 900, 0.1, 0.7, np.nan, np.nan, 0.05, 0),
        ],
    ),
    "cells": ("cell supply_energy_j", [(0, 70), (1, 80), (2, 60)]),
    "handovers": (
        "time_s device source target outcome",
        [(0.35, 0, 0, 1, "done"), (0.95, 0, 1, 0, "too-late")],
    ),
}  # fmt: skip


def roaming_run():
    return worked_run(**_ROAMING)


def worked_run(**tables):
    parts = {name: [] for name in ("segments", "handovers", "cells")}
    for name, (keys, rows) in (_ROWS | tables).items():
        blank = {
            key: ["" if kind == "string" else 0] * len(rows) for key, kind in COLUMNS[name].items()
        }
        parts[name] = [blank | dict(zip(keys.split(), zip(*rows, strict=True), strict=True))]
    about = {
        "summary": {"scheduler": "worked", "duration_s": 1.0},
        "scenario": {"cell": {"frame_ms": 20}, "devices": []},
    }
    return collected_run(about, parts)


MIXED = {
    "duration_s": 1,
    "cell": {"link": "lte", "subchannels": 15},
    "devices": [
        {"name": "<script>", "count": 3, "snr_db": [-6, 15], "wake": "drx", "profile": "tr38840"},
        {"name": "=1+1", "count": 1, "snr_db": 12, "traffic": "full-buffer", "join_s": 0.2,
         "leave_s": 0.6},
        {"name": "idle $x_$", "count": 1, "traffic": "none", "wake": "drx"},
        {"name": "never", "count": 1, "join_s": 5},
    ],
}  # fmt: skip
"""A scenario with a little of everything."""

DRIVE = {
    "duration_s": 2,
    "scheduler": "pf",
    "cell": {"subchannels": 15},
    "channel": {"budget": "physical", "path_loss": "macro", "shadowing_db": 0, "fading": "none"},
    "network": {"sites": [{"x_m": 0}, {"x_m": 100}]},
    "devices": [
        {"count": 1, "profile": "huang2012", "wake": {"kind": "drx", "operator": "verizon"},
         "mobility": {"kind": "route", "speed_kmh": 180, "waypoints_m": [[20, 10], [130, 10]]},
         "traffic": [{"kind": "stream"}, {"kind": "voip"}], "other_mw": 500},
        {"count": 2, "traffic": [{"kind": "ftp", "model": 3, "arrivals_per_s": 3},
                                 {"kind": "constant", "rate_kbps": 64}]},
    ],
}  # fmt: skip
"""A viewer on the phone drives from one cell to the next, past two who fetch files."""
