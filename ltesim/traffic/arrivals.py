"""When pictures and packets reach the station. Times are in slots, rounded down."""

import itertools
from collections.abc import Iterator

import numpy as np

from ltesim.arrays import IntArray
from ltesim.clock import SLOTS_PER_MS, SLOTS_PER_S
from ltesim.traffic.video import Video

TYPES = ("I", "P", "B", "?", "data")

DATA = TYPES.index("data")
IP_PACKET_BITS = 1500 * 8

Content = tuple[int, ...]
"""A picture's index in TYPES, its bits, the mask of the pictures that it needs, and perhaps how
many it heals after: see `Video`."""
Arrivals = Iterator[tuple[int, Content]]

_AT_ONCE = 64


class Clip:
    """A video, ready for any number of devices to play in a loop."""

    def __init__(self, video: Video) -> None:
        types = np.select([video.types == letter for letter in TYPES], range(len(TYPES)))
        self._pictures = np.column_stack([types, video.bits, video.needs(), video.heals()])
        self._period = SLOTS_PER_S / video.fps
        self.heals, self.mean_kbps = bool(video.heals().any()), video.mean_kbps

    def play(self, start: int, end: int, rng: np.random.Generator | None) -> Arrivals:
        """Pictures in coding order, one a picture period: from a random point, or the first."""
        pictures, first, phase = self._pictures, 0, 1e-6
        if rng is not None:
            first, phase = int(rng.integers(len(pictures))), rng.random() * self._period
        if (count := int((end - start) / self._period) + 2) < len(pictures):
            pictures, first = pictures[(first + np.arange(count)) % len(pictures)], 0
        return _looped(pictures, first, start, phase, self._period)


def _looped(pictures: IntArray, first: int, start: int, phase: float, period: float) -> Arrivals:
    for k in itertools.count(0, _AT_ONCE):
        numbers = k + np.arange(_AT_ONCE)
        slots = start + (phase + numbers * period).astype(np.int64)
        rows = pictures[(first + numbers) % len(pictures)]
        yield from zip(slots.tolist(), rows.tolist(), strict=True)


def packets(start: int, rate_kbps: float, interval_ms: float, phase: float) -> Arrivals:
    """Data each interval, `phase` of the way into it, as IP packets. The bits are exact in sum."""
    sent = 0
    for k in itertools.count():
        bits = int((k + 1) * rate_kbps * interval_ms + 1e-6) - sent
        sent += bits
        slot = start + int((k + phase) * interval_ms * SLOTS_PER_MS + 1e-6)
        for _ in range(bits // IP_PACKET_BITS):
            yield slot, (DATA, IP_PACKET_BITS, 0)
        yield slot, (DATA, bits % IP_PACKET_BITS, 0)
