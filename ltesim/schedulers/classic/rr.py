"""Round robin."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ltesim.arrays import IntArray
from ltesim.frame.model import Frame
from ltesim.schedulers.ranking import RankingScheduler, Slot


class RoundRobin(RankingScheduler):
    """Round robin: the device that has waited longest goes first.

    With `split = "time"` it takes as much of the slot as it needs. With "frequency" each slot is
    cut into equal whole shares, as in ns-3, and the groups that do not divide stay idle.
    """

    name = "rr"
    uses_slot_energy = False
    skips_empty_frames = True

    def __init__(
        self,
        split: Literal["time", "frequency"] = "time",
        group_blocks: Annotated[int, Field(ge=1)] = 1,
    ) -> None:
        super().__init__(group_blocks)
        self.split = split

    def rank(self, frame: Frame, slot: Slot) -> IntArray:
        return -slot.last_turn

    def most_groups(self, frame: Frame, slot: Slot) -> int:
        if self.split == "time":
            return frame.subchannels
        sharing = int(slot.ready.sum())
        if (room := frame.limits.control_elements) < math.inf:  # not all of them get a grant
            turns = np.argsort(slot.last_turn[slot.ready], kind="stable")
            sharing = max(int((frame.grant_elements[slot.ready][turns].cumsum() <= room).sum()), 1)
        return max(1, frame.subchannels // self.group_blocks // sharing)
