"""The buffer-based rule (Huang et al., SIGCOMM 2014), as Pensieve models it."""

import math

from ltesim.traffic.stream.abr.base import BitrateRule, SegmentRequest


class BufferBased(BitrateRule):
    """The lowest level within the reservoir, then evenly up the levels across the cushion."""

    name = "bba"

    def __init__(self, reservoir_s: float = 5.0, cushion_s: float = 10.0) -> None:
        if reservoir_s < 0 or cushion_s <= 0:
            raise ValueError("reservoir_s must be 0 or more, and cushion_s above 0.")
        self.reservoir_s, self.cushion_s = reservoir_s, cushion_s

    def choose(self, request: SegmentRequest) -> int:
        top = request.movie.levels - 1
        steps = top * (request.buffer_s - self.reservoir_s) / self.cushion_s
        # A resting player wakes at a mark that is often just on a step, give or take rounding.
        return min(max(math.floor(steps + 1e-9), 0), top)
