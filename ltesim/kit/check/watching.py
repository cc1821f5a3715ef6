"""Simulates a scenario, and keeps every frame and feedback that its scheduler is given."""

import copy
from typing import Any, Self

from ltesim.errors import InputError, SchedulerError
from ltesim.frame.model import Allocation, Frame
from ltesim.kit.exercise import Exercise, Step
from ltesim.kit.subject import Subject
from ltesim.scenario.loading import load_scenario
from ltesim.schedulers.base import Feedback, Scheduler
from ltesim.sim.simulation import Simulation


class _Watcher(Scheduler):
    def __init__(self, watched: Scheduler) -> None:
        self.name, self._watched = watched.name, watched
        self.uses_profiles = watched.uses_profiles
        self.steps: list[Step] = []

    def __deepcopy__(self, memo: object) -> Self:
        return self  # it is made for one run

    def allocate(self, frame: Frame) -> Allocation:
        self.steps.append(Step(copy.deepcopy(frame)))
        return self._watched.allocate(frame)

    def feedback(self, feedback: Feedback) -> None:
        kept = copy.deepcopy(feedback)
        self.steps[-1] = Step(kept.frame, kept)
        self._watched.feedback(feedback)


def watch(
    subject: Subject, settings: dict[str, Any]
) -> tuple[Exercise, dict[str, Any] | InputError | SchedulerError]:
    """The run as a trial, as far as it got, and its summary or the error that stopped it."""
    scenario = load_scenario(settings)
    watcher = _Watcher(subject.make(scenario.seed))
    try:
        ending = Simulation(scenario, watcher).run()["summary"]
    except (InputError, SchedulerError) as error:
        ending = error
    return Exercise(tuple(watcher.steps), scenario.seed), ending
