"""Gives frames to a fresh scheduler, and names the rule that it breaks."""

import copy
import pickle
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ltesim.errors import AllocationError, InputError
from ltesim.frame.evaluation import evaluate
from ltesim.frame.model import Allocation, Frame, context_of
from ltesim.frame.validation import validate
from ltesim.kit.steps import Step as Step
from ltesim.kit.steps import as_skipped, first_difference
from ltesim.kit.subject import Subject
from ltesim.schedulers.base import failure, own_calls, place_of

RULES = {
    "shape": "allocate returns an Allocation of integer owners and real powers, each of shape "
    "(slots, subchannels). Its sleep and release hold True or False for each device, or are None.",
    "owner": "A block's owner is a device of the frame, or -1.",
    "power": "A power is finite and at least 0, and a free block has none.",
    "power-limit": "The powers of a slot add up to at most max_power_w.",
    "listening": "A block goes only to a device that is listening.",
    "rank": "rank returns a number, not NaN, for each device or for each device and subchannel.",
    "read-only": "A scheduler does not change the frame.",
    "exception": "A scheduler raises no exception.",
    "determinism": "The same frames and seed give the same allocations.",
    "skipping": "A scheduler that claims skips_empty_frames answers the same without the frames "
    "and the gains that a run then leaves out.",
    "service": "A scheduler sends something when that is easy.",
    "time": "A frame takes no longer than the limit that was set.",
}
_PARTS = ("owner", "power_w", "sleep", "release")
_USE_RNG = "Draw from self.rng, keep state on self, and do not read the clock."


@dataclass(frozen=True)
class Exercise:
    """Frames for one fresh scheduler, in order. The limits apply to the last of them."""

    steps: tuple[Step, ...]
    seed: int
    must_serve: bool = False
    max_ms: float | None = None

    @property
    def frame(self) -> Frame:
        return self.steps[-1].frame


class Fault(NamedTuple):
    rule: str
    message: str
    step: int
    origin: str = ""
    """An exception's type and line, which tell two faults of one rule apart."""

    def is_like(self, other: "Fault | None") -> bool:
        return other is not None and (self.rule, self.origin) == (other.rule, other.origin)


@dataclass
class Verdict:
    answers: list[Allocation | None] = field(default_factory=list)
    """One for each step that was reached. The last may be illegal, or None."""
    ms: list[float] = field(default_factory=list)
    fault: Fault | None = None
    declined: str | None = None
    """Why the scheduler refused a frame, by raising InputError."""
    skips: bool = False
    """Whether it claims `skips_empty_frames`."""


def examine(subject: Subject, trial: Exercise, repeats: int = 1) -> Verdict:
    """Play a trial once to warm up, then again and again to time it and to compare the answers."""
    with _global_random_kept():
        verdict = _play(subject, trial)
        if verdict.declined and trial.must_serve:
            message = f"{subject.name} declines even an easy frame: {verdict.declined}"
            verdict.fault = Fault("service", message, len(verdict.answers) - 1)
        for _ in range(repeats):
            if verdict.fault or verdict.declined:
                return verdict
            random.random(), np.random.random()  # noqa: NPY002 - so that seeding them shows too
            before = _global_random_state()
            again = _play(subject, trial)
            verdict.fault = _difference(subject, trial, verdict, again, before)
            if not verdict.fault:
                verdict.ms = list(map(min, verdict.ms, again.ms))
        if verdict.skips and not verdict.fault and not verdict.declined:
            verdict.fault = _false_claim(subject, trial, verdict)
    if not verdict.fault and not verdict.declined:
        verdict.fault = _shortcoming(subject, trial, verdict)
    return verdict


def repeats_for(rule: str | None) -> int:
    """How often to play a trial that broke a rule: a fault that comes by chance needs many."""
    return 30 if rule == "determinism" else 1


def _play(subject: Subject, trial: Exercise) -> Verdict:
    scheduler = subject.make(trial.seed)
    verdict = Verdict(skips=scheduler.skips_empty_frames)
    for i, step in enumerate(trial.steps):
        verdict.answers.append(None)
        frame, feedback = copy.deepcopy(step)  # whatever it does to them reaches no other trial
        place = place_of(scheduler, frame)
        try:
            start = time.perf_counter()
            answer = scheduler.allocate(frame)
            verdict.ms.append((time.perf_counter() - start) * 1000)
            verdict.answers[i] = _snapshot(answer)
            validate(step.frame, answer)
            if changed := _changed_field(step.frame, frame):
                verdict.fault = Fault("read-only", f"{place}: changed frame.{changed}.", i)
            elif feedback:
                scheduler.feedback(feedback)
        except InputError as error:
            verdict.declined = str(error) or "It gave no reason."
        except (Exception, SystemExit) as error:
            verdict.fault = _fault(place, error, i)
        if verdict.fault or verdict.declined:
            break
    return verdict


def _fault(place: str, error: BaseException, step: int) -> Fault:
    message = str(failure(place, error))
    if isinstance(error, AllocationError):
        return Fault(error.rule, message, step)
    wrote = "is read-only" in str(error) or "cannot assign to field" in str(error)
    lines = "".join(f" {call.name}:{call.lineno}" for call in own_calls(error)[:3])
    return Fault("read-only" if wrote else "exception", message, step, type(error).__name__ + lines)


def _snapshot(answer: object) -> Allocation | None:
    """A copy of an answer that is made of numbers, since a scheduler may reuse its arrays."""
    if not isinstance(answer, Allocation):
        return None
    try:
        parts = {name: np.array(part) for name, part in vars(answer).items() if name in _PARTS}
    except ValueError:
        return None
    numbers = {name: part for name, part in parts.items() if part.dtype.kind in "iufb"}
    return Allocation(**numbers) if {"owner", "power_w"} <= numbers.keys() else None


def _changed_field(original: Frame, given: Frame) -> str | None:
    before, after = (
        frame.__getstate__() | context_of(frame)._asdict() for frame in (original, given)
    )
    del before["_context"]
    for name, value in before.items():
        if isinstance(value, np.ndarray):  # as bytes, NaN equals itself
            other = np.asarray(after[name])
            same = value.shape == other.shape and value.tobytes() == other.tobytes()
        else:
            same = np.array_equal(value, after[name])
        if not same:
            return "retransmissions" if name.startswith("resend") else name
    return None


def _difference(
    subject: Subject, trial: Exercise, first: Verdict, again: Verdict, before: dict[str, bytes]
) -> Fault | None:
    for module, state in _global_random_state().items():
        if state != before[module]:
            message = f"{subject.name} uses the global state of {module}. Draw from self.rng."
            return Fault("determinism", message, len(trial.steps) - 1)
    for i, (one, other) in enumerate(zip(first.answers, again.answers, strict=False)):
        if one is None or other is None or (again.fault and again.fault.step == i):
            what = again.fault.message if again.fault else again.declined
        else:
            what = first_difference(one, other)
        if what:
            place = place_of(subject, trial.steps[i].frame)
            return Fault("determinism", f"{place}: a second try differs: {what}\n{_USE_RNG}", i)
    return None


def _false_claim(subject: Subject, trial: Exercise, whole: Verdict) -> Fault | None:
    """Play the trial as a run would that takes the scheduler at its word, and compare."""
    shown = as_skipped(trial.steps)
    if all(step is trial.steps[i] for i, step in shown.items()) and len(shown) == len(trial.steps):
        return None
    again = _play(subject, replace(trial, steps=tuple(shown.values())))
    answers = dict(zip(shown, again.answers, strict=False))
    for i, (step, one) in enumerate(zip(trial.steps, whole.answers, strict=True)):
        other = answers.get(i, Allocation.empty(step.frame))
        if (again.fault or again.declined) and i == max(answers):
            what = again.fault.message if again.fault else again.declined
        else:
            what = first_difference(one, other) if one and other else None
        if what:
            message = (
                f"{place_of(subject, step.frame)}: the answer differs once empty frames, and the "
                f"gains of devices that cannot be served, are left out: {what}\n"
                "Do not set skips_empty_frames, or make the scheduler independent of them."
            )
            return Fault("skipping", message, i)
    return None


def _shortcoming(subject: Subject, trial: Exercise, verdict: Verdict) -> Fault | None:
    frame, answer, last = trial.frame, verdict.answers[-1], len(trial.steps) - 1
    if trial.max_ms is not None and verdict.ms[-1] > trial.max_ms:
        took = f"took {verdict.ms[-1]:.3g} ms, above the limit of {trial.max_ms:g} ms."
        return Fault("time", f"{place_of(subject, frame)}: {took}", last)
    if trial.must_serve and answer and frame.demand_bits.any() and not sent_bits(frame, answer):
        idle = f"sends none of the {frame.demand_bits.sum():g} bits that are due, on good channels."
        return Fault("service", f"{place_of(subject, frame)}: {idle}", last)
    return None


def sent_bits(frame: Frame, allocation: Allocation) -> float:
    """The demand that an allocation meets. Padding does not count."""
    return float((frame.demand_bits - evaluate(frame, allocation).unmet_bits).sum())


def _global_random_state() -> dict[str, bytes]:
    states = {"random": random.getstate(), "numpy.random": np.random.get_state()}  # noqa: NPY002
    return {module: pickle.dumps(state) for module, state in states.items()}


@contextmanager
def _global_random_kept() -> Iterator[None]:
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
