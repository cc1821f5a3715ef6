"""The throughput rule of dash.js, as Sabre models it."""

from ltesim.traffic.stream.abr.base import BitrateRule, SegmentDownload, SegmentRequest
from ltesim.traffic.stream.abr.estimate import HALF_LIVES_S, Estimate, highest


class ThroughputRule(BitrateRule):
    """The highest level that a share `safety` of the estimated throughput sustains.

    With `guard_buffer`, the segment must also come within a share of the buffer. That share starts
    at 0.9, and shrinks by a tenth with each choice down to 0.5.
    """

    name = "throughput"

    def __init__(
        self,
        safety: float = 0.9,
        half_lives_s: tuple[float, ...] = HALF_LIVES_S,
        guard_buffer: bool = False,
    ) -> None:
        if safety <= 0:
            raise ValueError("safety must be above 0.")
        self.safety, self.guard_buffer = safety, guard_buffer
        self.estimate = Estimate(half_lives_s)
        self._share = 0.9

    def feedback(self, download: SegmentDownload) -> None:
        self.estimate.add(download)

    def choose(self, request: SegmentRequest) -> int:
        level = self.estimate.fit(request, self.safety)
        if not self.guard_buffer:
            return level
        safe_kbit = self._share * (request.buffer_s - self.estimate.latency_s) * self.estimate.kbps
        self._share = max(0.5, 0.9 * self._share)
        return min(level, highest(request.movie.bitrates_kbps * request.duration_s <= safe_kbit))
