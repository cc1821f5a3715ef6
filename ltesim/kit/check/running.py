"""Puts a scheduler through every case."""

import math
import statistics
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ltesim.clock import whole_frames
from ltesim.errors import InputError, SchedulerError
from ltesim.frame.limits import trim
from ltesim.frame.model import FULL_BUFFER_BITS, Frame
from ltesim.frame.validation import validate
from ltesim.kit.check.cases import EASY, EASY_RUN, MEASURED, hard_frames, short_runs
from ltesim.kit.check.distance import distances
from ltesim.kit.check.failures import failure_of
from ltesim.kit.check.findings import CaseResult, Distance, Failure, Report, limits_passed
from ltesim.kit.check.watching import watch
from ltesim.kit.exercise import Exercise, Fault, Step, examine, sent_bits
from ltesim.kit.subject import Subject
from ltesim.schedulers.base import own_calls
from ltesim.studies.contenders import checked_seed

_NO_DEMAND = "no demand"
"""It tries devices that want nothing. What the others beside them get says nothing of that."""


def run_check(
    subject: Subject,
    seed: int,
    max_ms: float | None,
    folder: Path,
    progress: Callable[[float], None] | None = None,
) -> Report:
    """Each generated frame goes to a fresh scheduler; the short runs exercise its state."""
    if max_ms is not None and not 0 < max_ms < math.inf:
        raise InputError(f"The time limit must be a number of ms above 0, not {max_ms}.")
    seed = checked_seed(seed)
    frames, runs = hard_frames(seed), short_runs(seed)
    check = _Check(subject, seed, max_ms, folder)
    for done, case in enumerate([*frames, *runs], start=1):
        try:
            if case in frames:
                check.frames(case, frames[case])
            else:
                check.run(case, runs[case])
        except KeyboardInterrupt as stop:  # most likely, a loop that never ends
            where = "".join(traceback.format_list(own_calls(stop)[:3])).rstrip()
            stop.add_note(f'Stopped in the case "{case}", at:\n{where}')
            raise
        if progress:
            progress(done / (len(frames) + len(runs)))
    check.service(frames[EASY])
    cases = list(check.cases.values())
    return Report(subject.name, subject.options, seed, cases, check.distances, check.failures)


class _Check:
    def __init__(self, subject: Subject, seed: int, max_ms: float | None, folder: Path) -> None:
        self._subject, self._seed, self._max_ms, self._folder = subject, seed, max_ms, folder
        self._faults: list[Fault] = []
        self.cases: dict[str, CaseResult] = {}
        self.distances: list[Distance] = []
        self.failures: list[Failure] = []

    def frames(self, case: str, frames: list[Frame]) -> None:
        answers, timed, declined = [], [], []
        self.cases[case] = CaseResult(case, len(frames), "passed")
        for frame in frames:
            trial = Exercise((Step(frame),), self._seed)
            verdict = examine(self._subject, trial)
            if verdict.fault:
                return self._fail(case, trial, verdict.fault)
            if verdict.declined is not None:
                declined.append(verdict.declined)
            elif answer := verdict.answers[0]:
                answers.append((frame, answer))
                timed.append((verdict.ms[0], trial))
        demand = sum(frame.demand_bits.sum() for frame, _ in answers)
        share = None
        if 0 < demand < FULL_BUFFER_BITS and case != _NO_DEMAND:
            kept = [(frame, trim(frame, validate(frame, answer))[0]) for frame, answer in answers]
            share = float(sum(sent_bits(*pair) for pair in kept) / demand)
        self.cases[case] = replace(self.cases[case], limits_passed=limits_passed(answers))
        if case in MEASURED:
            self.distances += distances(case, self._subject.name, answers)
        return self._conclude(case, timed, declined, share)

    def run(self, case: str, settings: dict[str, Any]) -> None:
        self.cases[case] = CaseResult(case, whole_frames(settings["duration_s"]), "passed")
        trial, ending = watch(self._subject, settings)
        verdict = examine(self._subject, trial)
        if not verdict.fault and isinstance(ending, SchedulerError):
            message = f"{ending}\nA fresh scheduler did not fail on the same frames."
            verdict.fault = Fault("determinism", message, len(trial.steps) - 1)
        if verdict.fault:
            return self._fail(case, trial, verdict.fault)
        if isinstance(ending, Exception):
            reason = verdict.declined or str(ending)
            return self._conclude(case, [], [reason] * self.cases[case].frames, None)
        timed = [
            (ms, replace(trial, steps=trial.steps[: i + 1])) for i, ms in enumerate(verdict.ms)
        ]
        saturated = any(step.frame.demand_bits.max() >= FULL_BUFFER_BITS for step in trial.steps)
        return self._conclude(case, timed, [], None if saturated else ending["delivered_share"])

    def service(self, easy: list[Frame]) -> None:
        """One that needs a few frames to get going may make up for the easy frames in the run."""
        results = self.cases[EASY], self.cases[EASY_RUN]
        if any(result.served_share or result.status == "failed" for result in results):
            return
        trial = Exercise((Step(easy[0]),), self._seed, must_serve=True)
        message = f"{self._subject.name} sent nothing on the easy frames or in the light run."
        self._fail(EASY, trial, examine(self._subject, trial).fault or Fault("service", message, 0))

    def _conclude(
        self,
        case: str,
        timed: list[tuple[float, Exercise]],
        declined: list[str],
        share: float | None,
    ) -> None:
        median_ms = statistics.median(ms for ms, _ in timed) if timed else None
        self.cases[case] = replace(
            self.cases[case],
            status="passed" if timed else "declined",
            declined_frames=len(declined),
            declined_because=declined[0] if declined else None,
            served_share=share,
            median_ms=median_ms,
        )
        if median_ms and self._max_ms and median_ms > self._max_ms:
            slowest = replace(max(timed, key=lambda pair: pair[0])[1], max_ms=self._max_ms)
            message = (
                f"{self._subject.name}: the median frame took {median_ms:.3g} ms, above the "
                f"limit of {self._max_ms:g} ms."
            )
            self._fail(case, slowest, Fault("time", message, len(slowest.steps) - 1))

    def _fail(self, case: str, trial: Exercise, fault: Fault) -> None:
        """Each kind of fault is saved once, from the first case that shows it."""
        self.cases[case] = replace(self.cases[case], status="failed", rule=fault.rule)
        if not any(fault.is_like(known) for known in self._faults):
            self._faults.append(fault)
            self.failures.append(failure_of(self._subject, case, trial, fault, self._folder))
