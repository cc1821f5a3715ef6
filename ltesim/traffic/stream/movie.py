"""A movie as a player sees it: segments, each on offer at several bit rates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ltesim.arrays import FloatArray, IntArray, read_only

LADDER_KBPS = (300.0, 750.0, 1200.0, 1850.0, 2850.0, 4300.0)
SEGMENT_S = 4.0
VARIATION = 0.1
"""The synthetic ladder's defaults follow the movie of Pensieve (Mao et al., SIGCOMM 2017)."""
_SYNTHETIC_SEGMENTS = 300


@dataclass(frozen=True, eq=False)
class Movie:
    """Levels are numbered from 0, the lowest bit rate."""

    bitrates_kbps: FloatArray
    """Each level's nominal rate, rising, (levels,)."""
    bits: IntArray
    """(segments, levels)"""
    durations_s: FloatArray
    """(segments,)"""
    quality: FloatArray | None = None
    """A score of the pictures such as VMAF, (segments, levels)."""
    loops: bool = False
    """Whether it repeats without end. Segment n is then row n modulo the number of rows."""
    notes: tuple[str, ...] = ()
    """What its reader assumed or left out."""

    def __post_init__(self) -> None:
        for array in (self.bitrates_kbps, self.bits, self.durations_s, self.quality):
            if array is not None:
                read_only(array)  # viewers share a movie, and users' rules see it

    @property
    def levels(self) -> int:
        return len(self.bitrates_kbps)

    @property
    def segments(self) -> float:
        """How many there are to play: infinitely many if it loops."""
        return math.inf if self.loops else len(self.bits)

    def sizes(self, segment: int) -> IntArray:
        """A segment's bits at each level."""
        sizes: IntArray = self.bits[segment % len(self.bits)]
        return sizes

    def duration_s(self, segment: int) -> float:
        return float(self.durations_s[segment % len(self.bits)])

    def quality_of(self, segment: int, level: int) -> float:
        if self.quality is None:
            return math.nan
        return float(self.quality[segment % len(self.bits), level])


def synthetic_movie(
    rng: np.random.Generator,
    ladder_kbps: Sequence[float] = LADDER_KBPS,
    segment_s: float = SEGMENT_S,
    variation: float = VARIATION,
) -> Movie:
    """A looping movie in which every level's mean rate is its nominal one.

    A segment's size is rate x duration x a log-normal factor that all its levels share, whose
    standard deviation over its mean is `variation`.
    """
    factors = rng.lognormal(0, math.sqrt(math.log1p(variation**2)), _SYNTHETIC_SEGMENTS)
    rates = np.array(ladder_kbps, np.float64)
    bits = np.outer(factors / factors.mean(), rates * 1000 * segment_s)
    durations_s = np.full(len(bits), float(segment_s))
    return Movie(rates, np.maximum(np.rint(bits), 1).astype(np.int64), durations_s, loops=True)
