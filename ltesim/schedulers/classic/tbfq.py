"""Token bank fair queuing."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ltesim.frame.model import Frame
from ltesim.schedulers.classic.pf import ProportionalFair
from ltesim.schedulers.ranking import Claims, GroupBlocks, Slot

Bytes = Annotated[float, Field(ge=0)]


class TokenBank(ProportionalFair):
    """Token bank fair queuing: tokens come at the guaranteed rate, and unused ones can be lent.

    Tokens go to a common bank and raise their device's balance; sending lowers both. The highest
    balance over token rate goes first. It may draw up to `credit_bytes` in a slot, down to a
    balance of -`debt_bytes`, while the bank has any. With `split = "time"` one device has the slot
    to itself. Blocks that no token pays for are shared as in `pf`.
    """

    name = "tbfq"
    uses_slot_energy = False
    skips_empty_frames = True

    def __init__(
        self,
        split: Literal["time", "frequency"] = "frequency",
        debt_bytes: Bytes = 625_000,
        credit_bytes: Bytes = 625_000,
        group_blocks: GroupBlocks = 1,
    ) -> None:
        super().__init__(group_blocks)
        self.split, self.debt_bytes, self.credit_bytes = split, debt_bytes, credit_bytes
        self._balance, self._paid_s = np.zeros(0), 0.0

    def most_devices(self, frame: Frame, slot: Slot) -> int:
        return 1 if self.split == "time" else frame.devices

    def slot_claims(self, frame: Frame, slot: Slot) -> Claims:
        rate, end_s = slot.guaranteed_bps, slot.time_s + frame.slot_s
        if len(self._balance) != frame.devices or end_s <= self._paid_s:
            self._balance, self._paid_s = np.zeros(frame.devices), slot.time_s
        self._balance += rate * (end_s - self._paid_s)
        self._paid_s = end_s
        ranks = np.where(slot.ready, self._balance / np.maximum(rate, 1), -math.inf)
        bits = (self._balance + 8 * self.debt_bytes).clip(0, 8 * self.credit_bytes)
        bits = np.minimum(bits, slot.remaining_bits) * (slot.ready & (rate > 0))
        order = np.argsort(-ranks, kind="stable")  # the bank pays in this order, while it can
        bank = self._balance.sum() - (np.cumsum(bits[order]) - bits[order])
        bits[order] = np.minimum(bits[order], bank.clip(min=0))
        if self.split == "time":
            bits = np.where(bits > 0, slot.remaining_bits, 0)
        yield ranks, bits
        self._balance -= np.minimum(slot.given_bits, slot.remaining_bits)
