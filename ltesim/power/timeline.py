"""From the spans in which devices are awake to their priced power states.

A run and its re-pricing both go through here. Times are in slots.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.clock import FRAME_SLOTS, SLOT_S, SLOTS_PER_MS
from ltesim.compiled import kernel
from ltesim.power.profiles import FIXED_STATES, LISTEN, OFF, RECEIVE, WAKING, Profile

_FIRST_SLEEP = len(FIXED_STATES)
_Stay = tuple[int, int, int, int, float]


@dataclass(frozen=True)
class Sleeper:
    """What decides a device's states between its awake spans."""

    profile: Profile
    wake: Literal["scheduled", "always-on", "drx"]
    join: int
    leave: int


class Stays(NamedTuple):
    """A row per unbroken stay in a state; `state` indexes `Timeline.states`."""

    device: IntArray
    state: IntArray
    start: IntArray
    end: IntArray
    energy_j: FloatArray


class _Book(NamedTuple):
    power_w: FloatArray  # (devices, states)
    wake_slots: IntArray  # (devices, states); -1 where the device cannot sleep so
    wake_j: FloatArray
    by_frame: BoolArray  # it learns its slots only as each frame starts, and waking takes time
    join: IntArray
    leave: IntArray
    state: IntArray  # the stay that is still open: its state, start, end so far and extra energy
    start: IntArray
    end: IntArray
    extra_j: FloatArray


class Timeline:
    """Fills each gap between awake spans with the cheapest state that the device could choose.

    A device must know a gap's length when it starts. Under DRX it does. A `scheduled` device knows
    only the current frame, so it is ready again at each frame's start. So is every device when it
    joins, leaves, or the run ends.
    """

    def __init__(self, sleepers: Sequence[Sleeper]) -> None:
        depths = dict.fromkeys(sleep.name for one in sleepers for sleep in one.profile.sleeps)
        self.states = (*FIXED_STATES, *depths)
        shape = len(sleepers), len(self.states)
        power_w, wake_slots, wake_j = np.zeros(shape), np.full(shape, -1), np.zeros(shape)
        for n, one in enumerate(sleepers):
            power_w[n, RECEIVE] = one.profile.receive_mw / 1000
            power_w[n, LISTEN] = one.profile.listen_mw / 1000
            for sleep in one.profile.sleeps if one.wake != "always-on" else ():
                state = self.states.index(sleep.name)
                power_w[n, state], wake_j[n, state] = sleep.power_mw / 1000, sleep.wake_mj / 1000
                wake_slots[n, state] = max(
                    math.ceil(sleep.wake_ms * SLOTS_PER_MS), sleep.wake_mj > 0
                )
        by_frame = np.array([one.wake == "scheduled" for one in sleepers]) & (wake_slots > 0).any(1)
        join, leave = np.array([[one.join, one.leave] for one in sleepers]).T.copy()
        start, end = np.zeros((2, len(sleepers)), np.int64)
        self._book = _Book(
            power_w, wake_slots, wake_j, by_frame, join, leave,
            np.full(len(sleepers), OFF), start, end, np.zeros(len(sleepers)),
        )  # fmt: skip

    def add(self, spans: IntArray, now: int, final: bool) -> Stays:
        """The stays that are complete, given all further awake spans up to the frame start `now`.

        `spans` has rows of (device, RECEIVE or LISTEN, start, end), in time order for each device.
        """
        whole, energy_j = _add(self._book, spans, now, final)
        return Stays(whole[0], whole[1], whole[2], whole[3], energy_j)


@kernel
def spans_of(log: IntArray) -> IntArray:
    """Awake spans from rows of (device, frame's first slot, mask received, mask awake)."""
    spans = []
    for row in range(len(log)):
        device, first, received, awake = log[row, 0], log[row, 1], log[row, 2], log[row, 3]
        state, start, s = OFF, 0, 0
        while state != OFF or awake >> s:
            now = RECEIVE if received >> s & 1 else LISTEN if awake >> s & 1 else OFF
            if now != state:
                if state != OFF:
                    spans.append((device, state, first + start, first + s))
                state, start = now, s
            s += 1
    table = np.empty((len(spans), 4), np.int64)
    for i, span in enumerate(spans):
        table[i, 0], table[i, 1], table[i, 2], table[i, 3] = span
    return table


@kernel
def _add(book: _Book, spans: IntArray, now: int, final: bool) -> tuple[IntArray, FloatArray]:
    stays = [(now, now, now, now, 0.0) for _ in range(0)]
    for row in range(len(spans)):
        n = spans[row, 0]
        _rest(book, stays, n, spans[row, 2])
        _stay(book, stays, n, spans[row, 1], spans[row, 3], 0.0)
    for n in range(len(book.end)):
        if final or book.by_frame[n]:
            _rest(book, stays, n, now)
        if final:
            _close(book, stays, n)
    whole, energy_j = np.empty((4, len(stays)), np.int64), np.empty(len(stays))
    for i, stay in enumerate(stays):
        whole[0, i], whole[1, i], whole[2, i], whole[3, i], energy_j[i] = stay
    return whole, energy_j


@kernel
def _rest(book: _Book, stays: list[_Stay], n: int, until: int) -> None:
    """Account for a device that has nothing to do until then."""
    while book.end[n] < until:
        start = book.end[n]
        if not book.join[n] <= start < book.leave[n]:
            end = min(until, book.join[n]) if start < book.join[n] else until
            _stay(book, stays, n, OFF, end, 0.0)
            continue
        end = min(until, book.leave[n])
        if book.by_frame[n]:
            end = min(end, start - start % FRAME_SLOTS + FRAME_SLOTS)
        gap_s = (end - start) * SLOT_S
        best, least_j = LISTEN, book.power_w[n, LISTEN] * gap_s
        for state in range(_FIRST_SLEEP, book.power_w.shape[1]):
            joules = book.power_w[n, state] * gap_s + book.wake_j[n, state]
            pays = joules < least_j or (joules == least_j and best == LISTEN)
            if pays and 0 <= book.wake_slots[n, state] < end - start:
                best, least_j = state, joules
        waking = max(book.wake_slots[n, best], 0)
        _stay(book, stays, n, best, end - waking, 0.0)
        if waking:
            joules = book.power_w[n, best] * waking * SLOT_S + book.wake_j[n, best]
            _stay(book, stays, n, WAKING, end, joules)


@kernel
def _stay(book: _Book, stays: list[_Stay], n: int, state: int, end: int, extra_j: float) -> None:
    if state != book.state[n]:
        _close(book, stays, n)
        book.state[n], book.extra_j[n] = state, extra_j
    book.end[n] = end


@kernel
def _close(book: _Book, stays: list[_Stay], n: int) -> None:
    state, start, end = book.state[n], book.start[n], book.end[n]
    if end > start:
        joules = book.power_w[n, state] * (end - start) * SLOT_S + book.extra_j[n]
        stays.append((n, state, start, end, joules))
    book.start[n] = end
