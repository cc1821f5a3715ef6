"""BOLA (Spiteri, Urgaonkar and Sitaraman, INFOCOM 2016), as Sabre models it."""

import numpy as np

from ltesim.traffic.stream.abr.base import BitrateRule, SegmentDownload, SegmentRequest
from ltesim.traffic.stream.abr.estimate import HALF_LIVES_S, Estimate


class Bola(BitrateRule):
    """The level m with the greatest (V (u[m] + gamma_p) - buffer) / R[m].

    The utility is u[m] = ln(R[m] / R[0]), and V = (high mark - segment) / (u[top] + gamma_p).
    It climbs to at most one level above what the throughput sustains. With `taper`, V aims at a
    smaller buffer near the movie's start and end.
    """

    name = "bola"

    def __init__(
        self,
        gamma_p: float = 5.0,
        half_lives_s: tuple[float, ...] = HALF_LIVES_S,
        taper: bool = False,
    ) -> None:
        if gamma_p <= 0:
            raise ValueError("gamma_p must be above 0.")
        self.gamma_p, self.taper = gamma_p, taper
        self.estimate = Estimate(half_lives_s)

    def feedback(self, download: SegmentDownload) -> None:
        self.estimate.add(download)

    def choose(self, request: SegmentRequest) -> int:
        rates, aim_s = request.movie.bitrates_kbps, request.max_buffer_s
        if self.taper:
            from_an_end = min(request.segment, request.movie.segments - request.segment)
            aim_s = min(aim_s, request.duration_s * max(3, from_an_end / 2))
        worth = np.log(rates / rates[0]) + self.gamma_p
        v = (aim_s - request.duration_s) / worth[-1]
        level = int(np.argmax((v * worth - request.buffer_s) / rates))
        return min(level, max(request.last_level, self.estimate.fit(request) + 1))
