"""`ltesim check` and `ltesim replay` for pytest and notebooks. See docs/reference/schedulers.md."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ltesim.kit.check.cases import hard_frames
from ltesim.kit.check.findings import Report
from ltesim.kit.check.running import run_check
from ltesim.kit.replay.answers import Replay, run_replay
from ltesim.kit.subject import Wanted, subject_in
from ltesim.results.run import Run
from ltesim.scenario.loading import ScenarioLike, load_scenario

__all__ = ["Replay", "Report", "assert_passes", "check", "hard_frames", "replay"]


def check(
    scheduler: Wanted,
    *,
    options: Mapping[str, Any] | None = None,
    scenario: ScenarioLike | None = None,
    seed: int = 1,
    max_ms: float | None = None,
    out: str | os.PathLike[str] = "ltesim-failures",
) -> Report:
    """Check a scheduler on the hard cases: a name, `file.py:Class`, a class or an instance.

    Its options are those that `scenario` has for it, and then `options`. Time is a failure only
    above `max_ms` a frame. Each kind of failure is saved as a small frame in the folder `out`.
    """
    subject = subject_in(load_scenario(scenario or {}), scheduler, options or {})
    return run_check(subject, seed, max_ms, Path(out).expanduser())


def assert_passes(scheduler: Wanted, **arguments: Any) -> Report:
    """As `check`, but a failure raises AssertionError, with the rule and how to replay it."""
    __tracebackhide__ = True
    report = check(scheduler, **arguments)
    if not report.passed:
        raise AssertionError(str(report))
    return report


def replay(
    source: Run | str | os.PathLike[str],
    *schedulers: Wanted,
    frame: int | None = None,
    cell: int | None = None,
    options: Mapping[str, Any] | None = None,
) -> Replay:
    """A frame file, or the frame numbered `frame` of a run, with each scheduler's answer to it."""
    return run_replay(source, schedulers, frame, options or {}, cell=cell)
