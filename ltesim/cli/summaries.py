"""Runs' summaries as a table. Energy never appears without what was delivered and what was late."""

from collections.abc import Mapping, Sequence
from typing import Any

from ltesim.cli.terminal import print_table
from ltesim.results.measures import MISSED, bought, written

_COLUMNS = (
    "scheduler", "device_energy_j", "transmit_energy_j", "wake_slots", "delivered_share", *MISSED,
    "delay_p95_ms",
)  # fmt: skip


def heading(scenario: str, summary: Mapping[str, Any]) -> str:
    count = summary["devices"]
    return f"{scenario}: {count:,} device{'s' * (count != 1)}, {summary['duration_s']:g} s"


def print_summaries(summaries: Sequence[Mapping[str, Any]]) -> None:
    """A row for each."""
    columns = dict.fromkeys([*_COLUMNS, *bought(summaries)])
    print_table(written(summaries, [key for key in columns if key != "missed_share"]))
