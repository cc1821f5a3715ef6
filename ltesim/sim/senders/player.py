"""The process that fetches one viewer's movie into a buffer, segment by segment."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from ltesim.clock import SLOT_S, SLOTS_PER_S
from ltesim.errors import InputError, SchedulerError
from ltesim.schedulers.base import failure
from ltesim.sim.senders.connection import Connection
from ltesim.traffic.stream.abr.base import BitrateRule, SegmentDownload, SegmentRequest
from ltesim.traffic.stream.experience import Experience, Tally
from ltesim.traffic.stream.marks import Marks
from ltesim.traffic.stream.movie import Movie
from ltesim.traffic.stream.playback import INSTANT_S, Playback, Segment


@dataclass(frozen=True)
class Viewing:
    """What one viewer watches, and how."""

    movie: Movie
    rule: BitrateRule
    rng: np.random.Generator
    marks: Marks
    start_level: int | None = None
    """Replaces the rule's choice for the first segment."""
    watch_s: float = math.inf
    """How much of the movie the viewer sees before giving it up."""

    def __post_init__(self) -> None:
        if (longest_s := self.movie.durations_s.max()) > self.marks.buffer_s:
            raise InputError(
                f"buffer_s is {self.marks.buffer_s:g}, too little for a segment of {longest_s:g} s."
            )
        if self.start_level is not None and self.start_level >= self.movie.levels:
            raise InputError(
                f"start_level is {self.start_level}, but the movie's levels are 0 to "
                f"{self.movie.levels - 1}."
            )


class Player:
    """Keeps its books by the times of the bits, since it may hear of them early or late."""

    def __init__(
        self, env: simpy.Environment, connection: Connection, viewing: Viewing, join: float = 0
    ) -> None:
        self.env, self.connection, self.viewing = env, connection, viewing
        self.rows: list[Segment] = []
        """Segments that are done with, in order. Whoever records them may empty the list."""
        self._join_s = join / SLOTS_PER_S
        self._playback = Playback(viewing.marks, viewing.watch_s)
        self._tally = Tally(self._join_s, graded=viewing.movie.quality is not None)
        self._under_way: Segment | None = None
        self._closed = False

    def run(self) -> ProcessGenerator:
        now_s, level = self._join_s, 0
        for number in itertools.count():
            yield self.env.timeout(max(now_s * SLOTS_PER_S - self.env.now, 0))
            if self._closed or now_s >= self._playback.end_s - INSTANT_S:
                return
            self._note_played(now_s)
            level = self._choose(number, level, now_s)
            segment = self._under_way = self._segment(number, level, now_s)
            first, last = yield self.connection.fetch(segment.bits)
            if self._closed:
                return
            self._take_in(segment, first / SLOTS_PER_S, last / SLOTS_PER_S)
            if number + 1 == self.viewing.movie.segments:
                return
            now_s = segment.arrival_s + self._rest_s(segment)

    def buffer_s(self, at_slot: float) -> float:
        """Seconds of movie in hand, now or later. It is 0 once the viewer has stopped watching."""
        return 0.0 if self._closed else self._playback.buffer_s(at_slot / SLOTS_PER_S)

    def close(self, at_slot: float, partial_bits: int = 0) -> Experience:
        """Stop for good, and complete `rows`. `partial_bits` have come of an unfinished fetch."""
        if not self._closed:
            self._closed = True
            until_s = min(at_slot / SLOTS_PER_S, self._playback.end_s)
            if self._under_way:
                self._under_way.bits = partial_bits
                self._playback.held.append(self._under_way)
            for segment in self._playback.held:
                self._note(segment, until_s)
            self._tally.wait(until_s)
        return self._tally.experience()

    def _choose(self, number: int, last_level: int, now_s: float) -> int:
        viewing = self.viewing
        movie, rule = viewing.movie, viewing.rule
        if number:
            buffer_s, high_s = self._playback.buffer_s(now_s), viewing.marks.buffer_s
            request = SegmentRequest(movie, number, buffer_s, high_s, last_level, viewing.rng)
            level = self._ask(rule.choose, request, number)
        elif (level := viewing.start_level) is None:
            level = self._ask(rule.first, movie, number)
        if not isinstance(level, Integral) or not 0 <= int(level) < movie.levels:
            raise SchedulerError(
                f"{rule.name}, segment {number}: chose {level!r}, but the movie's levels are the "
                f"whole numbers from 0 to {movie.levels - 1}."
            )
        return int(level)

    def _segment(self, number: int, level: int, now_s: float) -> Segment:
        movie = self.viewing.movie
        return Segment(
            segment=number,
            level=level,
            bitrate_kbps=float(movie.bitrates_kbps[level]),
            quality=movie.quality_of(number, level),
            duration_s=movie.duration_s(number),
            bits=int(movie.sizes(number)[level]),
            request_s=now_s,
        )

    def _take_in(self, segment: Segment, first_bit_s: float, arrival_s: float) -> None:
        segment.first_bit_s, segment.arrival_s, self._under_way = first_bit_s, arrival_s, None
        last = segment.segment + 1 == self.viewing.movie.segments
        self._playback.add(segment, self._room_s(segment), last)
        download = SegmentDownload(
            segment.level,
            segment.bits,
            segment.duration_s,
            latency_s=max(first_bit_s - segment.request_s, 0.0),
            transfer_s=max(arrival_s - first_bit_s, SLOT_S),
        )
        self._ask(self.viewing.rule.feedback, download, segment.segment)

    def _room_s(self, segment: Segment) -> float:
        """The most that may be in hand for the segment after this one to fit."""
        movie = self.viewing.movie
        high_s = self.viewing.marks.high_s(movie, segment.level)
        return high_s - movie.duration_s(segment.segment + 1)

    def _rest_s(self, segment: Segment) -> float:
        """No time while another segment fits, and else until the buffer is down to its low mark."""
        room_s = self._room_s(segment)
        if segment.buffer_s <= room_s + INSTANT_S:
            return 0.0
        return segment.buffer_s - min(room_s, self.viewing.marks.refill_s)

    def _note_played(self, by_s: float) -> None:
        for segment in self._playback.played(by_s):
            self._note(segment, math.inf)

    def _note(self, segment: Segment, until_s: float) -> None:
        self._tally.add(segment, until_s)
        self.rows.append(segment)

    def _ask(self, method: Callable[[Any], Any], argument: object, number: int) -> Any:
        """Call the rule, which may be a user's."""
        place = f"{self.viewing.rule.name}, segment {number}"
        try:
            return method(argument)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        except (Exception, SystemExit) as error:
            raise failure(place, error) from error
