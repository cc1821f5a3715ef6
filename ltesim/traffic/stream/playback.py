"""When each segment plays. All follows from the times of arrival, so playing takes no events."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ltesim.traffic.stream.marks import Marks

INSTANT_S = 1e-7
"""A shorter time is an error of rounding, and no stall."""


@dataclass(slots=True)
class Segment:
    """A row of the `segments` table. Times are the run's, and NaN for what has not happened."""

    segment: int
    level: int
    bitrate_kbps: float
    quality: float
    duration_s: float
    bits: int
    """Those received, if the download was cut short."""
    request_s: float
    first_bit_s: float = math.nan
    arrival_s: float = math.nan
    buffer_s: float = math.nan
    """Just after its arrival."""
    play_s: float = math.nan
    wait_s: float = 0.0
    """How long the viewer waited for it to play: the start-up for segment 0, else a stall."""
    watched_s: float = 0.0


class Playback:
    """A buffer that plays until the movie ends, or until `watch_s` of it has been seen."""

    def __init__(self, marks: Marks, watch_s: float) -> None:
        self.end_s = math.inf
        """When the viewer stops watching, once that is known."""
        self.held: deque[Segment] = deque()
        self._marks, self._unseen_s = marks, watch_s
        self._needed_s = marks.start_s
        self._paused: list[Segment] = []  # there, but too little to play
        self._paused_s = 0.0
        self._dry_s = -math.inf  # when all that is playing runs out
        self._before = (-math.inf, -math.inf, 0.0)  # the last arrival, and those two until then

    def buffer_s(self, at_s: float) -> float:
        """Seconds of movie in hand, at any time from the last arrival but one."""
        arrival_s, dry_s, paused_s = self._before
        if at_s >= arrival_s:
            dry_s, paused_s = self._dry_s, self._paused_s
        return max(dry_s - at_s, 0.0) + paused_s if at_s < self.end_s else 0.0

    def add(self, segment: Segment, room_s: float, last: bool) -> None:
        """Take in a whole segment. With more than `room_s` in hand, no other will be asked for."""
        now_s = segment.arrival_s
        self._before = (now_s, self._dry_s, self._paused_s)
        self.held.append(segment)
        self._paused.append(segment)
        self._paused_s += segment.duration_s
        if now_s <= self._dry_s + INSTANT_S:
            self._play(self._dry_s)
        elif last or self._paused_s > min(room_s, self._needed_s - INSTANT_S):
            self._play(now_s)
        if last:
            self.end_s = min(self.end_s, self._dry_s)
        segment.buffer_s = self.buffer_s(now_s)

    def played(self, by_s: float) -> Iterator[Segment]:
        """Give up the segments that have been played to their end."""
        while self.held and self.held[0].play_s + self.held[0].duration_s <= by_s:
            yield self.held.popleft()

    def _play(self, from_s: float) -> None:
        for segment in self._paused:
            segment.play_s = from_s
            if self._unseen_s <= segment.duration_s + INSTANT_S:
                self.end_s = min(self.end_s, from_s + self._unseen_s)
            self._unseen_s = max(self._unseen_s - segment.duration_s, 0.0)
            from_s += segment.duration_s
        self._paused, self._paused_s = [], 0.0
        self._dry_s, self._needed_s = from_s, self._marks.resume_s
