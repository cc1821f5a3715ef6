"""Turns a fault into a small saved frame, and the command that replays it."""

import os
import shlex
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ltesim.errors import InputError, SchedulerError
from ltesim.kit.check.findings import Failure
from ltesim.kit.check.shrinking import shrink
from ltesim.kit.exercise import Exercise, Fault, examine, repeats_for
from ltesim.kit.frame_file import Saved, save_new
from ltesim.kit.subject import Subject
from ltesim.schedulers.base import Scheduler


def failure_of(subject: Subject, case: str, trial: Exercise, fault: Fault, folder: Path) -> Failure:
    def fails(smaller: Exercise) -> bool:
        """Several times in a row, so that a fault that comes by chance still shows in a replay."""
        return all(fault.is_like(examine(subject, smaller).fault) for _ in range(3))

    trial = replace(trial, steps=trial.steps[: fault.step + 1])
    if fault.rule != "time":
        trial = shrink(trial, fails)
    verdict, notes = examine(subject, trial, repeats_for(fault.rule)), []
    if verdict.fault and fault.is_like(verdict.fault):
        fault = verdict.fault
    else:
        notes.append("It does not fail every time, so a replay may pass.")
    answer = verdict.answers[-1] if len(verdict.answers) == len(trial.steps) else None
    settings = _loadable(subject, trial, fault).settings()
    saved = Saved(trial, answer, subject.name, settings, (fault.rule, fault.message))
    try:
        path = save_new(saved, folder, f"{subject.name}-{fault.rule}")
    except OSError as error:
        note = f"The frame could not be saved in {folder}: {error.strerror}."
        return Failure(fault.rule, case, fault.message, _size(trial), None, None, note)
    named = ["--scheduler", settings["kind"]] if settings else []
    words = ["ltesim", "replay", str(path), *named, "--plot", str(path.with_suffix(".png"))]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    if not settings:
        notes.append(
            "That shows the saved answer, since no command line can make this scheduler. "
            f"To run it again: ltesim.testing.replay({str(path)!r}, scheduler)"
        )
    return Failure(
        fault.rule, case, fault.message, _size(trial), str(path), command, "\n".join(notes) or None
    )


def _loadable(subject: Subject, trial: Exercise, fault: Fault) -> Subject:
    """For an instance, its class, if that fails in the same way with its default options."""
    if isinstance(subject.source, Scheduler):
        with suppress(InputError, SchedulerError):
            plain = Subject.of(type(subject.source), {})
            if fault.is_like(examine(plain, trial, repeats_for(fault.rule)).fault):
                return plain
    return subject


def _size(trial: Exercise) -> str:
    frame, earlier = trial.frame, len(trial.steps) - 1
    size = (
        f"{counted(frame.devices, 'device')}, {counted(frame.slots, 'slot')} and "
        f"{counted(frame.subchannels, 'subchannel')}"
    )
    return size + (f", after {counted(earlier, 'earlier frame')}" if earlier else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
