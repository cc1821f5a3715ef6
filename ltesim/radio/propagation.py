"""Path loss and link budgets, in dB."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ltesim.arrays import FloatArray

LIGHT_M_PER_S = 299_792_458.0
SUBCHANNEL_HZ = 180e3
THERMAL_DBM_PER_HZ = -174.0
NEAREST_M = 1.0
"""No formula here holds closer in, so a nearer device counts as this far."""
LEAST_COUPLING_LOSS_DB = 70.0
"""Of an urban macro cell (TR 36.942), as the Vienna LTE simulator has it."""

FITTED_SNR_DB = 5.0
FITTED_DISTANCE_M = 100.0
FITTED_BLOCK_W = 0.4
"""The paper gives no noise power. Its ratios appear with this mean SNR per block, at this distance
and with this power on the block."""


def friis_db(distance_m: ArrayLike, carrier_hz: float) -> FloatArray:
    """Free-space loss: 20 log10(4 pi d / wavelength)."""
    return 20 * _decades(distance_m, LIGHT_M_PER_S / (4 * np.pi * carrier_hz))


def log_distance_db(distance_m: ArrayLike, exponent: float, reference_m: float) -> FloatArray:
    """The loss beyond that at a reference distance: 10 exponent log10(d / reference)."""
    return 10 * exponent * _decades(distance_m, reference_m)


def macro_db(distance_m: ArrayLike, carrier_hz: float) -> FloatArray:
    """3GPP's urban macro cell (TR 36.942), with the antenna 15 m above the roofs.

    128.1 + 37.6 log10(d / 1 km) + 21 log10(carrier / 2 GHz), but at least the minimum coupling
    loss and the loss of free space.
    """
    loss_db = 128.1 + 37.6 * _decades(distance_m, 1000.0) + 21 * math.log10(carrier_hz / 2e9)
    return np.maximum(loss_db, np.maximum(friis_db(distance_m, carrier_hz), LEAST_COUPLING_LOSS_DB))


def noise_w(noise_figure_db: float, interference_margin_db: float) -> float:
    """Thermal noise in one subchannel, raised by the receiver and by other cells."""
    dbm_per_hz = THERMAL_DBM_PER_HZ + noise_figure_db + interference_margin_db
    return float(10 ** (dbm_per_hz / 10) / 1000 * SUBCHANNEL_HZ)


def fitted_gain_db(snr_db: float = FITTED_SNR_DB) -> float:
    """Gain over noise, per watt, at FITTED_DISTANCE_M."""
    return float(snr_db - 10 * np.log10(FITTED_BLOCK_W))


def _decades(distance_m: ArrayLike, reference_m: float) -> FloatArray:
    return np.asarray(np.log10(np.maximum(distance_m, NEAREST_M) / reference_m))
