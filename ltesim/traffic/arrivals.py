"""When pictures and packets reach the station. Times are in slots, rounded down."""

import itertools
from collections.abc import Iterator

import numpy as np

from ltesim.clock import SLOTS_PER_MS, SLOTS_PER_S
from ltesim.traffic.video import Video

TYPES = ("I", "P", "B", "?", "data")

Content = tuple[int, int, int]
"""A picture's index in TYPES, its bits, and the mask of the pictures that it needs."""
Arrivals = Iterator[tuple[int, Content]]


class Clip:
    """A video, ready for any number of devices to play in a loop."""

    def __init__(self, video: Video) -> None:
        types = [TYPES.index(letter) for letter in video.types.tolist()]
        self._pictures = list(zip(types, video.bits.tolist(), video.needs().tolist(), strict=True))
        self._period = SLOTS_PER_S / video.fps

    def play(self, start: int, rng: np.random.Generator | None) -> Arrivals:
        """Pictures in coding order, one a picture period: from a random point, or the first."""
        pictures, period = self._pictures, self._period
        first, phase = 0, 1e-6
        if rng is not None:
            first, phase = int(rng.integers(len(pictures))), rng.random() * period
        for k in itertools.count():
            yield start + int(phase + k * period), pictures[(first + k) % len(pictures)]


def packets(start: int, rate_kbps: float, interval_ms: float, phase: float) -> Arrivals:
    """A packet each interval, `phase` of the way into it. Sizes are whole bits, exact in sum."""
    kind, sent = TYPES.index("data"), 0
    for k in itertools.count():
        bits = int((k + 1) * rate_kbps * interval_ms + 1e-6) - sent
        sent += bits
        yield start + int((k + phase) * interval_ms * SLOTS_PER_MS + 1e-6), (kind, bits, 0)
