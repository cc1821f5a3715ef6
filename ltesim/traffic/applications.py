"""When the packets of a capture, a call, an XR stream or file transfers are sent.

Times are in slots, rounded down.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.clock import SLOTS_PER_MS, SLOTS_PER_S
from ltesim.traffic.arrivals import TYPES, Arrivals

VOICE_FRAME_MS = 20
XR_JITTER_MS = 4
XR_MOST_FPS = 1000 / (2 * XR_JITTER_MS)
"""Any faster, and jitter could reorder the pictures."""

_DATA, _PICTURE = TYPES.index("data"), TYPES.index("?")
_VOICE_BITS, _SILENCE_BITS, _SILENCE_FRAMES = 8 * 40, 8 * 15, 8


@dataclass(frozen=True, eq=False)
class Capture:
    """Packets towards a device, in order of time. Arrays have shape (packets,)."""

    times_s: FloatArray
    bits: IntArray
    notes: tuple[str, ...] = ()
    """What its reader assumed or left out."""

    def play(self, start: int) -> Arrivals:
        """Each packet once."""
        for time_s, bits in zip(self.times_s, self.bits, strict=True):
            yield start + int(time_s * SLOTS_PER_S + 1e-6), (_DATA, int(bits), 0)


def voip(start: int, talk_s: float, silence_s: float, rng: np.random.Generator) -> Arrivals:
    """Talk spurts and silences of those mean lengths (NGMN; 3GPP R1-070674).

    The state is redrawn every 20 ms. Talk sends 40 bytes each time, and a silence 15 bytes at its
    start and then every 160 ms. The call is joined at a random point.
    """
    step = VOICE_FRAME_MS * SLOTS_PER_MS
    slot = start + int(rng.integers(step))
    talking = rng.random() < talk_s / (talk_s + silence_s)
    while True:
        frames = int(rng.geometric(VOICE_FRAME_MS / 1000 / (talk_s if talking else silence_s)))
        for frame in range(0, frames, 1 if talking else _SILENCE_FRAMES):
            yield slot + frame * step, (_DATA, _VOICE_BITS if talking else _SILENCE_BITS, 0)
        slot, talking = slot + frames * step, not talking


def xr(start: int, rate_kbps: float, fps: float, rng: np.random.Generator) -> Arrivals:
    """Pictures on a fixed grid of random phase, with jitter (TR 38.838, 5.1.1).

    Sizes are Gaussian with a deviation of 10.5% of the mean, within 50% of it. Jitter is Gaussian
    with a deviation of 2 ms, within 4 ms. No picture needs another.
    """
    mean_bits, period_ms = rate_kbps * 1000 / fps, 1000 / fps
    first_ms = XR_JITTER_MS + rng.random() * period_ms
    for k in itertools.count():
        time_ms = first_ms + k * period_ms + _truncated(rng, 2, XR_JITTER_MS)
        bits = round(mean_bits * (1 + _truncated(rng, 0.105, 0.5)))
        yield start + int(time_ms * SLOTS_PER_MS), (_PICTURE, bits, 0)


def _truncated(rng: np.random.Generator, deviation: float, bound: float) -> float:
    while abs(value := rng.normal(0, deviation)) > bound:
        pass
    return value


def ftp_1(
    start: int, bits: int, arrivals_per_s: float, turn: tuple[int, int], rng: np.random.Generator
) -> Arrivals:
    """One device's share of a group's users, who come as a Poisson process (TR 36.814).

    The devices stand in for them in turn: `turn` is (this device's number in the group, their
    count). Each must be given a generator in the same state. Users before `start` are skipped.
    """
    place, count = turn
    for slot in _poisson(arrivals_per_s, place, count, rng):
        if slot >= start:
            yield slot, (_DATA, bits, 0)


def ftp_3(start: int, bits: int, arrivals_per_s: float, rng: np.random.Generator) -> Arrivals:
    """Files for one device as a Poisson process, however the earlier ones fare (TR 36.872)."""
    for slot in _poisson(arrivals_per_s, 0, 1, rng):
        yield start + slot, (_DATA, bits, 0)


def _poisson(per_s: float, place: int, count: int, rng: np.random.Generator) -> Iterator[int]:
    """The arrival at `place` in each round of `count`."""
    times_s = np.zeros(1)
    while True:
        times_s = times_s[-1] + rng.exponential(1 / per_s, count).cumsum()
        yield int(times_s[place] * SLOTS_PER_S)
