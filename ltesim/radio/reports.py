"""What a station knows of its devices' channels: their reports, less the outer loop's back-off."""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.radio.field import Field, gains, noise_rise
from ltesim.radio.link import Curve, cqi_of, information


class Reports(NamedTuple):
    """Each device's latest report."""

    curve: Curve
    snr_per_gain: FloatArray  # (cells,) of a block at equal power
    usable: BoolArray  # (cells, subchannels)
    band: int  # the blocks that share a CQI; 0 for exact gains
    rated: bool  # whether anything needs `cqi`
    lag: int  # slots by which the interference is older than the channel
    slot: IntArray  # (devices,) when it was measured
    cell: IntArray  # and of which cell
    gain: FloatArray  # (devices, subchannels) of each layer
    layers: IntArray
    cqi: IntArray  # of one layer over the whole band


@kernel
def measure(reports: Reports, field: Field, slots: IntArray, wanted: BoolArray) -> None:
    """Bring the `wanted` devices' reports to those that they made at these slots."""
    for n in range(len(slots)):
        if wanted[n] and (reports.slot[n], reports.cell[n]) != (slots[n], field.serving[n]):
            reports.slot[n], reports.cell[n] = slots[n], field.serving[n]
            _report(reports, field, n, slots[n])


@kernel
def trusted(
    reports: Reports, serving: IntArray, backoff_db: FloatArray, wanted: BoolArray
) -> FloatArray:
    """The gains that a station plans on: (devices, subchannels), and 0 where not `wanted`.

    A back-off never takes a block out of CQI 1's range, at equal power or with all the power on
    it. Its device would be sent nothing more, and so could never earn the back-off back.
    """
    gain, curve = np.zeros(reports.gain.shape), reports.curve
    least_snr = curve.gap * math.expm1(curve.thresholds[1]) * (1 + 1e-9)
    for n in range(len(gain)):
        if wanted[n]:
            kept, equal = 10 ** (-backoff_db[n] / 10), least_snr / reports.snr_per_gain[serving[n]]
            alone = equal / len(gain[n])
            for c, reported in enumerate(reports.gain[n]):
                floor = equal if reported >= equal else min(reported, alone)
                gain[n, c] = max(reported * kept, floor) * reports.usable[serving[n], c]
    return gain


@kernel
def _report(reports: Reports, field: Field, n: int, slot: int) -> None:
    """A device asks for two layers if they would carry more over the whole band than one."""
    curve, cell = reports.curve, field.serving[n]
    scale, usable = reports.snr_per_gain[cell], reports.usable[cell]
    gain, layers, rise = gains(field, n, slot, 1)[0], 1, np.ones(len(usable))
    if len(field.sent_w):
        rise = noise_rise(field, n, slot - reports.lag)
        for c in range(len(gain)):
            gain[c] /= rise[c]
    if reports.rated:
        cqi = reports.cqi[n] = _cqi(curve, gain, scale, usable)
        if field.senders == field.receivers == 2:
            both = gains(field, n, slot, 2)
            for c in range(len(gain)):
                snr = _mean_snr(curve, both[0, c] * scale / rise[c], both[1, c] * scale / rise[c])
                both[0, c] = snr / scale
            paired = _cqi(curve, both[0], scale, usable)
            if 2 * curve.sizes[paired, len(gain)] > curve.sizes[cqi, len(gain)]:
                gain, layers, cqi = both[0], 2, paired
        if reports.band:
            _quantise(reports, gain, cell, cqi)
    reports.layers[n] = layers
    for c in range(len(gain)):
        reports.gain[n, c] = gain[c]


@kernel
def _quantise(reports: Reports, gain: FloatArray, cell: int, wideband: int) -> None:
    """Leave each band the gain at which its CQI starts.

    A sub-band's CQI is told as the wideband one plus -1, 0, 1 or 2 (TS 36.213 Table 7.2.1-2).
    """
    curve, scale, size = reports.curve, reports.snr_per_gain[cell], reports.band
    for first in range(0, len(gain), size):
        band, cqi = gain[first : first + size], wideband
        if size < len(gain):
            own = _cqi(curve, band, scale, reports.usable[cell, first : first + size])
            cqi = min(max(own, wideband - 1), wideband + 2)
        band[:] = curve.gap * math.expm1(curve.thresholds[cqi]) * (1 + 1e-6) / scale


@kernel
def _cqi(curve: Curve, gain: FloatArray, snr_per_gain: float, usable: BoolArray) -> int:
    nats, blocks = 0.0, 0
    for c in range(len(gain)):
        if usable[c]:
            nats += information(curve, gain[c] * snr_per_gain)
            blocks += 1
    return cqi_of(curve, nats, blocks)


@kernel
def _mean_snr(curve: Curve, one: float, other: float) -> float:
    """The SNR that holds the mean information of two layers, which each transport block spans."""
    most = math.expm1(curve.cap) * curve.gap
    if min(one, other) >= most:
        return min(one, other)
    product = (curve.gap + min(one, most)) * (curve.gap + min(other, most))
    return math.sqrt(product) - curve.gap
