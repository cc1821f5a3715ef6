"""What a viewer got: bit rate, waiting, switches, and the linear QoE that weighs them."""

import math
from typing import NamedTuple

from ltesim.traffic.stream.playback import INSTANT_S, Segment

STALL_PENALTY = 4.3
"""The Mbit/s of one segment that a second's stall takes away, as in Pensieve's linear QoE."""


class Experience(NamedTuple):
    """One viewer's record. docs/reference/streaming.md defines each field."""

    mean_bitrate_kbps: float
    startup_s: float
    stall_s: float
    stalls: int
    switches: int
    qoe: float
    quality: float
    wasted_bits: int
    watched_s: float


class Tally:
    """Adds up a viewer's segments, in order. `graded` says whether they have a quality."""

    def __init__(self, join_s: float, graded: bool) -> None:
        self._graded = graded
        self._played_to_s = join_s
        self._last: Segment | None = None
        self._begun = self._stalls = self._switches = 0
        self._startup_s = self._stall_s = self._watched_s = self._wasted_bits = 0.0
        self._kbit = self._quality_s = self._reward_kbps = 0.0

    def add(self, segment: Segment, until_s: float) -> None:
        """Count a segment as far as it was seen by a time, and complete its row."""
        if segment.play_s < until_s - INSTANT_S:
            segment.wait_s = self.wait(segment.play_s)
            segment.watched_s = min(until_s - segment.play_s, segment.duration_s)
            self._watch(segment)
        else:
            segment.play_s, segment.wait_s = math.nan, self.wait(until_s)
        self._wasted_bits += segment.bits * (1 - segment.watched_s / segment.duration_s)

    def wait(self, until_s: float) -> float:
        """Count the time from the last picture, or from joining, as a stall or as the start-up."""
        wait_s = until_s - self._played_to_s
        if wait_s <= INSTANT_S:
            return 0.0
        self._played_to_s = until_s
        if self._begun:
            self._stall_s += wait_s
            self._stalls += 1
        else:
            self._startup_s += wait_s
        return wait_s

    def experience(self) -> Experience:
        watched_s = self._watched_s or math.inf  # who saw nothing gets 0, which no mean skips
        return Experience(
            mean_bitrate_kbps=self._kbit / watched_s,
            startup_s=self._startup_s,
            stall_s=self._stall_s,
            stalls=self._stalls,
            switches=self._switches,
            qoe=self._qoe(),
            quality=self._quality_s / watched_s if self._graded else math.nan,
            wasted_bits=round(self._wasted_bits),
            watched_s=self._watched_s,
        )

    def _watch(self, segment: Segment) -> None:
        if last := self._last:
            self._switches += segment.level != last.level
            change_kbps = abs(segment.bitrate_kbps - last.bitrate_kbps)
            self._reward_kbps += segment.bitrate_kbps - change_kbps
        self._last, self._played_to_s = segment, segment.play_s + segment.duration_s
        self._begun += 1
        self._watched_s += segment.watched_s
        self._kbit += segment.bitrate_kbps * segment.watched_s
        self._quality_s += segment.quality * segment.watched_s

    def _qoe(self) -> float:
        """The mean of Mbit/s - 4.3 x stall seconds - |change in Mbit/s|, after the first segment.

        A viewer who got no further is scored on that one, with the start-up as a stall.
        """
        if self._begun > 1:
            return (self._reward_kbps / 1000 - STALL_PENALTY * self._stall_s) / (self._begun - 1)
        mbps = self._last.bitrate_kbps / 1000 if self._last else 0.0
        return mbps - STALL_PENALTY * (self._startup_s + self._stall_s)
