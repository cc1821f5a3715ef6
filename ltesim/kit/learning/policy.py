"""An agent's actions as allocations, in training and in an ordinary run alike."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ltesim.arrays import FloatArray
from ltesim.errors import AllocationError
from ltesim.frame.model import Allocation, Frame
from ltesim.kit.learning.features import Observation, observe
from ltesim.schedulers.ranking import RankingScheduler, Slot


class ScoreFollower(RankingScheduler):
    """Serves devices in the order of their scores, and holds those whose score is not above 0.

    Equal scores share by proportional fairness, so an agent that gives everyone 1 is `pf`.
    """

    def follow(self, action: ArrayLike, devices: int) -> None:
        """Take the scores for the next frame."""
        try:
            scores = np.asarray(action, np.float64)
        except (TypeError, ValueError):
            raise AllocationError(f"an action is numbers, not {action!r:.60}.", "rank") from None
        if scores.shape != (devices,):
            raise AllocationError(
                f"the action has shape {scores.shape}, not (devices,) = ({devices},).", "rank"
            )
        if (unknown := np.isnan(scores)).any():
            raise AllocationError(f"the action is NaN for device {unknown.argmax()}.", "rank")
        places = np.searchsorted(np.sort(scores), scores)
        self._places = np.where(scores > 0, places, -np.inf)[:, None]

    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        fair: FloatArray = slot.rate_bps / slot.throughput_bps[:, None]
        exponent = np.frexp(fair.max(initial=0))[1]  # scaled by a power of 2, ties stay ties
        return np.asarray(self._places + np.ldexp(fair, -exponent - 1))


class PolicyScheduler(ScoreFollower):
    """A policy for `ltesim/Cell-v0` as a scheduler. Write `act`."""

    @abstractmethod
    def act(self, observation: Observation) -> ArrayLike:
        """The action for one frame: a score for each device."""

    def allocate(self, frame: Frame) -> Allocation:
        self.follow(self.act(observe(frame)), frame.devices)
        return super().allocate(frame)
