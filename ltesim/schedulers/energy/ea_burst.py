"""ea-burst: holds pictures while their deadlines allow, and sends them in dense bursts."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ltesim.arrays import FloatArray, Records, read_only
from ltesim.clock import FRAME_S
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, Allocation, Frame
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.contest import Contest, contest_of
from ltesim.schedulers.energy.ea_pack import MARGIN_DB, Margin, pack
from ltesim.schedulers.fitting import altered

_MEMORY = 0.1
"""The weight of the last 20 ms in a device's usual slot size."""


class EnergyBurst(Scheduler):
    """Holds pictures while their deadlines allow, and sends them in full slots.

    A device is woken when waiting longer would risk a deadline, or when it has whole slots' worth
    queued and its channel is better than usual. Under DRX any block starts the inactivity timer,
    so it waits for the last safe on-duration and then gets everything. `ea-pack` packs the frame.

    `guard_ms` is kept in hand before each deadline. `pace_slots` is how many slots a device counts
    on in each later 20 ms. `margin_db` is as in `ea-pack`.
    """

    name = "ea-burst"
    skips_empty_frames = True

    def __init__(
        self,
        guard_ms: Annotated[float, Field(ge=0)] = 20.0,
        pace_slots: Annotated[float, Field(gt=0)] = 1.0,
        margin_db: Margin = MARGIN_DB,
    ) -> None:
        self.guard_ms, self.pace_slots, self.margin_db = guard_ms, pace_slots, margin_db
        self._usual_bits, self._burst_ends_s = np.zeros(0), np.zeros(0)

    def allocate(self, frame: Frame) -> Allocation:
        contest = contest_of(frame)
        burst = np.zeros(frame.devices)
        burst[contest.devices] = self._burst_bits(frame, contest)
        return pack(altered(frame, demand_bits=read_only(burst)), contest, self.margin_db)

    def _burst_bits(self, frame: Frame, contest: Contest) -> FloatArray:
        if len(self._usual_bits) != frame.devices:
            self._usual_bits, self._burst_ends_s = np.zeros((2, frame.devices))
        devices, frame_s = contest.devices, frame.slots * frame.slot_s
        slot_bits, short = contest.slot_bits * frame.layers[devices], frame_s < FRAME_S - 1e-9
        memory = 1 - (1 - _MEMORY) ** (frame_s / FRAME_S) if short else _MEMORY
        usual = self._usual_bits[devices]
        usual = np.where(usual > 0, usual + memory * (slot_bits - usual), slot_bits)
        self._usual_bits[devices] = usual

        queued = frame.demand_bits[devices]
        due = _due_bits(
            frame.queue,
            frame.demand_bits,
            self._usual_bits * self.pace_slots,
            _next_wake_s(frame) if short else frame.next_listen_s,
            frame.time_s,
            frame_s,
            self.guard_ms / 1000,
        )[devices]
        slots = np.ceil((due - BIT_TOLERANCE) / slot_bits).clip(min=0)
        timed = contest.inactivity > 0
        early = (np.floor(queued / slot_bits) - slots).clip(min=0) * (slot_bits >= usual) * ~timed
        if early.sum() > (room := max(frame.slots - slots.sum(), 0)):
            early = np.floor(early * room / early.sum())  # never at the cost of what is due
        bursting = timed & (slots > 0)
        if short:  # a burst goes on in the frames that follow
            self._burst_ends_s[devices[bursting]] = frame.time_s + FRAME_S
            bursting = self._burst_ends_s[devices] > frame.time_s + 1e-9
        return np.where(bursting, queued, np.minimum(queued, (slots + early) * slot_bits))


def _next_wake_s(frame: Frame) -> FloatArray:
    """Each device's next chance. Under DRX the short frames of one on-duration are one chance."""
    cycle_s, offset_s = frame.timers["long_cycle_s"], frame.timers["offset_s"]
    cycles = np.floor((frame.time_s - offset_s) / np.where(cycle_s > 0, cycle_s, 1) + 1e-9) + 1
    wake_s: FloatArray = np.where(cycle_s > 0, offset_s + cycles * cycle_s, 0)
    return np.maximum(frame.next_listen_s, wake_s)


@kernel
def _due_bits(
    queue: Records,
    demand: FloatArray,
    pace_bits: FloatArray,
    next_listen_s: FloatArray,
    now_s: float,
    frame_s: float,
    guard_s: float,
) -> FloatArray:
    """The bits that must go now, if each later chance before a deadline carries `pace_bits`.

    Chances that come more often than every 20 ms share that. Demand that has no deadline, such as
    a full buffer's, is always due.
    """
    due, ahead = np.zeros(len(demand)), np.zeros(len(demand))
    for picture in queue:
        n = picture["device"]
        ahead[n] += picture["bits"]
        slack_s = picture["deadline_s"] - guard_s - (next_listen_s[n] + frame_s)
        apart_s = max(next_listen_s[n] - now_s, frame_s)
        chances = max(np.floor(slack_s / apart_s + 1 + 1e-9), 0) * min(apart_s / FRAME_S + 1e-9, 1)
        due[n] = max(due[n], ahead[n] - chances * pace_bits[n])
    return np.where(demand - ahead > 1e-3, demand, due)
