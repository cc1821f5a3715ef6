"""Runs' summaries as a table. Energy never appears without what was delivered and what was late."""

from collections.abc import Mapping, Sequence
from typing import Any

from ltesim.cli.terminal import print_table
from ltesim.results.measures import shown

_COLUMNS = {
    "device_energy_j": "Device\nenergy J",
    "transmit_energy_j": "Radiated\nenergy J",
    "wake_slots": "Wake\nslots",
    "delivered_share": "Delivered\nbits",
    "late_share": "Late\npictures",
    "undecodable_share": "Un-\ndecodable",
    "delay_p95_ms": "Delay\np95 ms",
}
_WHEN_SATURATED = {"delivered_mbps": "Delivered\nMbit/s"}


def heading(scenario: str, summary: Mapping[str, Any]) -> str:
    count = summary["devices"]
    return f"{scenario}: {count:,} device{'s' * (count != 1)}, {summary['duration_s']:g} s"


def print_summaries(summaries: Sequence[Mapping[str, Any]], saturated: bool = False) -> None:
    """A row for each. A full buffer is never short of its offer, so `saturated` adds throughput."""
    columns = _COLUMNS | (_WHEN_SATURATED if saturated else {})
    rows = [["Scheduler", *columns.values()]]
    for summary in summaries:
        rate = {"delivered_mbps": summary["delivered_bits"] / summary["duration_s"] / 1e6}
        values = {**summary, **rate}
        rows.append([summary["scheduler"], *(shown(key, values[key]) for key in columns)])
    print_table(rows)
