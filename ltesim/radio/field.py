"""What each device would get from a watt on each block: fading, antennas and other cells.

With two antennas at the station they share the power. One layer is sent by Alamouti's code and
received by maximum-ratio combining. Two layers are parted by zero-forcing. Times are in slots.
"""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.clock import PERIOD_SLOTS, SLOTS_PER_MS
from ltesim.compiled import lean_kernel
from ltesim.radio.fading import Taps, tapped


class Work(NamedTuple):
    """Where kernels leave their answers, and work."""

    gain: FloatArray  # (layers, subchannels)
    rise: FloatArray  # (subchannels,)
    amplitude: FloatArray  # (pairs of antennas, real and imaginary, subchannels)
    faded: FloatArray  # (subchannels,)
    others: FloatArray  # (cells,)


def new_work(cells: int, subchannels: int) -> Work:
    shapes = (2, subchannels), (subchannels,), (4, 2, subchannels), (subchannels,), (cells,)
    return Work(*(np.zeros(shape) for shape in shapes))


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
    work: Work


@lean_kernel
def find_gains(field: Field, device: int, slot: int, layers: int) -> None:
    """Fill in `work.gain`. A layer's SNR is its gain * the block's power / noise."""
    first, own, gain = device * field.paths, field.senders * field.receivers, field.work.gain
    share = field.mean[_period(field, slot), device, field.serving[device]] / field.senders
    if layers == 1:
        _fade(field, range(first, first + own), slot, share, gain[0])
        return
    h = field.work.amplitude  # by sender, then receiver
    for path in range(own):
        _amplitude(field, device, path, slot, h[path])
    for c in range(gain.shape[1]):
        a, b = complex(h[0, 0, c], h[0, 1, c]), complex(h[1, 0, c], h[1, 1, c])
        x, y = complex(h[2, 0, c], h[2, 1, c]), complex(h[3, 0, c], h[3, 1, c])
        volume = share * _squared(a * y - b * x)
        gain[0, c] = volume / (_squared(x) + _squared(y))
        gain[1, c] = volume / (_squared(a) + _squared(b))


@lean_kernel
def find_rise(field: Field, device: int, slot: int) -> None:
    """Fill in `work.rise`: 1 + what other cells' blocks bring to a device, over the noise.

    The strongest cells fade, with their power averaged over the device's antennas. The rest count
    with their mean gain.
    """
    sent_w, own = field.sent_w[(slot - field.first) // field.step], field.senders * field.receivers
    rise, faded, others = field.work.rise, field.work.faded, field.work.others
    for cell, mean in enumerate(field.mean[_period(field, slot), device]):
        others[cell] = mean / field.noise_w * (cell != field.serving[device])
    for c in range(len(rise)):
        rise[c] = 1.0
    for first in range(device * field.paths + own, (device + 1) * field.paths, field.receivers):
        strongest, total_w = 0, 0.0
        for cell in range(len(others)):
            strongest = cell if others[cell] > others[strongest] else strongest
        for watts in sent_w[strongest]:
            total_w += watts
        if total_w:
            paths = range(first, first + field.receivers)
            _fade(field, paths, slot, others[strongest] / field.receivers, faded)
            for c in range(len(rise)):
                rise[c] += faded[c] * sent_w[strongest, c]
        others[strongest] = 0
    for cell in range(len(others)):
        weight, row = others[cell], sent_w[cell]
        for c in range(len(rise)):
            rise[c] += weight * row[c]


@lean_kernel
def find_net_gains(field: Field, device: int, slot: int, layers: int, heard: int) -> None:
    """As `find_gains`, but lowered by what other cells sent in the slot `heard`."""
    find_gains(field, device, slot, layers)
    if len(field.sent_w):
        find_rise(field, device, heard)
        for layer in range(layers):
            gain, rise = field.work.gain[layer], field.work.rise
            for c in range(len(rise)):
                gain[c] /= rise[c]


@lean_kernel
def mean_rise(field: Field, usable: BoolArray, device: int, slot: int) -> float:
    """Over the subchannels that a device's cell can use."""
    find_rise(field, device, slot)
    total, blocks = 0.0, 0
    for c, rise in enumerate(field.work.rise):
        total += rise * usable[field.serving[device], c]
        blocks += usable[field.serving[device], c]
    return total / blocks


@lean_kernel
def _period(field: Field, slot: int) -> int:
    return min((slot - field.first) // PERIOD_SLOTS, len(field.mean) - 1)


@lean_kernel
def _fade(field: Field, paths: range, slot: int, scale: float, total: FloatArray) -> None:
    """Fill `total` with the powers of some paths, scaled and added up."""
    for c in range(len(total)):
        total[c] = 0.0
    for path in paths:
        if len(field.taps.phase):
            tapped(field.taps, path, slot // SLOTS_PER_MS, field.work.amplitude[0])
            x, y = field.work.amplitude[0, 0], field.work.amplitude[0, 1]
            for c in range(len(total)):
                total[c] += (x[c] * x[c] + y[c] * y[c]) * scale
        elif len(field.power):
            power = field.power[path, (slot - field.first) // PERIOD_SLOTS]
            for c in range(len(total)):
                total[c] += power[c] * scale
        else:
            for c in range(len(total)):
                total[c] += scale


@lean_kernel
def _amplitude(field: Field, device: int, path: int, slot: int, h: FloatArray) -> None:
    """Fill in one of four own paths. Of their phases only one sum counts, the twist.

    Without fading the two senders' paths are orthogonal.
    """
    if len(field.taps.phase):
        tapped(field.taps, device * field.paths + path, slot // SLOTS_PER_MS, h)
        return
    period = (slot - field.first) // PERIOD_SLOTS
    for c in range(h.shape[1]):
        size, phase = 1.0, math.pi * (path == 3)
        if len(field.power):
            size = math.sqrt(field.power[device * field.paths + path, period, c])
            phase = field.twist[device, period, c] * (path == 3)
        h[0, c], h[1, c] = size * math.cos(phase), size * math.sin(phase)


@lean_kernel
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
