"""The frame level scheduler."""

import math
from collections import defaultdict

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.frame.model import Frame
from ltesim.schedulers.classic.pf import ProportionalFair
from ltesim.schedulers.ranking import Claims, GroupBlocks, Slot

_PERIOD_S = 0.01
_PACKET_BITS = 12_000
_MOST_PERIODS = 30
"""After so many halvings, less than a bit of any picture is held back."""


class FrameLevel(ProportionalFair):
    """FLS: every 10 ms, each device with pictures gets a quota. `pf` serves quotas, then the rest.

    The quota is u(k) = q(k) + sum over n = 2..M of 2^(1-n) (q(k-n+1) - q(k-n+2) - u(k-n+1)), for a
    queue q and M = budget / 10 ms - 1. Each bracket is minus one period's arrivals, so u is the
    queue less a half of what came in the last period, a quarter of what came in the one before,
    and so on. It is rounded up to packets of 1,500 bytes, and is at least one.
    """

    name = "fls"
    uses_slot_energy = False
    skips_empty_frames = True

    def __init__(self, group_blocks: GroupBlocks = 1) -> None:
        super().__init__(group_blocks)
        self._arrived: dict[tuple[int, float, float], float] = {}  # by device, arrival, deadline
        self._quota, self._period, self._noted_s = np.zeros(0), -1, math.nan

    def slot_claims(self, frame: Frame, slot: Slot) -> Claims:
        if frame.time_s != self._noted_s:
            self._note_arrivals(frame)
        period = math.floor(slot.time_s / _PERIOD_S + 1e-6)
        if period != self._period or len(self._quota) != frame.devices:
            packets = np.ceil((slot.timed_bits - self._held(slot)) / _PACKET_BITS).clip(min=1)
            self._quota, self._period = np.minimum(packets * _PACKET_BITS, slot.timed_bits), period
        yield self.rank(frame, slot), np.minimum(self._quota, slot.timed_bits)

    def slot_dealt(self, frame: Frame, sent_bits: FloatArray) -> None:
        self._quota -= sent_bits

    def _note_arrivals(self, frame: Frame) -> None:
        """Keep the sizes that pictures had before any of them was sent."""
        queued: dict[tuple[int, float, float], float] = defaultdict(float)
        for device, bits, arrival_s, deadline_s in frame.queue.tolist():
            queued[device, arrival_s, deadline_s] += bits
        self._arrived, self._noted_s = {**queued, **self._arrived}, frame.time_s

    def _held(self, slot: Slot) -> FloatArray:
        held = np.zeros(slot.frame.devices)
        for key, bits in list(self._arrived.items()):
            device, arrival_s, deadline_s = key
            n = math.floor((slot.time_s - arrival_s) / _PERIOD_S + 1e-6) + 2
            last = min((deadline_s - arrival_s) / _PERIOD_S - 1 + 1e-6, _MOST_PERIODS)
            if n <= last and device < len(held):
                held[device] += bits * 2.0 ** (1 - n)
            else:
                del self._arrived[key]
        return held
