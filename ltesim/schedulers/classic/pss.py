"""The priority set scheduler."""

import math
from typing import Literal

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.clock import THROUGHPUT_WINDOW_S
from ltesim.frame.model import Frame
from ltesim.schedulers.classic.tta import over_mean
from ltesim.schedulers.ranking import Claims, GroupBlocks, RankingScheduler, Slot


class PrioritySet(RankingScheduler):
    """Priority set: devices under their guaranteed rate are picked first, and share the slot.

    Those are ordered by 1 / T, with T the throughput, and the rest by `pf`. The first half share
    the blocks by max(1, guaranteed / T) times `metric`: "pf" is the rate over a throughput that is
    averaged only when served, and "channel" the SNR over its mean across the band. What they
    leave goes to the others.
    """

    name = "pss"
    uses_slot_energy = False
    skips_empty_frames = True

    def __init__(
        self, metric: Literal["pf", "channel"] = "pf", group_blocks: GroupBlocks = 1
    ) -> None:
        super().__init__(group_blocks)
        self.metric = metric
        self._served_bps = self._ranks = np.zeros(0)

    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        if len(self._served_bps) != frame.devices:
            self._served_bps = slot.throughput_bps.copy()
        if self.metric == "pf":
            merit = slot.rate_bps / self._served_bps[:, None]
        else:
            merit = over_mean(frame.gain)
        self._ranks = merit * np.maximum(slot.guaranteed_bps / slot.throughput_bps, 1)[:, None]
        return self._ranks

    def slot_claims(self, frame: Frame, slot: Slot) -> Claims:
        short = slot.throughput_bps < slot.guaranteed_bps
        merit = np.where(short, 1, slot.rate_bps.sum(axis=1)) / slot.throughput_bps
        picked = np.lexsort((-merit, ~short, ~slot.ready))[: max(slot.ready.sum() // 2, 1)]
        bits = np.zeros(frame.devices)
        bits[picked] = math.inf
        yield self._ranks, bits

    def slot_dealt(self, frame: Frame, sent_bits: FloatArray) -> None:
        weight = -math.expm1(-frame.slot_s / THROUGHPUT_WINDOW_S) * (sent_bits > 0)
        self._served_bps += weight * (sent_bits / frame.slot_s - self._served_bps)
