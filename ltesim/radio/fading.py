"""Fast fading, with mean power 1, for any number of independent paths.

A tapped path is a function of time alone, so it is worked out only when and where it is asked for.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.clock import FRAME_MS
from ltesim.compiled import lean_kernel, tiny_kernel
from ltesim.radio.propagation import SUBCHANNEL_HZ

# fmt: off
TAPS = {
    "epa": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": ((0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
            (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9)),
    "etu": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
}
"""Delays in ns and powers in dB: TS 36.101 Annex B.2."""
# fmt: on

_RAYS = 32
_STRIDES_MS = (FRAME_MS, 4, 1)
_FRESH = 50
"""Every so many periods the rays come from sines and cosines. Between those they are turned."""
_FEW = 4
"""A path that is asked for more often in a period has all of it worked out, in one pass."""


class Taps(NamedTuple):
    """Paths through a tapped delay line: the sum over taps of h(t) exp(-2 pi j f delay).

    Each tap h is a sum of rays of random phase whose angles are spread evenly over half a circle,
    which gives Clarke's autocorrelation J0(2 pi doppler lag). An axis of length 2 holds real and
    imaginary parts, and the last one lists the first ray of every tap, then the second, and so on.
    """

    amplitude: FloatArray  # (rays,)
    phase: FloatArray  # (paths, rays) at time 0
    speed: FloatArray  # (paths, rays) in radians a millisecond
    turns: FloatArray  # (paths, strides, 2, rays)
    kept: FloatArray  # (paths, even and odd, 2, rays) the rays as some period starts
    kept_period: IntArray  # (paths, even and odd)
    asked: IntArray  # (paths, even and odd) how often in that period
    sums: FloatArray  # (paths, even and odd, ms of that period, 2, taps)
    response: FloatArray  # (2, taps, subchannels)
    rays: FloatArray  # (3, 2, rays) to work in


def new_taps(
    profile: str, rngs: Sequence[np.random.Generator], doppler_hz: FloatArray, subchannels: int
) -> Taps:
    """A path for each generator."""
    delay_s, power = np.array(TAPS[profile][0]) * 1e-9, 10 ** (np.array(TAPS[profile][1]) / 10)
    shape = len(rngs), len(power) * _RAYS
    draws = np.array([rng.random((len(power), _RAYS + 1)).T for rng in rngs])
    draws = draws.reshape(len(rngs), _RAYS + 1, len(power))
    angle = np.pi * (np.arange(_RAYS)[:, None] + draws[:, :1]) / _RAYS
    speed = 2 * np.pi * doppler_hz[:, None] * np.cos(angle).reshape(shape) / 1000
    turned = speed[:, None] * np.array(_STRIDES_MS)[:, None]
    lag = -2 * np.pi * np.outer(delay_s, np.arange(subchannels) * SUBCHANNEL_HZ)
    return Taps(
        amplitude=np.tile(np.sqrt(power / power.sum() / _RAYS), _RAYS),
        phase=2 * np.pi * draws[:, 1:].reshape(shape),
        speed=speed,
        turns=np.stack([np.cos(turned), np.sin(turned)], axis=2),
        kept=np.empty((shape[0], 2, 2, shape[1])),
        kept_period=np.full((shape[0], 2), -1),
        asked=np.zeros((shape[0], 2), np.int64),
        sums=np.empty((shape[0], 2, FRAME_MS, 2, len(power))),
        response=np.stack([np.cos(lag), np.sin(lag)]),
        rays=np.empty((3, 2, shape[1])),
    )


@lean_kernel
def tapped(taps: Taps, path: int, ms: int, gain: FloatArray) -> None:
    """Fill in a path's complex gain on each subchannel: (2, subchannels).

    The rays reach a time by the same turns whatever was asked before, so they round alike too.
    """
    period, late = ms // FRAME_MS, ms % FRAME_MS
    _keep(taps, path, period)
    asked = taps.asked[path, period % 2] = taps.asked[path, period % 2] + 1
    if asked <= _FEW + 1:
        _sum_rays(
            taps, path, period % 2, range(late, late + 1) if asked <= _FEW else range(FRAME_MS)
        )
    sums, (_, count, subchannels) = taps.sums[path, period % 2, late], taps.response.shape
    x, y = gain[0], gain[1]
    for c in range(subchannels):
        x[c] = y[c] = 0.0
    for tap in range(count):
        a, b, cos, sin = sums[0, tap], sums[1, tap], taps.response[0, tap], taps.response[1, tap]
        for c in range(subchannels):
            x[c] += a * cos[c] - b * sin[c]
            y[c] += a * sin[c] + b * cos[c]


@lean_kernel
def _sum_rays(taps: Taps, path: int, own: int, times: range) -> None:
    """Fill in `sums` for some milliseconds of a period that is kept."""
    coarse, fine, turns, stride = taps.rays[0], taps.rays[1], taps.turns[path], _STRIDES_MS[1]
    _copy(taps.kept[path, own], coarse)
    for ms in range(times.stop):
        if ms % stride == 0 and ms:
            _turn(coarse, turns[1])
        if ms // stride < times.start // stride:
            continue
        if ms % stride:
            _turn(fine, turns[2])
        else:
            _copy(coarse, fine)
        for part in range(2 * (ms >= times.start)):
            _add_up(fine[part], taps.rays[2, part], taps.sums[path, own, ms, part])


@tiny_kernel
def _add_up(rays: FloatArray, spare: FloatArray, sums: FloatArray) -> None:
    """By halves, which leaves the loops free to use vectors."""
    half = len(rays) // 2
    high = rays[half:]
    for i in range(half):
        spare[i] = rays[i] + high[i]
    while half > len(sums):
        half //= 2
        high = spare[half:]
        for i in range(half):
            spare[i] += high[i]
    for i in range(half):
        sums[i] = spare[i]


@lean_kernel
def _keep(taps: Taps, path: int, period: int) -> None:
    """Bring the rays that are kept for even or odd periods to this one."""
    known, own = taps.kept_period[path], period % 2
    rays, fresh = taps.kept[path, own], period - period % _FRESH
    if known[own] == period:
        return
    if fresh <= known[1 - own] < period:
        known[own] = known[1 - own]
        _copy(taps.kept[path, 1 - own], rays)
    elif not fresh <= known[own] < period:
        known[own] = fresh
        for i, amplitude in enumerate(taps.amplitude):
            angle = taps.phase[path, i] + taps.speed[path, i] * (fresh * FRAME_MS)
            rays[0, i], rays[1, i] = amplitude * math.cos(angle), amplitude * math.sin(angle)
    for _ in range(period - known[own]):
        _turn(rays, taps.turns[path, 0])
    known[own], taps.asked[path, own] = period, 0


@lean_kernel
def _copy(source: FloatArray, rays: FloatArray) -> None:
    for part in range(2):
        old, new = source[part], rays[part]
        for i in range(len(new)):
            new[i] = old[i]


@lean_kernel
def _turn(rays: FloatArray, turn: FloatArray) -> None:
    x, y, cos, sin = rays[0], rays[1], turn[0], turn[1]
    for i in range(len(x)):
        x[i], y[i] = x[i] * cos[i] - y[i] * sin[i], x[i] * sin[i] + y[i] * cos[i]
