"""What a station knows of its devices' channels: their reports, less the outer loop's back-off."""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.compiled import kernel, lean_kernel
from ltesim.radio.field import Field, find_net_gains
from ltesim.radio.link import Curve, cqi_of, exp_information
from ltesim.radio.lte import MAX_SYMBOL_BITS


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


@lean_kernel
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
            told, known, usable = reports.gain[n], gain[n], reports.usable[serving[n]]
            for c in range(len(known)):
                floor = equal if told[c] >= equal else min(told[c], equal / len(known))
                known[c] = max(told[c] * kept, floor) * usable[c]
    return gain


@lean_kernel
def _report(reports: Reports, field: Field, n: int, slot: int) -> None:
    """A device asks for two layers if they would carry more over the whole band than one."""
    curve, cell, gain, found = reports.curve, field.serving[n], reports.gain[n], field.work.gain
    scale, usable = reports.snr_per_gain[cell], reports.usable[cell]
    find_net_gains(field, n, slot, 1, slot - reports.lag)
    for c in range(len(gain)):
        gain[c] = found[0, c]
    if not reports.rated:
        return
    cqi = reports.cqi[n] = _cqi(curve, gain, scale, usable)
    reports.layers[n] = 1
    if field.senders == field.receivers == 2:
        find_net_gains(field, n, slot, 2, slot - reports.lag)
        for c in range(len(gain)):
            found[0, c] = _mean_snr(curve, found[0, c] * scale, found[1, c] * scale) / scale
        paired = _cqi(curve, found[0], scale, usable)
        if 2 * curve.sizes[paired, len(gain)] > curve.sizes[cqi, len(gain)]:
            reports.layers[n], cqi = 2, paired
            for c in range(len(gain)):
                gain[c] = found[0, c]
    if reports.band:
        _quantise(reports, gain, cell, cqi)


@lean_kernel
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
        least = curve.gap * math.expm1(curve.thresholds[cqi]) * (1 + 1e-6) / scale
        for c in range(len(band)):
            band[c] = least


@lean_kernel
def _cqi(curve: Curve, gain: FloatArray, snr_per_gain: float, usable: BoolArray) -> int:
    product, blocks = 1.0, 0
    for c in range(len(gain)):
        if usable[c]:
            product *= exp_information(curve, gain[c] * snr_per_gain)
            blocks += 1
    return cqi_of(curve, math.log(product), blocks)


@lean_kernel
def _mean_snr(curve: Curve, one: float, other: float) -> float:
    """The SNR that holds the mean information of two layers, which each transport block spans."""
    most = (2**MAX_SYMBOL_BITS - 1) * curve.gap
    if min(one, other) >= most:
        return min(one, other)
    product = (curve.gap + min(one, most)) * (curve.gap + min(other, most))
    return math.sqrt(product) - curve.gap
