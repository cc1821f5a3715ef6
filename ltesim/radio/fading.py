"""Fast fading. Each model yields, frame after frame, power gains of mean 1.

They have shape (steps, devices, subchannels): `steps` is 1 for a gain that holds for the frame, or
one per subframe. Each device draws from its own generator.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ltesim.arrays import FloatArray
from ltesim.clock import FRAME_S
from ltesim.compiled import kernel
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
_ComplexArray = NDArray[np.complex128]


def no_fading(devices: int, subchannels: int) -> Iterator[FloatArray]:
    return itertools.repeat(np.ones((1, devices, subchannels)))


def rayleigh(rngs: Sequence[np.random.Generator], subchannels: int) -> Iterator[FloatArray]:
    """The paper's fading: exponential power, independent in each subchannel and frame."""
    frames = max(8, 100_000 // (len(rngs) * subchannels))
    while True:
        draws = np.empty((len(rngs), frames, subchannels))
        for rng, own in zip(rngs, draws, strict=True):
            rng.standard_exponential(out=own)
        yield from draws.transpose(1, 0, 2)[:, None]


def tapped(
    profile: str,
    rngs: Sequence[np.random.Generator],
    doppler_hz: FloatArray,
    subchannels: int,
    steps: int,
) -> Iterator[FloatArray]:
    """A tapped delay line: |sum over taps of h(t) exp(-2 pi j f delay)|^2.

    Each tap h is a sum of rays of random phase whose angles are spread evenly over half a circle,
    which gives Clarke's autocorrelation J0(2 pi doppler lag).
    """
    delay_s, power = np.array(TAPS[profile][0]) * 1e-9, 10 ** (np.array(TAPS[profile][1]) / 10)
    draws = np.array([rng.random((len(power), _RAYS + 1)) for rng in rngs])
    angle = np.pi * (np.arange(_RAYS) + draws[..., :1]) / _RAYS
    turn = np.exp(2j * np.pi * doppler_hz[:, None, None] * np.cos(angle) * FRAME_S / steps)
    rays = np.exp(2j * np.pi * draws[..., 1:]) * np.sqrt(power / power.sum() / _RAYS)[:, None]
    response = np.exp(-2j * np.pi * np.outer(delay_s, np.arange(subchannels) * SUBCHANNEL_HZ))
    real, imaginary = response.real.copy(), response.imag.copy()
    while True:
        yield _advance(rays, turn, real, imaginary, steps)


@kernel
def _advance(
    rays: _ComplexArray, turn: _ComplexArray, real: FloatArray, imaginary: FloatArray, steps: int
) -> FloatArray:
    """The gains of the next steps, turning each ray once a step."""
    (devices, taps, count), subchannels = rays.shape, real.shape[1]
    gain = np.empty((steps, devices, subchannels))
    x, y = np.empty(subchannels), np.empty(subchannels)
    for n in range(devices):
        for step in range(steps):
            x[:], y[:] = 0.0, 0.0
            for tap in range(taps):
                h = 0j
                for ray in range(count):
                    h += rays[n, tap, ray]
                    rays[n, tap, ray] *= turn[n, tap, ray]
                for c in range(subchannels):
                    x[c] += h.real * real[tap, c] - h.imag * imaginary[tap, c]
                    y[c] += h.real * imaginary[tap, c] + h.imag * real[tap, c]
            for c in range(subchannels):
                gain[step, n, c] = x[c] * x[c] + y[c] * y[c]
    return gain
