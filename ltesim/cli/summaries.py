"""Runs' summaries as a table. Energy never appears without what it bought."""

from collections.abc import Mapping, Sequence
from typing import Any

import typer

from ltesim.cli.terminal import print_table
from ltesim.results.measures import in_detail, moved, written

WIDTH = 100


def heading(scenario: str, summary: Mapping[str, Any]) -> str:
    count = summary["devices"]
    return f"{scenario}: {count:,} device{'s' * (count != 1)}, {summary['duration_s']:g} s"


def print_summaries(summaries: Sequence[Mapping[str, Any]]) -> None:
    """A row for each."""
    costs = ("scheduler", "device_energy_j", "transmit_energy_j", "wake_slots")
    print_fitted(written(summaries, [*costs, *in_detail(summaries), *moved(summaries)]))


def print_fitted(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """A table that is too wide goes on below, behind its `left` columns again."""
    columns = list(zip(*rows, strict=True))
    widths = [max(len(line) for text in one for line in text.split("\n")) + 2 for one in columns]
    room = max(WIDTH + 2 - sum(widths[:left]), WIDTH // 2)
    parts: list[list[int]] = [[]]
    for i in range(left, len(columns)):
        if parts[-1] and sum(widths[j] for j in parts[-1]) + widths[i] > room:
            parts.append([])
        parts[-1].append(i)
    for part in parts:
        if part is not parts[0]:
            typer.echo()
        print_table([[*row[:left], *(row[i] for i in part)] for row in rows], left)
