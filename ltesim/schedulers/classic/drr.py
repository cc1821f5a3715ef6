"""Deficit round robin."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ltesim.arrays import FloatArray
from ltesim.frame.model import BIT_TOLERANCE, Frame
from ltesim.schedulers.ranking import GroupBlocks, RankingScheduler, Slot


class DeficitRoundRobin(RankingScheduler):
    """Deficit round robin: devices take turns of `quantum_bytes`, so all get the same bits.

    Blocks are whole, so a turn can overdraw, and the excess counts against the next. A device
    that is not ready saves up no turns.
    """

    name = "drr"
    uses_slot_energy = False
    skips_empty_frames = True

    def __init__(
        self, quantum_bytes: Annotated[float, Field(ge=1)] = 160, group_blocks: GroupBlocks = 1
    ) -> None:
        super().__init__(group_blocks)
        self.quantum_bytes = quantum_bytes
        self._turns: FloatArray = np.zeros(0)  # that each device has had
        self._waiting_bits = np.zeros(0)  # of those that were ready in the slot before

    def bits_per_rank(self, frame: Frame) -> float:
        return 8 * self.quantum_bytes

    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        if len(self._turns) != frame.devices:
            self._turns, self._waiting_bits = np.zeros(frame.devices), np.zeros(frame.devices)
        stayed = slot.ready & (self._waiting_bits > BIT_TOLERANCE)
        current = self._turns[stayed].min() if stayed.any() else self._turns.max()
        self._turns = np.maximum(self._turns, np.floor(current) * slot.ready)
        self._waiting_bits = slot.remaining_bits * slot.ready
        ranks: FloatArray = -self._turns
        return ranks

    def slot_dealt(self, frame: Frame, sent_bits: FloatArray) -> None:
        self._turns += sent_bits / self.bits_per_rank(frame)
        self._waiting_bits -= sent_bits
