"""Makes a failing trial as small and plain as it can be while it fails in the same way."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ltesim.arrays import IntArray
from ltesim.frame.limits import UNLIMITED
from ltesim.frame.model import Allocation, Frame, with_devices
from ltesim.kit.exercise import Exercise, Step
from ltesim.radio.link import Link

_PATIENCE_S = 20
"""A slow scheduler's failure is saved as small as it has become by then."""


def shrink(trial: Exercise, fails: Callable[[Exercise], bool]) -> Exercise:
    """Take the first smaller trial that still fails, until none does."""
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        for smaller in _smaller(trial):
            if time.monotonic() > deadline:
                return trial
            if fails(smaller):
                trial = smaller
                break
        else:
            return trial


def _smaller(trial: Exercise) -> Iterator[Exercise]:
    steps = trial.steps
    if len(steps) > 1:
        yield replace(trial, steps=steps[-1:])
        for kept in _subsets(len(steps) - 1):
            yield replace(trial, steps=(*(steps[i] for i in kept), steps[-1]))
    if any(step.feedback for step in steps):
        yield replace(trial, steps=tuple(Step(step.frame) for step in steps))
    for kept in _subsets(trial.frame.devices):
        yield replace(trial, steps=tuple(_with_devices(step, kept) for step in steps))
    changes = [_cuts(step.frame) for step in steps]
    for change in zip(*changes, strict=True):
        if any(change):
            yield replace(trial, steps=tuple(map(_changed, steps, change)))


def _subsets(count: int) -> Iterator[IntArray]:
    """The indices that are left without a half, then without a quarter, down to without one."""
    size = count
    while size > 1:
        size = (size + 1) // 2
        for start in reversed(range(0, count, size)):
            yield np.delete(np.arange(count), slice(start, start + size))


def _cuts(frame: Frame) -> Iterator[dict[str, Any]]:
    """Fields that make a frame smaller or plainer; none where it is so already."""
    for kept in _subsets(frame.subchannels):
        yield {"gain": frame.gain[:, kept]}
    for kept in _subsets(frame.slots):
        yield {"slots": len(kept), "listening": frame.listening[:, kept]}
    yield {"link": Link()} if frame.link != Link() else {}
    yield {"limits": UNLIMITED} if frame.limits != UNLIMITED else {}
    yield {"layers": 1} if (frame.layers > 1).any() else {}
    resent = (frame.retransmissions.owner >= 0).any()
    yield {"retransmissions": Allocation.empty(frame)} if resent else {}
    yield {"inactivity_slots": frame.inactivity_slots // 2} if frame.inactivity_slots.any() else {}
    yield {} if frame.listening.all() else {"listening": True}
    yield {"gain": frame.gain / frame.noise_w, "noise_w": 1.0} if frame.noise_w != 1 else {}
    rounded = np.array([[float(f"{gain:.2g}") for gain in row] for row in frame.gain])
    yield {"gain": rounded} if (rounded != frame.gain).any() else {}


def _changed(step: Step, fields: dict[str, Any]) -> Step:
    frame = Frame(**step.frame.__getstate__() | fields)
    return Step(frame, step.feedback and replace(step.feedback, frame=frame))


def _with_devices(step: Step, kept: IntArray) -> Step:
    frame, feedback = with_devices(step.frame, kept), step.feedback
    if feedback:
        arrays = {key: value[kept] for key, value in vars(feedback).items() if key != "frame"}
        feedback = replace(feedback, frame=frame, **arrays)
    return Step(frame, feedback)
