"""The runs and the stretch of time that an analysis looks at."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from ltesim.analysis.visits import Visits
from ltesim.errors import InputError, suggest
from ltesim.results.compare_index import runs_in
from ltesim.results.run import Run, load_run
from ltesim.results.store import MANIFEST

RunLike = Run | str | os.PathLike[str]
Runs = RunLike | Iterable[RunLike] | Mapping[str, RunLike]
"""A run, several, or several by label. A path is a saved run, or a folder of them."""


def as_run(run: RunLike) -> Run:
    if not isinstance(run, Run | str | os.PathLike):
        raise InputError(f"A run is a Run or the folder of a saved one, not {type(run).__name__}.")
    return run if isinstance(run, Run) else load_run(run)


class Gathered(dict[str, Run]):
    """Runs by label: their schedulers if those tell them apart, or else their folders."""

    def __init__(self, runs: Runs) -> None:
        self.left_out: list[str] = list(runs.left_out) if isinstance(runs, Gathered) else []
        """Sentences on the runs that a folder holds but does not stand for."""
        if isinstance(runs, Mapping):
            names, opened = [str(label) for label in runs], [as_run(run) for run in runs.values()]
        else:
            given = runs if isinstance(runs, Iterable) and not isinstance(runs, str) else [runs]
            found = [one for item in given for one in self._runs_in(item)]
            opened = [as_run(one) for one in found]
            names = _names(found, [run.summary["scheduler"] for run in opened])
        if not opened:
            raise InputError("There is no run to look at. Give at least one.")
        super().__init__(zip(names, opened, strict=True))

    def notes(self) -> list[str]:
        """What was left out, and the runs' own notes. One that not all share names its runs."""
        notes = list(self.left_out)
        for note in dict.fromkeys(note for run in self.values() for note in run.notes):
            labels = [label for label, run in self.items() if note in run.notes]
            clear = len(labels) == len(self) or labels == note.split()[:1]
            notes.append(note if clear else f"{', '.join(labels)}: {note}")
        return notes

    def _runs_in(self, item: RunLike) -> list[RunLike]:
        if not isinstance(item, str | os.PathLike):
            return [item]
        folder = Path(item).expanduser()
        inside, notes = ([], []) if (folder / MANIFEST).exists() else runs_in(folder)
        self.left_out += notes
        return [*inside] or [item]


def labelled(runs: Runs) -> dict[str, Run]:
    """Runs by label, for a table or a plot. These have no place for a note, so it is a warning."""
    gathered = Gathered(runs)
    if not isinstance(runs, Gathered):
        for text in gathered.left_out:
            warnings.warn(text, stacklevel=3)
    return gathered


def _names(found: list[RunLike], schedulers: list[str]) -> list[str]:
    choices = [schedulers]
    paths = [Path(one) for one in found if not isinstance(one, Run)]
    if len(paths) == len(found):
        choices += [[path.resolve().name for path in paths], [str(path) for path in paths]]
    choices.append([f"{name} ({i + 1})" for i, name in enumerate(schedulers)])
    return next(names for names in choices if len(set(names)) == len(names))


class Window:
    """One run from `start_s` to `end_s`, or to its own end if that comes first.

    If it is to be split `by` "cell", every row that it gives has the `cell` that its device was in.
    """

    def __init__(
        self, run: Run, start_s: float = 0.0, end_s: float | None = None, by: str | None = None
    ) -> None:
        duration_s = run.summary["duration_s"]
        for name, value in ("start", start_s), ("end", duration_s if end_s is None else end_s):
            if not isinstance(value, Real) or not math.isfinite(value) or value < 0:
                raise InputError(f"The window's {name} must be a time of 0 s or more, not {value}.")
        if start_s >= duration_s:
            raise InputError(
                f"The window starts at {start_s:g} s, but the run ends at {duration_s:g} s."
            )
        if end_s is not None and end_s <= start_s:
            raise InputError(f"The window's end, {end_s:g} s, must come after {start_s:g} s.")
        self.run, self.start_s = run, float(start_s)
        self.frame_s: float = run.scenario["cell"]["frame_ms"] / 1000
        self.end_s = float(duration_s if end_s is None else min(end_s, duration_s))
        self.whole = self.start_s == 0 and self.end_s == duration_s
        self._visits = Visits(run) if by == "cell" else None
        self.place = ["cell"] if self._visits else []

    @cached_property
    def stays(self) -> pd.DataFrame:
        """The states table cut to the window. Power is constant within a stay."""
        states = self.run.states
        rows = self.cut(states.assign(length_s=states.end_s - states.start_s))
        rows["energy_j"] *= rows.time_s / rows.pop("length_s")
        return self.with_group(rows)

    @cached_property
    def presence(self) -> pd.DataFrame:
        """Each `device`, or each in each cell that it ever visits, and its `present_s`."""
        rows = self.run.devices.rename(columns={"join_s": "start_s", "leave_s": "end_s"})
        rows = rows[["device", "start_s", "end_s"]]
        if self._visits:  # all of them, since a delivery may be booked just after leaving
            visits = self._visits.rows
            own = rows.set_index("device").loc[visits.device].set_index(visits.index)
            rows = visits.assign(
                **{key: visits[key].clip(own.start_s, own.end_s) for key in ("start_s", "end_s")}
            )
        edges = rows[["start_s", "end_s"]].clip(self.start_s, self.end_s)
        rows = rows.assign(present_s=edges.end_s - edges.start_s)
        return rows.groupby(["device", *self.place]).present_s.sum().reset_index()

    @cached_property
    def pictures(self) -> pd.DataFrame:
        """The pictures that arrived in the window, whenever their fate was settled."""
        return self.with_group(self.starting(self.run.pictures, "arrival_s"))

    def cut(self, rows: pd.DataFrame) -> pd.DataFrame:
        """What lies in the window of stretches from `start_s` to `end_s`, with its `time_s`."""
        rows = rows[(rows.end_s > self.start_s) & (rows.start_s < self.end_s)]
        rows = rows.assign(
            start_s=rows.start_s.clip(lower=self.start_s), end_s=rows.end_s.clip(upper=self.end_s)
        )
        rows = self._visits.split(rows) if self._visits else rows
        rows = rows.assign(time_s=rows.end_s - rows.start_s)
        return rows[rows.time_s > 0].reset_index(drop=True)

    def starting(self, rows: pd.DataFrame, time: str) -> pd.DataFrame:
        """The rows whose `time` starts something in the window."""
        rows = rows[rows[time].between(self.start_s, self.end_s, inclusive="left")]
        return self._visits.placed(rows, time, False) if self._visits else rows

    def ending(self, rows: pd.DataFrame, time: str) -> pd.DataFrame:
        """The rows whose `time` ends something in the window."""
        rows = rows[rows[time].between(self.start_s, self.end_s, inclusive="right")]
        return self._visits.placed(rows, time, True) if self._visits else rows

    def with_group(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows with each device's `group`, as a category in the scenario's order."""
        codes, names = pd.factorize(self.run.devices.sort_values("device").group)
        group = pd.Categorical.from_codes(codes[np.asarray(rows.device)], names)
        return rows.assign(group=group).reset_index(drop=True)


def stacked(
    runs: Runs,
    start_s: float,
    end_s: float | None,
    table: Callable[[Window], pd.DataFrame],
    by: str | None = None,
) -> pd.DataFrame:
    """Each run's table, one under another, behind a `run` column. Text columns are plain."""
    parts = {label: table(Window(run, start_s, end_s, by)) for label, run in labelled(runs).items()}
    rows = pd.concat(parts, names=["run"]).reset_index("run").reset_index(drop=True)
    return rows.astype({key: str for key in ("run", "group", "state", "phase") if key in rows})


def keys_of(by: str | None, *more: str) -> list[str]:
    """The columns that name a row of a table split `by` device, group, cell or one of `more`."""
    known = {"device": ["device", "group"]} | {key: [key] for key in ("group", "cell", *more)}
    if by == "flow" and by not in known:
        raise InputError(
            "Energy cannot be split by flow, since a device's flows share one radio. Split it by "
            'device, or see what each flow got with totals(runs, "flow").'
        )
    if by is not None and by not in known:
        raise InputError(f"This table cannot be split by {by!r}. {suggest(str(by), known)}")
    return [] if by is None else known[by] + ["device", "group", "name"] * (by == "flow")
