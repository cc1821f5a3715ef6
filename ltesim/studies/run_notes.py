"""The notes of many runs, as few as say it all."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

_NUMBER = re.compile(r"(?<![\w\[./-])\d+(?:[.,]\d+)*(?![\w\]/]|\.\w)")
"""A figure, and not a part of a name such as devices[1] or 2.csv."""


class Noted(NamedTuple):
    scheduler: str
    place: str  # which of the scheduler's runs
    notes: Sequence[str]


def gathered(runs: Sequence[Noted]) -> list[str]:
    """A note of every run stands as it is. Any other says whose it is, and in how many runs.

    Of one scheduler's notes that differ only in their figures, the first stands for the rest.
    """
    counts = Counter(note for run in runs for note in set(run.notes))
    totals = Counter(run.scheduler for run in runs)
    found = (
        [note for note in dict.fromkeys(runs[0].notes) if counts[note] == len(runs)] if runs else []
    )
    alike: dict[tuple[str, str, int], list[tuple[str, str]]] = defaultdict(list)
    for run in runs:
        seen: Counter[str] = Counter()
        for note in (note for note in dict.fromkeys(run.notes) if counts[note] < len(runs)):
            seen[form := _NUMBER.sub("#", note)] += 1
            alike[run.scheduler, form, seen[form]].append((run.place, note))
    for (scheduler, *_), ((place, note), *more) in alike.items():
        others = f" and {len(more):,} more of its {totals[scheduler]:,} runs" if more else ""
        whose = f"{scheduler}, {place}{others}" if totals[scheduler] > 1 else scheduler
        found.append(note if note.startswith(f"{whose} ") else f"{whose}: {note}")
    return found
