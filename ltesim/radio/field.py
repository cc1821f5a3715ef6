"""What each device would get from a watt on each block: fading, antennas and other cells.

With two antennas at the station they share the power. One layer is sent by Alamouti's code and
received by maximum-ratio combining. Two layers are parted by zero-forcing. Times are in slots.
"""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.clock import PERIOD_SLOTS, SLOTS_PER_MS
from ltesim.compiled import kernel
from ltesim.radio.fading import Taps, tapped


class Field(NamedTuple):
    """An axis of periods or of steps begins at slot `first`; one of length 1 holds for good."""

    first: int
    step: int
    noise_w: float
    senders: int  # antennas at a station
    receivers: int  # and at a device
    mean: FloatArray  # (periods, devices, cells) gain before fading
    serving: IntArray  # (devices,)
    sent_w: FloatArray  # (steps, cells, subchannels) what went out; empty for a lone cell
    paths: int  # of each device: one for each pair of antennas, then those of faded interferers
    taps: Taps  # with no paths, unless the fading is tapped
    power: FloatArray  # (paths, periods, subchannels) of Rayleigh fading, or empty
    twist: FloatArray  # (devices, periods, subchannels) the phase of its last own path, or empty


@kernel
def gains(field: Field, device: int, slot: int, layers: int) -> FloatArray:
    """(layers, subchannels). A layer's SNR is gain * the block's power / noise."""
    first, own = device * field.paths, field.senders * field.receivers
    share = _means(field, slot)[device, field.serving[device]] / field.senders
    gain = np.zeros((layers, field.sent_w.shape[2]))
    if layers == 1:
        for path in range(first, first + own):
            _add_power(field, path, slot, share, gain[0])
        return gain
    h = [_amplitude(field, device, path, slot) for path in range(own)]  # by sender, then receiver
    for c in range(gain.shape[1]):
        a, b = complex(h[0][0, c], h[0][1, c]), complex(h[1][0, c], h[1][1, c])
        x, y = complex(h[2][0, c], h[2][1, c]), complex(h[3][0, c], h[3][1, c])
        volume = share * _squared(a * y - b * x)
        gain[0, c] = volume / (_squared(x) + _squared(y))
        gain[1, c] = volume / (_squared(a) + _squared(b))
    return gain


@kernel
def noise_rise(field: Field, device: int, slot: int) -> FloatArray:
    """(subchannels,) 1 + what other cells' blocks bring to a device, over the noise.

    The strongest cells fade, with their power averaged over the device's antennas. The rest count
    with their mean gain.
    """
    sent_w = field.sent_w[(slot - field.first) // field.step]
    mean, own = _means(field, slot)[device] / field.noise_w, field.senders * field.receivers
    mean[field.serving[device]] = 0
    rise = np.ones(sent_w.shape[1])
    for first in range(device * field.paths + own, (device + 1) * field.paths, field.receivers):
        cell, faded = int(np.argmax(mean)), np.zeros(len(rise))
        if sent_w[cell].any():
            for path in range(first, first + field.receivers):
                _add_power(field, path, slot, mean[cell] / field.receivers, faded)
            for c in range(len(rise)):
                rise[c] += faded[c] * sent_w[cell, c]
        mean[cell] = 0
    for cell in range(len(mean)):
        weight, watts = mean[cell], sent_w[cell]
        for c in range(len(rise)):
            rise[c] += weight * watts[c]
    return rise


@kernel
def wideband(
    field: Field, snr_per_gain: FloatArray, usable: BoolArray, device: int, slot: int
) -> tuple[FloatArray, float]:
    """A device's mean gains from all cells, and the SINR in dB of its own in the step before."""
    mean, cell, rise, blocks = _means(field, slot)[device], field.serving[device], 0.0, 0
    for c, one in enumerate(noise_rise(field, device, slot - field.step)):
        rise += one * usable[cell, c]
        blocks += usable[cell, c]
    return mean, 10 * math.log10(mean[cell] * snr_per_gain[cell] * blocks / rise)


@kernel
def _means(field: Field, slot: int) -> FloatArray:
    return field.mean[min((slot - field.first) // PERIOD_SLOTS, len(field.mean) - 1)]  # type: ignore[no-any-return]


@kernel
def _add_power(field: Field, path: int, slot: int, scale: float, total: FloatArray) -> None:
    if len(field.taps.phase):
        h = tapped(field.taps, path, slot // SLOTS_PER_MS)
        for c in range(len(total)):
            total[c] += (h[0, c] * h[0, c] + h[1, c] * h[1, c]) * scale
    elif len(field.power):
        power = field.power[path, (slot - field.first) // PERIOD_SLOTS]
        for c in range(len(total)):
            total[c] += power[c] * scale
    else:
        for c in range(len(total)):
            total[c] += scale


@kernel
def _amplitude(field: Field, device: int, path: int, slot: int) -> FloatArray:
    """(2, subchannels) one of four own paths. Of their phases only one sum counts, the twist.

    Without fading the two senders' paths are orthogonal.
    """
    if len(field.taps.phase):
        return tapped(field.taps, device * field.paths + path, slot // SLOTS_PER_MS)
    h, period = np.zeros((2, field.sent_w.shape[2])), (slot - field.first) // PERIOD_SLOTS
    for c in range(h.shape[1]):
        size, phase = 1.0, math.pi * (path == 3)
        if len(field.power):
            size = math.sqrt(field.power[device * field.paths + path, period, c])
            phase = field.twist[device, period, c] * (path == 3)
        h[0, c], h[1, c] = size * math.cos(phase), size * math.sin(phase)
    return h


@kernel
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
