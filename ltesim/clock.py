"""Radio time. A run counts whole slots, so it never drifts."""

import math
from typing import NamedTuple

SLOTS_PER_S = 2000
SLOTS_PER_MS = 2
SLOT_S = 1 / SLOTS_PER_S

FRAME_MS = 20
"""The paper's frame, and the default."""
FRAME_S = FRAME_MS / 1000

PERIOD_SLOTS = FRAME_MS * SLOTS_PER_MS
"""Path loss, shadowing and Rayleigh fading hold this long, whatever the frame's length."""

NEVER = 2**60
"""A slot that no run reaches."""

THROUGHPUT_WINDOW_S = 0.1
"""The time constant of the past throughput that schedulers see."""


class Clock(NamedTuple):
    """A run's frames, in the run's slots of 0.5 ms."""

    frame: int
    step: int  # one of a frame's slots: on the LTE link, a subframe
    frames: int

    @property
    def end(self) -> int:
        return self.frame * self.frames


def whole_frames(seconds: float, frame_ms: int = FRAME_MS) -> int:
    """The number of frames that covers a time, forgiving the rounding of decimal fractions."""
    return math.ceil(seconds / (frame_ms / 1000) - 1e-7)
