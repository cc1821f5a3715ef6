"""RobustMPC (Yin, Jindal, Sekar and Sinopoli, SIGCOMM 2015), as Pensieve models it."""

from collections import deque
from statistics import harmonic_mean

import numpy as np

from ltesim.errors import InputError
from ltesim.traffic.stream.abr.base import BitrateRule, SegmentDownload, SegmentRequest
from ltesim.traffic.stream.experience import STALL_PENALTY

_MOST_PLANS = 2_000_000


class ModelPredictive(BitrateRule):
    """The first step of the plan for `horizon` segments that has the best linear QoE.

    The forecast is the harmonic mean of the last `window` throughputs, latency included. If
    `robust`, it is divided by 1 + the largest relative error of the last `window` such means.
    """

    name = "mpc"

    def __init__(self, horizon: int = 5, window: int = 5, robust: bool = True) -> None:
        if not (1 <= horizon <= 20 and 1 <= window <= 1000):
            raise ValueError("horizon must be from 1 to 20, and window from 1 to 1000.")
        self.horizon, self.robust = horizon, robust
        self._samples: deque[float] = deque(maxlen=window)
        self._errors: deque[float] = deque(maxlen=window)

    def feedback(self, download: SegmentDownload) -> None:
        sample = download.bits / (download.latency_s + download.transfer_s)
        expected = harmonic_mean(self._samples) if self._samples else sample
        self._errors.append(abs(expected - sample) / sample)
        self._samples.append(sample)

    def choose(self, request: SegmentRequest) -> int:
        movie, rates = request.movie, request.movie.bitrates_kbps
        steps = int(min(self.horizon, movie.segments - request.segment))
        if movie.levels**steps > _MOST_PLANS:
            raise InputError(
                f"{movie.levels} levels over {steps} segments make more than {_MOST_PLANS:,} "
                "plans to try. Lower abr.horizon."
            )
        bps = harmonic_mean(self._samples) / (1 + self.robust * max(self._errors))
        # Each step adds an axis for its level, so that a plan is an index.
        buffer_s, last_kbps = np.array(request.buffer_s), rates[request.last_level]
        stall_s = sum_kbps = change_kbps = np.zeros(())
        for segment in range(request.segment, request.segment + steps):
            left_s = buffer_s[..., None] - movie.sizes(segment) / bps
            stall_s = stall_s[..., None] + np.maximum(-left_s, 0)
            buffer_s = np.maximum(left_s, 0) + movie.duration_s(segment)
            sum_kbps = sum_kbps[..., None] + rates
            change_kbps = change_kbps[..., None] + np.abs(rates - last_kbps)
            last_kbps = rates[:, None]
        # Plans often tie, and rounding then decides. The terms are in Pensieve's order for that.
        qoe = sum_kbps / 1000 - STALL_PENALTY * stall_s - change_kbps / 1000
        best = qoe.reshape(movie.levels, -1).max(axis=1)
        return int(np.flatnonzero(best == best.max())[-1])
