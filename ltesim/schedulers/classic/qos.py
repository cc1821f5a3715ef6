"""Guaranteed rates and QCI priorities."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ltesim.arrays import BoolArray, FloatArray
from ltesim.frame.context import DEFAULT_PRIORITY
from ltesim.frame.model import BIT_TOLERANCE, FULL_BUFFER_BITS, Allocation, Frame
from ltesim.schedulers.classic.pf import ProportionalFair
from ltesim.schedulers.ranking import Claims, GroupBlocks, Slot


class PriorityFirst(ProportionalFair):
    """QoS by QCI: guaranteed rates by priority, then other flows by priority, then `pf`.

    A flow can save up `burst_ms` of its guaranteed rate. Priority 1, which is signalling's, goes
    first without a guarantee. The second stage takes the flows above the default priority, but
    for downloads that have had their guarantee. Within a priority the order is that of `pf`.
    """

    name = "qos"
    uses_slot_energy = False
    skips_empty_frames = True

    def __init__(
        self, burst_ms: Annotated[float, Field(ge=1)] = 1000.0, group_blocks: GroupBlocks = 1
    ) -> None:
        super().__init__(group_blocks)
        self.burst_ms = burst_ms
        self._tokens, self._paid_s = np.zeros(0), 0.0  # bits, for each flow
        self._starts, self._timed = np.zeros(0), np.zeros(0, np.bool_)

    def allocate(self, frame: Frame) -> Allocation:
        self._timed = np.bincount(frame.queue_flow, minlength=len(frame.flows)) > 0
        self._starts = _starts(frame, self._timed)
        return super().allocate(frame)

    def slot_claims(self, frame: Frame, slot: Slot) -> Claims:
        flows, ranks = frame.flows, self.rank(frame, slot)
        device, priority, rate = flows["device"], flows["priority"], flows["guaranteed_bps"]
        self._earn(rate, slot.time_s)
        start = self._starts - (frame.demand_bits - slot.remaining_bits)[device]
        ahead = np.maximum(start, 0)
        left = np.maximum(start + flows["bits"] - ahead, 0)
        left *= slot.ready[device] & (self._starts < FULL_BUFFER_BITS)

        def by_priority(owed: FloatArray) -> Claims:
            owing = owed > BIT_TOLERANCE
            for level in sorted(set(priority[owing].tolist())):
                bits, these = np.zeros(frame.devices), owing & (priority == level)
                np.maximum.at(bits, device[these], (ahead + owed)[these])
                yield ranks, bits

        owed = np.where((priority == 1) & (rate == 0), left, np.minimum(left, self._tokens))
        yield from by_priority(owed)
        self._tokens -= (slot.given_bits[device] - ahead).clip(0, left) * (owed * rate > 0)
        yield from by_priority(left * ((priority < DEFAULT_PRIORITY) & (self._timed | (rate == 0))))

    def _earn(self, rate: FloatArray, now_s: float) -> None:
        most = rate * self.burst_ms / 1000
        if len(self._tokens) != len(rate) or now_s < self._paid_s:
            self._tokens = most
        else:
            self._tokens = np.minimum(self._tokens + rate * (now_s - self._paid_s), most)
        self._paid_s = now_s


def _starts(frame: Frame, timed: BoolArray) -> FloatArray:
    """How many bits of its device's other flows go before each flow."""
    flows = frame.flows
    order = np.lexsort((flows["bits"] >= FULL_BUFFER_BITS, ~timed, flows["priority"]))
    starts, totals = np.zeros(len(flows)), [0.0] * frame.devices
    for f in order[flows["bits"][order] > 0].tolist():
        starts[f] = totals[flows["device"][f]]
        totals[flows["device"][f]] += flows["bits"][f]
    return starts
