"""The way from a server to the station: a latency, and then perhaps a bottleneck."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.clock import SLOTS_PER_MS, SLOTS_PER_S

Chunks = Iterator[tuple[float, int]]
"""Slots, which may be fractional, and the bits that have reached the station by each."""

_CRUMB_BITS = 1e-3
"""Less than this is an error of rounding, which must not wait out an outage."""


@dataclass(frozen=True, eq=False)
class ThroughputTrace:
    """Periods of steady rate, which repeat without end. Arrays have shape (periods,)."""

    durations_s: FloatArray
    rates_kbps: FloatArray
    latencies_ms: FloatArray | None = None
    notes: tuple[str, ...] = ()
    """What its reader assumed or left out."""

    @cached_property
    def _edges_s(self) -> FloatArray:
        return np.append(0.0, np.cumsum(self.durations_s))

    @cached_property
    def _edges_bits(self) -> FloatArray:
        return np.append(0.0, np.cumsum(self.durations_s * self.rates_kbps * 1000))

    def bits_by(self, time_s: float) -> float:
        """How much can pass from time 0 to a time."""
        laps, period, into_s = self._place(time_s)
        before = laps * self._edges_bits[-1] + self._edges_bits[period]
        return float(before + into_s * self.rates_kbps[period] * 1000)

    def time_of(self, bits: float) -> float:
        """The first time by which so many bits, above 0, can have passed."""
        laps, rest = divmod(bits - _CRUMB_BITS, float(self._edges_bits[-1]))
        period = int(self._edges_bits.searchsorted(rest, "right")) - 1
        into_s = (rest + _CRUMB_BITS - self._edges_bits[period]) / (self.rates_kbps[period] * 1000)
        into_s = min(into_s, self.durations_s[period])
        return float(laps * self._edges_s[-1] + self._edges_s[period] + into_s)

    def latency_s(self, time_s: float) -> float:
        """A wait from a time. What share of it outlasts a period has the next one's latency."""
        if self.latencies_ms is None:
            return 0.0
        _, period, into_s = self._place(time_s)
        share, waited_s, left_s = 1.0, 0.0, self.durations_s[period] - into_s
        while share * (latency_s := self.latencies_ms[period] / 1000) > max(left_s, 0):
            share, waited_s = share - left_s / latency_s, waited_s + left_s
            period = (period + 1) % len(self.durations_s)
            left_s = self.durations_s[period]
        return float(waited_s + share * latency_s)

    def _place(self, time_s: float) -> tuple[float, int, float]:
        laps, rest_s = divmod(time_s, float(self._edges_s[-1]))
        period = int(self._edges_s.searchsorted(rest_s, "right")) - 1
        return laps, period, rest_s - float(self._edges_s[period])


class NetworkPath:
    """One device's path, which all its flows share, first in and first out.

    `latency_ms` replaces the trace's own latencies. The run's time 0 is the trace's `start_s`.
    """

    def __init__(
        self,
        latency_ms: float | None = None,
        trace: ThroughputTrace | None = None,
        start_s: float = 0.0,
    ) -> None:
        self.latency_ms, self.trace, self.start_s = latency_ms, trace, start_s
        self._taken_bits = 0.0  # of what the trace can pass since its time 0

    def answered(self, slot: float) -> float:
        """When the answer to a request, or a packet sent at that slot, reaches the bottleneck."""
        if self.latency_ms is not None or self.trace is None:
            return slot + (self.latency_ms or 0.0) * SLOTS_PER_MS
        return slot + self.trace.latency_s(self._trace_s(slot)) * SLOTS_PER_S

    def carry(self, slot: float, bits: int, frame_slots: int) -> Chunks:
        """How bits that are asked for or sent at a slot reach the station, latency included.

        Calls must come in order of time. Each takes its place in the bottleneck at once, however
        late its chunks are read. There is one at the end of each frame in which bits passed, and
        the last is at the last bit.
        """
        entry = self.answered(slot)
        if self.trace is None:
            return iter([(entry, bits)])
        ahead = max(self._taken_bits, self.trace.bits_by(self._trace_s(entry)))
        self._taken_bits = ahead + bits
        return self._chunks(self.trace, ahead, bits, frame_slots)

    def _chunks(self, trace: ThroughputTrace, ahead: float, bits: int, frame_slots: int) -> Chunks:
        last, sent = self._slot(trace.time_of(ahead + bits)), 0
        while True:
            next_bit = self._slot(trace.time_of(ahead + sent + 1))
            edge = math.ceil((next_bit - 1e-6) / frame_slots) * frame_slots
            passed = max(int(trace.bits_by(self._trace_s(edge)) - ahead + _CRUMB_BITS), sent + 1)
            if passed >= bits or edge >= last:
                break
            yield edge, passed - sent
            sent = passed
        yield min(last, edge), bits - sent

    def _trace_s(self, slot: float) -> float:
        return self.start_s + slot / SLOTS_PER_S

    def _slot(self, trace_s: float) -> float:
        return (trace_s - self.start_s) * SLOTS_PER_S
