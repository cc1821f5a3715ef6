"""A radio's timers: connected-mode DRX, after TS 36.321 section 5.7 (FDD). Times are in slots.

A radio is a row of RADIO. It is brought forward only when someone asks, from one change of its
timers to the next, so a long rest costs little.
"""

from typing import Any, NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, IntArray, Records
from ltesim.clock import NEVER, SLOTS_PER_MS
from ltesim.compiled import lean_kernel
from ltesim.power.states import ASLEEP, IDLE, LISTEN, OFF, PING, RECEIVE, SPAN
from ltesim.radio.lte import ROUND_TRIP

Radio = Any
"""One row of RADIO."""

_SUBFRAME = SLOTS_PER_MS
_STOPPED = -NEVER


class Timers(NamedTuple):
    """A radio's settings. A `long_cycle` of 0 is no DRX, and a `short_cycle` of 0 none."""

    long_cycle: int = 0
    on_duration: int = 0
    inactivity: int = 0
    short_cycle: int = 0
    short_span: int = 0
    offset: int = 0
    retransmission: int = 0
    idle_after: int = 0  # 0 for a radio that stays connected
    paging_cycle: int = 0
    paging_offset: int = 0
    promotion: int = 0


_STATE = (
    "device",
    "at",  # the first slot that is not yet accounted for
    "on_end",  # each timer is the first slot in which it no longer runs
    "inactivity_end",
    "short_end",
    "held_in",  # a state in which it cannot be sent to, such as OFF or IDLE
    "held_until",
    "last_data",
    "command_due",  # when a DRX command that failed to decode comes again
)
RADIO = np.dtype(
    [*((name, "i8") for name in Timers._fields + _STATE), ("resend_starts", "i8", ROUND_TRIP)]
)


class Trail(NamedTuple):
    """What radios leave behind as they go forward."""

    spans: Records  # of SPAN: the time that they did not sleep through
    used: IntArray  # (1,) how many spans there are
    reports: IntArray  # (devices, some) the latest slots in which each measured its channel
    report_period: int  # or 0 without periodic reports


class Heard(NamedTuple):
    """What a radio got in one slot of a frame."""

    start: int
    end: int
    new: bool
    failed: bool
    command: bool  # the transport block holds a DRX command
    bits: float


def new_radios(timers: list[Timers]) -> Records:
    """Radios that are switched off."""
    radios = np.zeros(len(timers), RADIO)
    for name, column in zip(Timers._fields, zip(*timers, strict=True), strict=True):
        radios[name] = column
    for name in ("on_end", "inactivity_end", "short_end", "resend_starts"):
        radios[name] = _STOPPED
    radios["device"], radios["held_in"] = np.arange(len(timers)), OFF
    radios["held_until"] = radios["command_due"] = NEVER
    return radios


def new_trail(devices: int, slots: int, report_period: int = 0, report_delay: int = 0) -> Trail:
    """Room for that many slots of each device. Memory is taken only as it fills."""
    kept = report_delay // report_period + 3 if report_period else 0
    reports = np.zeros((devices, kept), np.int64)
    return Trail(np.empty(devices * slots, SPAN), np.zeros(1, np.int64), reports, report_period)


@lean_kernel
def next_start(now: int, offset: int, cycle: int) -> int:
    """The first slot from `now` on in which a cycle starts."""
    return now + (offset - now) % cycle


@lean_kernel
def advance(radio: Radio, until: int, trail: Trail) -> None:
    """Run a radio's timers while it receives nothing."""
    while radio.at < until:
        state, end = _state(radio)
        _spend(radio, state, min(end, until), 0.0, trail)


@lean_kernel
def listens(radio: Radio, slot: int, trail: Trail) -> bool:
    """Whether a radio can be sent to in a slot."""
    advance(radio, slot, trail)
    return bool(slot >= radio.held_until and (not radio.long_cycle or _state(radio)[0] != ASLEEP))


@lean_kernel
def receive(radio: Radio, heard: Heard, trail: Trail) -> None:
    advance(radio, heard.start, trail)
    _state(radio)  # an on-duration may start in this very slot
    _spend(radio, RECEIVE, heard.end, heard.bits, trail)
    radio.last_data = heard.end
    if not radio.long_cycle:
        return
    subframe = heard.start // _SUBFRAME
    after, again = (subframe + 1) * _SUBFRAME, (subframe + ROUND_TRIP) * _SUBFRAME
    if heard.new:
        radio.inactivity_end = after + radio.inactivity
    radio.resend_starts[subframe % ROUND_TRIP] = again if heard.failed else _STOPPED
    if heard.command:
        radio.command_due = again if heard.failed else NEVER
        if not heard.failed:
            radio.on_end = radio.inactivity_end = after


@lean_kernel
def look_ahead(radio: Radio, listening: BoolArray, step: int) -> int:
    """Mark where a radio listens whatever it is granted, in the frame that starts at its `at`.

    Returns the first slot after the frame in which it is sure to listen. Retransmission timers are
    never sure, since the retransmission stops them. Nor is a short cycle that has yet to begin: a
    grant would put it off. Then only the first subframe of its on-duration is sure, as either it
    or the inactivity timer runs there.
    """
    first = radio.at
    end, now = first + len(listening) * step, max(first, radio.held_until)
    if now == NEVER:
        if radio.held_in != IDLE:
            return int(end)
        paged = next_start(first, radio.paging_offset, radio.paging_cycle) + radio.promotion
        return int(max(paged, end))
    if now >= end or not radio.long_cycle:
        _mark(listening, (now - first) // step, len(listening))
        return int(max(now, end))
    _state(radio)
    expiry = radio.inactivity_end
    until, cut = max(radio.on_end, expiry), NEVER
    if radio.command_due >= first:
        cut = radio.command_due + _SUBFRAME
    while True:
        _mark(listening, (now - first) // step, (min(until, end, cut) - first) // step)
        if cut < NEVER:
            return next_start(end, radio.offset, radio.long_cycle)
        if until > end:
            return int(end)
        start, length = _next_cycle(radio, now + 1), radio.on_duration
        if expiry > _STOPPED and radio.short_span:
            glimpse = next_start(max(now + 1, expiry), radio.offset, radio.short_cycle)
            if glimpse < min(start, expiry + radio.short_span):
                start, length = glimpse, _SUBFRAME
        if start >= end:
            return start
        now, until = start, max(until, start + length)


@lean_kernel
def note_report(radio: Radio, slot: int, trail: Trail) -> None:
    """Keep the time of a measurement in place of the oldest."""
    if trail.report_period:
        times = trail.reports[radio.device]
        oldest = 0
        for i in range(len(times)):
            oldest = i if times[i] < times[oldest] else oldest
        times[oldest] = slot


@lean_kernel
def _state(radio: Radio) -> tuple[int, int]:
    """Start and stop the timers that are due. The radio's state, and how long that holds."""
    now = radio.at
    if now < radio.held_until:
        return radio.held_in, radio.held_until
    if not radio.long_cycle:
        return ASLEEP, NEVER
    if _STOPPED < radio.inactivity_end <= now:
        radio.short_end, radio.inactivity_end = radio.inactivity_end + radio.short_span, _STOPPED
    change = _next_cycle(radio, now)
    if change == now:
        radio.on_end, change = now + radio.on_duration, _next_cycle(radio, now + 1)
    state = ASLEEP
    if now < radio.on_end:
        state, change = PING, min(change, radio.on_end)
    if now < radio.inactivity_end:
        state, change = LISTEN, min(change, radio.inactivity_end)
    for start in radio.resend_starts:
        if now < start:
            change = min(change, start)
        elif now < start + radio.retransmission:
            state, change = LISTEN, min(change, start + radio.retransmission)
    return state, change


@lean_kernel
def _mark(listening: BoolArray, start: int, end: int) -> None:
    for s in range(start, end):
        listening[s] = True


@lean_kernel
def _next_cycle(radio: Radio, now: int) -> int:
    """The next start of an on-duration, as the short cycle's timer stands."""
    if now < radio.short_end:
        start = next_start(now, radio.offset, radio.short_cycle or radio.long_cycle)
        if start < radio.short_end:
            return start
        now = radio.short_end
    return next_start(now, radio.offset, radio.long_cycle)


@lean_kernel
def _spend(radio: Radio, state: int, end: int, bits: float, trail: Trail) -> None:
    """Account for the time up to `end`. A radio without DRX reports its channel all the while."""
    start, radio.at, period = radio.at, end, trail.report_period
    if state != ASLEEP and state != OFF:
        span = trail.spans[trail.used[0]]
        span.device, span.state, span.start, span.end = radio.device, state, start, end
        span.bits = bits
        trail.used[0] += 1
    if period and start >= radio.held_until and (state != ASLEEP or not radio.long_cycle):
        start = max(start, end - period * trail.reports.shape[1])
        for slot in range(next_start(start, radio.offset, period), end, period):
            note_report(radio, slot, trail)
