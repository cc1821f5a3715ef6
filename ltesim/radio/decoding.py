"""The chance that a transport block fails, by measured curves.

data/bler.csv holds the SNRs of five error rates for each MCS on 1 to 100 blocks, measured on
ns-3 3.37's mutual-information error model with a flat channel.
"""

import math
from functools import cache
from pathlib import Path
from statistics import NormalDist

import numpy as np

from ltesim.arrays import FloatArray, read_only
from ltesim.compiled import lean_kernel
from ltesim.radio.lte import MAX_BLOCKS

_DEVIATES = tuple(-NormalDist().inv_cdf(rate) for rate in (0.9, 0.5, 0.1, 0.01, 0.001))
_RESOLUTION_DB = 0.01


@cache
def error_curves() -> FloatArray:
    """(MCS, blocks, 5) SNRs in dB. Between the measured sizes they are linear in ln(blocks)."""
    rows = np.loadtxt(Path(__file__).parent / "data" / "bler.csv", delimiter=",", skiprows=1)
    sizes = np.log(np.arange(MAX_BLOCKS + 1).clip(min=1))
    curves = [
        np.column_stack([np.interp(sizes, np.log(own[:, 1]), snrs) for snrs in own[:, 2:].T])
        for own in (rows[rows[:, 0] == mcs] for mcs in np.unique(rows[:, 0]))
    ]
    return read_only(np.array(curves))


@lean_kernel
def block_error_rate(curve: FloatArray, snr: float) -> float:
    """At a linear effective SNR, on one of `error_curves`.

    The rate's normal deviate is linear in dB between the curve's points, and beyond its ends.
    """
    if snr <= 0:
        return 1.0
    snr_db, i = 10 * math.log10(snr), 0
    while i < len(curve) - 2 and snr_db > curve[i + 1]:
        i += 1
    along = (snr_db - curve[i]) / max(curve[i + 1] - curve[i], _RESOLUTION_DB)
    deviate = _DEVIATES[i] + along * (_DEVIATES[i + 1] - _DEVIATES[i])
    return math.erfc(deviate / math.sqrt(2)) / 2
