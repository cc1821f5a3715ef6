"""The channel and QoS aware scheduler."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ltesim.arrays import FloatArray
from ltesim.frame.model import Frame
from ltesim.schedulers.classic.tta import over_mean
from ltesim.schedulers.ranking import Claims, GroupBlocks, RankingScheduler, Slot

_LEAST_DELAY_S = 1e-3


class ChannelAndQos(RankingScheduler):
    """Channel and QoS aware: delay, times the shortfall from a guaranteed rate, times the channel.

    The rank is D * max(1, guaranteed / T) * `metric`, with D the delay (at least 1 ms) and T the
    throughput. "pf" is the rate over T, and "channel" the rate over its mean across the band.
    Delays fall into classes of `class_ms`, and the pictures of an older class go first.
    """

    name = "cqa"
    uses_slot_energy = False
    skips_empty_frames = True

    def __init__(
        self,
        metric: Literal["pf", "channel"] = "pf",
        class_ms: Annotated[float, Field(ge=1)] = 1000.0,
        group_blocks: GroupBlocks = 1,
    ) -> None:
        super().__init__(group_blocks)
        self.metric, self.class_ms = metric, class_ms
        self._ranks = np.zeros(0)

    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        throughput = slot.throughput_bps
        weight = np.maximum(slot.delay_s, _LEAST_DELAY_S)
        weight *= np.maximum(slot.guaranteed_bps / throughput, 1)
        if self.metric == "pf":
            self._ranks = slot.rate_bps * (weight / throughput)[:, None]
        else:
            self._ranks = over_mean(slot.rate_bps) * weight[:, None]
        return self._ranks

    def slot_claims(self, frame: Frame, slot: Slot) -> Claims:
        classes = slot.delay_s * 1000 // self.class_ms * slot.ready
        for age in sorted(set(classes.tolist()) - {0}, reverse=True):
            yield self._ranks, slot.timed_bits * (classes == age)
