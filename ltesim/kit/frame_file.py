"""A trial as a frame file. The file is data alone: opening it runs nothing."""

import hashlib
import itertools
import os
import re
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ltesim import limits
from ltesim.frame.codec import content_of, decode, decoding, encode, frame_of
from ltesim.frame.model import Allocation, Frame
from ltesim.kit.exercise import RULES, Exercise, Step
from ltesim.readers.text.decoding import read_text
from ltesim.results.folder import write_new
from ltesim.schedulers.base import Feedback

_FEEDBACK = [field.name for field in fields(Feedback) if field.name != "frame"]


class Saved(NamedTuple):
    trial: Exercise
    answer: Allocation | None
    """What the scheduler gave for the last frame, legal or not."""
    name: str
    settings: dict[str, Any] | None
    """The scheduler's `kind` and options, if a command line can load it."""
    failure: tuple[str, str] | None = None
    """The rule that was broken, and the message."""

    def text(self) -> str:
        *earlier, last = self.trial.steps
        return encode(
            last.frame,
            self.answer,
            name=self.name,
            scheduler=self.settings,
            failure=self.failure,
            seed=self.trial.seed,
            must_serve=self.trial.must_serve,
            max_ms=self.trial.max_ms,
            feedback=_feedback(last),
            earlier=[{"frame": content_of(s.frame), "feedback": _feedback(s)} for s in earlier],
        )


def save_new(saved: Saved, folder: Path, label: str) -> Path:
    """Write a file under a name that nothing else has. The same failure keeps the same file."""
    content = saved.text().encode()
    stem = re.sub(r"[^\w]+", "-", label).strip("-")[-80:]
    stem += f"-{hashlib.sha256(content).hexdigest()[:6]}"
    folder.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        path = folder / (f"{stem}.json" if number == 1 else f"{stem}-{number}.json")
        if path.is_file() and path.read_bytes() == content:
            break
        if not os.path.lexists(path) and not os.path.lexists(path.with_suffix(".png")):
            write_new(path, content)
            break
    return path


def load(path: Path) -> Saved:
    frame, answer, notes = decode(read_text(path, limits.TRACE_BYTES), str(path))
    with decoding(str(path)):
        earlier = [_step(frame_of(s["frame"]), s["feedback"]) for s in notes.get("earlier", ())]
        seed, max_ms = notes.get("seed", 1), notes.get("max_ms")
        settings, failure = notes.get("scheduler"), notes.get("failure")
        if type(seed) is not int or seed < 0:
            raise KeyError("seed")
        if failure is not None:
            if failure[0] not in RULES:
                raise KeyError("failure")
            failure = failure[0], str(failure[1])
        if settings is not None and not isinstance(settings["kind"], str):
            raise KeyError("kind")
        steps = (*earlier, _step(frame, notes.get("feedback")))
        limit = None if max_ms is None else float(max_ms)
        trial = Exercise(steps, seed, bool(notes.get("must_serve")), limit)
        return Saved(trial, answer, str(notes.get("name", "scheduler")), settings, failure)


def _feedback(step: Step) -> dict[str, Any] | None:
    return {name: getattr(step.feedback, name) for name in _FEEDBACK} if step.feedback else None


def _step(frame: Frame, feedback: dict[str, Any] | None) -> Step:
    if feedback is None:
        return Step(frame)
    arrays: dict[str, Any] = {
        name: np.array(feedback[name], float if name == "sent_bits" else np.int64)
        for name in _FEEDBACK
    }
    if any(array.shape != (frame.devices,) for array in arrays.values()):
        raise KeyError("feedback")
    return Step(frame, Feedback(frame, **arrays))
