"""Blind equal throughput."""

import math
from typing import Literal

from ltesim.arrays import FloatArray
from ltesim.clock import THROUGHPUT_WINDOW_S
from ltesim.frame.model import Frame
from ltesim.schedulers.ranking import GroupBlocks, RankingScheduler, Slot


class EqualThroughput(RankingScheduler):
    """Blind equal throughput: the device that has had least lately goes first.

    With `split = "time"` it takes as much of the slot as it needs. With "frequency" the choice is
    made again for each group, counting what the slot has given so far.
    """

    name = "bet"
    uses_slot_energy = False
    skips_empty_frames = True

    def __init__(
        self, split: Literal["time", "frequency"] = "time", group_blocks: GroupBlocks = 1
    ) -> None:
        super().__init__(group_blocks)
        self.split = split

    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        """The average as it would stand after the slot, in units of what one bit adds to it."""
        bits_per_bps = frame.slot_s / math.expm1(frame.slot_s / THROUGHPUT_WINDOW_S)
        return slot.throughput_bps * -bits_per_bps

    def bits_per_rank(self, frame: Frame) -> float | None:
        return 1.0 if self.split == "frequency" else None
