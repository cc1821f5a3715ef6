"""From the spans in which devices are awake to their priced power states.

A run and its re-pricing both go through here. Times are in slots.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.clock import SLOT_S, SLOTS_PER_MS
from ltesim.compiled import kernel
from ltesim.power.drx import Timers
from ltesim.power.profiles import Profile
from ltesim.power.states import (
    ASLEEP,
    FIRST_SLEEP,
    FIXED_STATES,
    HANDOVER,
    IDLE,
    LISTEN,
    OFF,
    PAGING,
    PING,
    PROMOTION,
    RECEIVE,
    RRC_STATES,
    WAKING,
)

STAY = np.dtype(
    [(name, "i8") for name in ("device", "state", "start", "end", "ping")]
    + [("bits", "f8"), ("energy_j", "f8")]
)
"""An unbroken stay in one of `Timeline.states`. `ping` counts its slots of on-duration alone."""

_DEVICE = np.dtype(
    [(name, "i8") for name in ("join", "leave", "frame", "paging_cycle", "paging_offset", "paging")]
    + [("ping_extra_w", "f8"), ("joules_per_bit", "f8")]
)
"""`frame` is 0 unless the device learns its slots only as each frame starts."""

_Row = Any


@dataclass(frozen=True)
class Sleeper:
    """What decides a device's states between its awake spans."""

    profile: Profile
    wake: Literal["scheduled", "always-on", "drx"]
    join: int
    leave: int
    timers: Timers


class _Book(NamedTuple):
    power_w: FloatArray  # (devices, states)
    wake_slots: IntArray  # (devices, states); -1 where the device cannot sleep so
    wake_j: FloatArray
    devices: Records
    open: Records  # each device's stay so far, whose energy is only what comes on top of its power


class Timeline:
    """Fills each gap between awake spans with the cheapest state that the device could choose.

    A device must know a gap's length when it starts. Under DRX it does. A `scheduled` device knows
    only the current frame, so it is ready again at each frame's start. So is every device when it
    joins, leaves, or the run ends.
    """

    def __init__(self, sleepers: Sequence[Sleeper], frame: int) -> None:
        depths = list(dict.fromkeys(s.name for one in sleepers for s in one.profile.sleeps))
        self.states = (*FIXED_STATES, *RRC_STATES, *depths)
        shape = len(sleepers), len(self.states)
        power_w, wake_slots, wake_j = np.zeros(shape), np.full(shape, -1), np.zeros(shape)
        devices, stays = np.zeros(len(sleepers), _DEVICE), np.zeros(len(sleepers), STAY)
        for n, one in enumerate(sleepers):
            profile, timers = one.profile, one.timers
            for state, milliwatts in powers_mw(profile).items():
                power_w[n, state] = milliwatts / 1000
            for sleep in profile.sleeps if one.wake != "always-on" else ():
                state = FIRST_SLEEP + depths.index(sleep.name)
                power_w[n, state], wake_j[n, state] = sleep.power_mw / 1000, sleep.wake_mj / 1000
                wake_slots[n, state] = max(
                    math.ceil(sleep.wake_ms * SLOTS_PER_MS), sleep.wake_mj > 0
                )
            by_frame = one.wake == "scheduled" and (wake_slots[n] > 0).any()
            ping_mw = profile.listen_mw if profile.ping_mw is None else profile.ping_mw
            devices[n] = (
                *(one.join, one.leave, frame * by_frame),
                *(timers.paging_cycle, timers.paging_offset),
                round(profile.paging_ms * SLOTS_PER_MS),
                *((ping_mw - profile.listen_mw) / 1000, profile.mw_per_mbps * 1e-9),
            )
        stays["device"], stays["state"] = np.arange(len(sleepers)), OFF
        self._book = _Book(power_w, wake_slots, wake_j, devices, stays)

    def add(self, spans: Records, now: int, final: bool) -> Records:
        """The stays that are complete, given all further spans up to the frame start `now`.

        Each device's spans are in time order.
        """
        return _add(self._book, spans, now, final)


def powers_mw(profile: Profile) -> dict[int, float]:
    """The power of each state that is no sleep, with stand-ins for those that a profile lacks."""
    listen = profile.listen_mw
    deepest = min((sleep.power_mw for sleep in profile.sleeps), default=listen)
    return {
        RECEIVE: profile.receive_mw,
        LISTEN: listen,
        HANDOVER: listen,
        PROMOTION: listen if profile.promotion_mw is None else profile.promotion_mw,
        PAGING: listen if profile.paging_mw is None else profile.paging_mw,
        IDLE: deepest if profile.idle_mw is None else profile.idle_mw,
    }


@kernel
def _add(book: _Book, spans: Records, now: int, final: bool) -> Records:
    closed = [(now, now, now, now, now, 0.0, 0.0) for _ in range(0)]
    for span in spans:
        stay, device = book.open[span.device], book.devices[span.device]
        if stay.end < span.start:
            _rest(book, closed, stay, span.start)
        while span.state == IDLE and stay.end < span.end:
            since = (stay.end - device.paging_offset) % device.paging_cycle
            paging = since < device.paging
            change = stay.end - since + (device.paging if paging else device.paging_cycle)
            _go_on(book.power_w, closed, stay, PAGING if paging else IDLE, min(change, span.end))
        if span.state != IDLE:
            ping = span.state == PING
            _go_on(book.power_w, closed, stay, LISTEN if ping else span.state, span.end)
            stay.ping += (span.end - span.start) * ping
            stay.bits += span.bits
    for stay in book.open:
        if final or book.devices[stay.device].frame:
            _rest(book, closed, stay, now)
        if final:
            _go_on(book.power_w, closed, stay, ASLEEP, stay.end)  # closes it
    stays = np.empty(len(closed), STAY)
    for i, row in enumerate(closed):
        stay, device = stays[i], book.devices[row[0]]
        stay.device, stay.state, stay.start, stay.end, stay.ping, stay.bits, stay.energy_j = row
        stay.energy_j += stay.ping * SLOT_S * device.ping_extra_w
        stay.energy_j += stay.bits * device.joules_per_bit
    return stays


@kernel
def _rest(book: _Book, closed: list[Any], stay: _Row, until: int) -> None:
    """Account for a device that has nothing to do until then."""
    n, power_w = stay.device, book.power_w
    device = book.devices[n]
    while stay.end < until:
        start = stay.end
        if not device.join <= start < device.leave:
            end = min(until, device.join) if start < device.join else until
            _go_on(power_w, closed, stay, OFF, end)
            continue
        end = min(until, device.leave)
        if device.frame:
            end = min(end, start - start % device.frame + device.frame)
        gap_s = (end - start) * SLOT_S
        best, least_j = LISTEN, power_w[n, LISTEN] * gap_s
        for state in range(FIRST_SLEEP, power_w.shape[1]):
            joules = power_w[n, state] * gap_s + book.wake_j[n, state]
            pays = joules < least_j or (joules == least_j and best == LISTEN)
            if pays and 0 <= book.wake_slots[n, state] < end - start:
                best, least_j = state, joules
        waking = max(book.wake_slots[n, best], 0)
        _go_on(power_w, closed, stay, best, end - waking)
        if waking:
            _go_on(power_w, closed, stay, WAKING, end)
            stay.energy_j = power_w[n, best] * waking * SLOT_S + book.wake_j[n, best]


@kernel
def _go_on(power_w: FloatArray, closed: list[Any], stay: _Row, state: int, end: int) -> None:
    """Stay in a state until `end`, closing the stay so far if that is in another."""
    if state != stay.state:
        if stay.end > stay.start:
            joules = power_w[stay.device, stay.state] * (stay.end - stay.start) * SLOT_S
            joules += stay.energy_j
            closed.append(
                (stay.device, stay.state, stay.start, stay.end, stay.ping, stay.bits, joules)
            )
        stay.state, stay.start = state, stay.end
        stay.ping, stay.bits, stay.energy_j = 0, 0.0, 0.0
    stay.end = end
