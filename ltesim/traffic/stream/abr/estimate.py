"""Sabre's forecast of throughput and latency from past downloads."""

from collections.abc import Sequence

import numpy as np

from ltesim.arrays import BoolArray
from ltesim.traffic.stream.abr.base import SegmentDownload, SegmentRequest

HALF_LIVES_S = (3.0, 8.0)


class _Averages:
    """Exponential averages with several half-lives, corrected for having started from 0."""

    def __init__(self, half_lives_s: Sequence[float]) -> None:
        self._half_lives_s = np.array(half_lives_s)
        self._sums = np.zeros(len(half_lives_s))
        self._weights = np.zeros(len(half_lives_s))

    def add(self, value: float, over_s: float) -> list[float]:
        kept = 0.5 ** (over_s / self._half_lives_s)
        self._sums = kept * self._sums + (1 - kept) * value
        self._weights = kept * self._weights + (1 - kept)
        return list(self._sums / self._weights)


class Estimate:
    """The more cautious of a quick and a slow average."""

    def __init__(self, half_lives_s: Sequence[float]) -> None:
        if not half_lives_s or min(half_lives_s) <= 0:
            raise ValueError("half_lives_s must be one or more times above 0.")
        self.kbps = self.latency_s = 0.0
        self._rates, self._latencies = _Averages(half_lives_s), _Averages(half_lives_s)

    def add(self, download: SegmentDownload) -> None:
        kbps = download.bits / download.transfer_s / 1000
        self.kbps = min(self._rates.add(kbps, download.transfer_s))
        self.latency_s = max(self._latencies.add(download.latency_s, download.duration_s))

    def fit(self, request: SegmentRequest, safety: float = 1.0) -> int:
        """The highest level that downloads as fast as it plays, at a share of the throughput."""
        transfers_s = request.duration_s * request.movie.bitrates_kbps / (safety * self.kbps)
        return highest(self.latency_s + transfers_s <= request.duration_s)


def highest(allowed: BoolArray) -> int:
    """The highest of the lower levels that are allowed, or 0 if none is."""
    return max(int(allowed.sum()) - 1, 0)
