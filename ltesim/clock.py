"""Radio time. A run counts whole slots, so it never drifts."""

import math

SLOTS_PER_S = 2000
SLOTS_PER_MS = 2
SLOT_S = 1 / SLOTS_PER_S
FRAME_SLOTS = 40
FRAME_SUBFRAMES = FRAME_SLOTS // SLOTS_PER_MS
FRAME_S = FRAME_SLOTS / SLOTS_PER_S

THROUGHPUT_WINDOW_S = 0.1
"""The time constant of the past throughput that schedulers see."""


def whole_frames(seconds: float) -> int:
    """The number of frames that covers a time, forgiving the rounding of decimal fractions."""
    return math.ceil(seconds / FRAME_S - 1e-7)
