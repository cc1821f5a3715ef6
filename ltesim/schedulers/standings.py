"""What a ranking scheduler sees of a slot."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, FULL_BUFFER_BITS, Frame

_DELAY, _BUDGET, _DEADLINE, _TIMED = range(4)


@dataclass(eq=False)
class Slot:
    """Where things stand as a slot is about to be given out. Arrays are (devices,) unless said."""

    frame: Frame
    index: int
    rate_bps: FloatArray
    """(devices, subchannels) the rate of one block at equal power."""
    remaining_bits: FloatArray
    throughput_bps: FloatArray
    """The frame's average, brought up to this slot. At least 1, so it can be divided by."""
    last_turn: IntArray
    """Rises with each device served: the lowest has waited longest."""
    ready: BoolArray
    """Who has bits left, listens, can receive and has no retransmission. Only their ranks count."""
    given_bits: FloatArray = None  # type: ignore[assignment]
    """What the claims so far have got of this slot, padding included."""

    @property
    def time_s(self) -> float:
        """When the slot starts."""
        return self.frame.time_s + self.index * self.frame.slot_s

    @property
    def delay_s(self) -> FloatArray:
        """The age at the slot's end of each device's first unsent picture; 0 without one."""
        return self._heads(_DELAY)

    @property
    def budget_s(self) -> FloatArray:
        """The time from that picture's arrival to its deadline; inf without one."""
        return self._heads(_BUDGET)

    @property
    def deadline_s(self) -> FloatArray:
        """The earliest deadline of a device's unsent pictures; inf without one."""
        return self._heads(_DEADLINE)

    @property
    def timed_bits(self) -> FloatArray:
        """The bits up to the end of a device's last picture that is not behind a full buffer."""
        return self._heads(_TIMED)

    @cached_property
    def guaranteed_bps(self) -> FloatArray:
        """The guaranteed rates of a device's flows, added up."""
        flows = self.frame.flows
        total = np.bincount(flows["device"], flows["guaranteed_bps"], self.frame.devices)
        return total.astype(np.float64)

    @cached_property
    def _ends(self) -> FloatArray:
        frame = self.frame
        return _ends(frame.queue, frame.queue_flow, frame.flows, frame.devices)

    def _heads(self, which: int) -> FloatArray:
        frame = self.frame
        end_s = frame.time_s + (self.index + 1) * frame.slot_s
        return _heads(
            frame.queue, self._ends, frame.demand_bits - self.remaining_bits, end_s, which
        )


@kernel
def _ends(queue: Records, queue_flow: IntArray, flows: Records, devices: int) -> FloatArray:
    """How many bits a device must be sent before each of its pictures is complete.

    That counts the downloads of a higher priority, which have no rows in the queue.
    """
    timed, ahead, pictures = np.zeros(len(flows)), np.zeros(len(flows)), np.zeros(devices)
    for i in range(len(queue)):
        timed[queue_flow[i]] += queue[i]["bits"]
    for f in range(len(flows)):
        for other in range(len(flows) if flows[f]["bits"] and not timed[f] else 0):
            same = flows[other]["device"] == flows[f]["device"]
            if same and flows[other]["priority"] > flows[f]["priority"]:
                ahead[other] += flows[f]["bits"]
    ends = np.empty(len(queue))
    for i in range(len(queue)):
        pictures[queue[i]["device"]] += queue[i]["bits"]
        ends[i] = pictures[queue[i]["device"]] + ahead[queue_flow[i]]
    return ends


@kernel
def _heads(
    queue: Records, ends: FloatArray, sent: FloatArray, now_s: float, which: int
) -> FloatArray:
    values = np.full(len(sent), math.inf if which in (_BUDGET, _DEADLINE) else 0.0)
    for i in range(len(queue) - 1, -1, -1):
        picture = queue[i]
        n = picture["device"]
        if ends[i] - sent[n] <= BIT_TOLERANCE:
            continue
        if which == _DELAY:
            values[n] = now_s - picture["arrival_s"]
        elif which == _BUDGET:
            values[n] = picture["deadline_s"] - picture["arrival_s"]
        elif which == _DEADLINE:
            values[n] = min(values[n], picture["deadline_s"])
        elif ends[i] < FULL_BUFFER_BITS:
            values[n] = max(values[n], ends[i] - sent[n])
    return values
