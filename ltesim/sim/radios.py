"""All devices' radios in one table, so that one question or one frame reaches them all at once."""

from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records, read_only
from ltesim.clock import SLOTS_PER_MS, SLOTS_PER_S
from ltesim.compiled import kernel, lean_kernel, pinned
from ltesim.power.drx import Timers, Trail, advance, look_ahead, new_radios, new_trail
from ltesim.scenario.cell import report_delay_ms
from ltesim.scenario.schema import Scenario, clock_of


class Outlook(NamedTuple):
    """What the devices promise for a frame."""

    listening: BoolArray  # (devices, slots)
    next_listen_s: FloatArray
    servable: BoolArray  # who has demand, and listens at some time in it
    anyone: bool


class Radios:
    """Each row belongs to its `Device`. Others only ask, or put data on the air."""

    def __init__(
        self, scenario: Scenario, timers: list[Timers], serving: IntArray, batch: int
    ) -> None:
        """`batch` is the most slots that pass between two calls of `collect`."""
        self._clock, cell = clock_of(scenario), scenario.cell
        self.report_delay = report_delay_ms(cell, scenario.channel) * SLOTS_PER_MS
        period = getattr(getattr(cell.link, "reports", None), "period_ms", 0) * SLOTS_PER_MS
        self.frame = self._clock.frame
        self.rows = new_radios(timers)
        self.trail = new_trail(len(timers), min(batch, self._clock.end), period, self.report_delay)
        self._outlook = pinned(_outlook)
        self._zeros = np.zeros(len(timers), np.int64)
        self.serving = serving.copy()
        """(devices,) the cell that each belongs to."""

    def outlook(self, now: int, demand: FloatArray) -> Outlook:
        slots, step = self._clock.frame // self._clock.step, self._clock.step
        listening, next_s, servable, anyone = self._outlook(
            self.rows, self.trail, now, slots, step, demand
        )
        return Outlook(read_only(listening), read_only(next_s), servable, anyone)

    def report_slots(self, latest: int) -> IntArray:
        """When each device last measured its channel, up to slot `latest`."""
        if not self.trail.report_period:
            return self._zeros + max(latest, 0)
        return _report_slots(self.trail.reports, latest)

    def catch_up(self, now: int) -> None:
        _advance_all(self.rows, self.trail, now)

    def collect(self, now: int) -> Records:
        """The spans up to now that were not yet collected. They hold until a radio next moves."""
        self.catch_up(now)
        count, self.trail.used[0] = self.trail.used[0], 0
        return self.trail.spans[:count]


@lean_kernel
def _advance_all(radios: Records, trail: Trail, now: int) -> None:
    for radio in radios:
        advance(radio, now, trail)


@kernel
def _outlook(
    radios: Records, trail: Trail, now: int, slots: int, step: int, demand: FloatArray
) -> tuple[BoolArray, FloatArray, BoolArray, bool]:
    _advance_all(radios, trail, now)
    listening = np.zeros((len(radios), slots), np.bool_)
    next_s, servable = np.empty(len(radios)), np.zeros(len(radios), np.bool_)
    anyone = False
    for n in range(len(radios)):
        next_s[n] = look_ahead(radios[n], listening[n], step) / SLOTS_PER_S
        for s in range(slots if demand[n] > 0 else 0):
            servable[n] |= listening[n, s]
        anyone |= servable[n]
    return listening, next_s, servable, anyone


@kernel
def _report_slots(times: IntArray, latest: int) -> IntArray:
    slots = np.zeros(len(times), np.int64)
    for n in range(len(times)):
        for slot in times[n]:
            if slots[n] < slot <= latest:
                slots[n] = slot
    return slots
