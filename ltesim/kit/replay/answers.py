"""Opens a saved frame or a frame of a run, and gives it to schedulers."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ltesim.errors import AllocationError, InputError
from ltesim.frame.evaluation import Outcome, evaluate
from ltesim.frame.model import Allocation, Frame
from ltesim.kit import frame_file
from ltesim.kit.check.findings import LIMITS, limits_passed
from ltesim.kit.exercise import Exercise, Step, examine, repeats_for
from ltesim.kit.frame_file import Saved
from ltesim.kit.replay.recapture import recapture
from ltesim.kit.subject import Subject, Wanted, subject_among
from ltesim.results import store
from ltesim.results.folder import write_new
from ltesim.results.run import Run, contents_of, load_run
from ltesim.schedulers.loading.registry import registered


@dataclass(frozen=True)
class Answer:
    """What a scheduler makes of the frame."""

    scheduler: str
    saved: bool
    """Whether this is the answer of the run or the file, and not one made just now."""
    allocation: Allocation | None
    """As it was given, legal or not; None if there is none of the right shape."""
    outcome: Outcome | None
    rule: str | None = None
    """The rule that is broken."""
    message: str | None = None
    """How it is broken; without a rule, why the scheduler declined."""
    ms: float | None = None


@dataclass(frozen=True)
class Replay:
    frame: Frame
    answers: list[Answer]
    notes: list[str]
    _saved: Saved

    @property
    def passed(self) -> bool:
        return not any(answer.rule for answer in self.answers)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the frame and its saved answer as a frame file. An existing file is refused."""
        try:
            write_new(Path(path).expanduser(), self._saved.text().encode())
        except FileExistsError:
            raise InputError(f"{path} exists already, and is left as it is.") from None


def run_replay(
    source: Run | str | os.PathLike[str],
    wanted: Sequence[Wanted],
    index: int | None,
    options: Mapping[str, Any],
    progress: Callable[[float], None] | None = None,
    cell: int | None = None,
) -> Replay:
    """Only a scheduler that is `wanted` or registered is ever run, whatever the source names."""
    notes: list[str] = []
    folders = [Path.cwd()]
    if not isinstance(source, Run):
        path = Path(os.path.expanduser(source))
        path = path.parent if path.name == store.MANIFEST and path.is_file() else path
        folders.append(path.absolute().parent)
        source = load_run(path) if path.is_dir() else path
    if isinstance(source, Run):
        own, variants = _schedulers_of(source)
        subjects = [subject_among(one, options, own, variants) for one in wanted]
        saved = _frame_of(source, (index, cell), subjects, folders, progress)
        if cell is None and source.summary.get("cells", 1) > 1:
            notes.append("This is the first cell that serves anyone. Choose another with --cell.")
    elif cell is not None:
        raise InputError(f"{source} holds one cell's frame. Only a run has cells to choose from.")
    else:
        saved = frame_file.load(source)
        if index not in (None, saved.trial.frame.index):
            raise InputError(f"{source} holds frame {saved.trial.frame.index}, not {index}.")
        if saved.failure and saved.settings and not wanted:
            if (kind := saved.settings["kind"]) in registered():
                wanted = [kind]
            else:
                notes.append(f"The code of {kind} was not run. To run it, add --scheduler {kind}")
        subjects = [subject_among(one, options, saved.settings, {}) for one in wanted]
    if options and not subjects:
        raise InputError("Options need a scheduler to go to. Name one with --scheduler.")
    notes += [f"{one.name} has the options {one.options}." for one in subjects if one.options]
    answers = [_answer(subject, saved) for subject in subjects]
    if not saved.failure or not subjects:
        answers.insert(0, _saved_answer(saved))
    for answer in answers:
        passed = limits_passed([(saved.trial.frame, answer.allocation)] if answer.outcome else [])
        if over := [
            f"{LIMITS[name]} in {slots}" for name, slots in (passed or {}).items() if slots
        ]:
            notes.append(
                f"{answer.scheduler} goes past the station's limits, by number of slots: "
                f"{', '.join(over)}. It is shown as given, before the station trims it."
            )
    if subjects and not saved.failure and saved.trial.frame.index:
        notes.append("Schedulers start fresh here, without the state that a run builds up.")
    return Replay(saved.trial.frame, answers, notes, saved)


def _schedulers_of(run: Run) -> tuple[dict[str, Any], dict[str, Any]]:
    """A run's `scheduler` table, and those of its `schedulers` that name no code."""
    own, variants = run.scenario.get("scheduler"), run.scenario.get("schedulers", {})
    if not (isinstance(own, dict) and isinstance(own.get("kind"), str) and type(variants) is dict):
        raise InputError(f"The run's {store.MANIFEST} is damaged: it names no scheduler.")
    if not (
        {"seed", "scheduler"} <= run.summary.keys()
        and {"captures", "frames"} <= {*contents_of(run).tables}
    ):
        raise InputError(f"The run's {store.MANIFEST} is damaged: part of it is missing.")
    return own, {
        name: table
        for name, table in variants.items()
        if isinstance(table, dict) and table.get("kind", name) in (name, *registered())
    }


def _frame_of(
    run: Run,
    place: tuple[int | None, int | None],
    named: list[Subject],
    folders: list[Path],
    progress: Callable[[float], None] | None,
) -> Saved:
    (index, cell), captured = place, run.captured_frames
    if index is None and not captured:
        raise InputError("This run captured no frame. Choose one with --frame.")
    index = captured[0] if index is None else index
    if index in captured:
        frame, allocation = run.capture(index, cell)
    else:
        frame, allocation = recapture(run, index, named, folders, progress, cell)
    trial = Exercise((Step(frame),), run.summary["seed"])
    return Saved(trial, allocation, run.summary["scheduler"], run.scenario["scheduler"])


def _saved_answer(saved: Saved) -> Answer:
    frame, (rule, message) = saved.trial.frame, saved.failure or (None, None)
    outcome = None
    try:
        outcome = evaluate(frame, saved.answer) if saved.answer else None
    except AllocationError as error:
        if not rule:
            rule, message = error.rule, str(error)
    return Answer(saved.name, True, _shaped(frame, saved.answer), outcome, rule, message)


def _answer(subject: Subject, saved: Saved) -> Answer:
    trial = saved.trial
    verdict = examine(subject, trial, repeats_for(saved.failure[0] if saved.failure else None))
    reached = len(verdict.answers) == len(trial.steps)
    allocation = _shaped(trial.frame, verdict.answers[-1]) if reached else None
    if verdict.fault:
        return Answer(subject.name, False, allocation, None, *verdict.fault[:2])
    if allocation is None:
        return Answer(subject.name, False, None, None, message=verdict.declined)
    outcome = evaluate(trial.frame, allocation)
    return Answer(subject.name, False, allocation, outcome, ms=verdict.ms[-1])


def _shaped(frame: Frame, allocation: Allocation | None) -> Allocation | None:
    arrays = (allocation.owner, allocation.power_w) if allocation else ()
    fits = all(
        a.shape == (frame.slots, frame.subchannels) and a.dtype.kind in "iufb" for a in arrays
    )
    return allocation if fits else None
