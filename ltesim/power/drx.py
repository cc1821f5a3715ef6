"""Connected-mode DRX, after TS 36.321 section 5.7 (FDD, downlink only).

Times are in subframes. Frames come and go as masks: bit i is the frame's slot i.
"""

import numpy as np

from ltesim.arrays import IntArray
from ltesim.clock import FRAME_SUBFRAMES
from ltesim.compiled import kernel
from ltesim.radio.lte import ROUND_TRIP

# One array holds the settings, then each timer as the first subframe in which it no longer runs,
# then for each HARQ process the subframe at which its retransmission timer starts.
_LONG, _ON, _INACTIVITY, _SHORT, _SHORT_SPAN, _OFFSET, _RETRANSMISSION = range(7)
_ON_END, _INACTIVITY_END, _SHORT_END, _PROCESSES = range(7, 11)
_NEVER = -(2**40)
_BOTH_SLOTS = 0b11


class Drx:
    """One device's DRX timers, from subframe `first` on. A `short_cycle` of 0 means none."""

    def __init__(
        self,
        long_cycle: int,
        on_duration: int,
        inactivity: int,
        short_cycle: int,
        short_cycles: int,
        offset: int,
        retransmission: int,
        first: int = 0,
    ) -> None:
        self.inactivity = inactivity
        short_span = short_cycle * short_cycles
        settings = long_cycle, on_duration, inactivity, short_cycle, short_span, offset
        # The cycle was already running, so an on-duration may be under way.
        on_end = first - (first - offset) % long_cycle + on_duration
        self._timers = np.array([*settings, retransmission, on_end, *[_NEVER] * (2 + ROUND_TRIP)])

    def look_ahead(self, first: int) -> tuple[int, int, int]:
        """For the frame from subframe `first`, before anything is granted in it.

        The slots in which the device listens whatever it is granted; those in which it listens if
        granted nothing; and the first subframe after the frame in which it is sure to listen.
        """
        return _look_ahead(self._timers, first)

    def advance(self, first: int, received: int, new: int, failed: int) -> int:
        """Run through a frame, and return the slots in which the device is awake.

        `new` and `failed` mark which of the `received` slots held new data, and failed to decode.
        A frame in which the device would not listen at all may be skipped.
        """
        return _advance(self._timers, first, received, new, failed)


@kernel
def _advance(timers: IntArray, first: int, received: int, new: int, failed: int) -> int:
    awake = 0
    for now in range(first, first + FRAME_SUBFRAMES):
        slots = _BOTH_SLOTS << 2 * (now - first)
        if _NEVER < timers[_INACTIVITY_END] <= now:
            timers[_SHORT_END] = timers[_INACTIVITY_END] + timers[_SHORT_SPAN]
            timers[_INACTIVITY_END] = _NEVER
        if _cycle_starts(timers, now):
            timers[_ON_END] = now + timers[_ON]
        if now < timers[_ON_END] or now < timers[_INACTIVITY_END]:
            awake |= slots
        for start in timers[_PROCESSES:]:
            if start <= now < start + timers[_RETRANSMISSION]:
                awake |= slots
        if new & slots:
            timers[_INACTIVITY_END] = now + 1 + timers[_INACTIVITY]
        if received & slots:
            timers[_PROCESSES + now % ROUND_TRIP] = now + ROUND_TRIP if failed & slots else _NEVER
    return awake


@kernel
def _cycle_starts(timers: IntArray, now: int) -> bool:
    cycle = timers[_SHORT] if now < timers[_SHORT_END] else timers[_LONG]
    return bool((now - timers[_OFFSET]) % cycle == 0)


@kernel
def _look_ahead(timers: IntArray, first: int) -> tuple[int, int, int]:
    """Retransmission timers are never sure, since the retransmission stops them.

    Nor is a short cycle that has yet to begin: a grant would put it off. Then only the first
    subframe of its on-duration is sure, as either it or the inactivity timer runs there.
    """
    idle = _advance(timers.copy(), first, 0, 0, 0)
    known, expiry = timers.copy(), timers[_INACTIVITY_END]
    if _NEVER < expiry <= first:
        known[_SHORT_END] = expiry + timers[_SHORT_SPAN]
    sure, now = 0, first
    while True:
        if _cycle_starts(known, now):
            known[_ON_END] = now + timers[_ON]
        listens = now < known[_ON_END] or now < expiry
        if expiry <= now < expiry + timers[_SHORT_SPAN]:
            listens |= (now - timers[_OFFSET]) % timers[_SHORT] == 0
        if listens and now >= first + FRAME_SUBFRAMES:
            return sure, idle, now
        if listens:
            sure |= _BOTH_SLOTS << 2 * (now - first)
        now += 1
