"""The paper's frames: its worked example, and random drops of its cell."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ltesim.clock import FRAME_S
from ltesim.frame.bound import whole_slot_bits
from ltesim.frame.model import Frame
from ltesim.radio import propagation
from ltesim.traffic.sequences import PAPER_KBPS

_SUBCHANNELS = 50
_DISTANCE_M = 100, 300
_PATH_LOSS_EXPONENT = 3
_SHADOWING_DB = 8
_SLOT_ENERGY_J = 310e-6, 700e-6


class Point(NamedTuple):
    devices: int = 20
    max_power_w: float = 20.0
    snr_db: float = propagation.FITTED_SNR_DB


POWER_SWEEP = [Point(max_power_w=float(watts)) for watts in range(10, 21, 2)]
DEVICE_SWEEP = [Point(devices=count) for count in range(5, 41, 5)]
CROWDS = [Point(devices=60), Point(devices=80)]
"""Beyond the paper: more devices than slots."""
SNR_SWEEP = [Point(snr_db=float(db)) for db in (0, 5, 10, 15, 20, 30, 40, 50)]
POINTS = sorted({*POWER_SWEEP, *DEVICE_SWEEP, *CROWDS, *SNR_SWEEP})


def example() -> Frame:
    """The frame of Figure 2. The paper does not print its gains; these give its results."""
    gain = np.array([[4, 3, 2, 1], [2, 1, 4, 3], [3, 4, 1, 2], [1, 2, 3, 4]]) / 10
    return Frame(gain, demand_bits=90, slot_energy_j=320e-6, slots=3, max_power_w=5)


def drop(point: Point, seed: int, index: int) -> Frame:
    """One random placement, fading and choice of videos.

    Drop `index` has the same devices at every point, so a curve shows the setting and not chance.
    """
    shared, fading = (np.random.default_rng([seed, index, stream]) for stream in range(2))
    most = max(POINTS).devices
    distance_m, shadowing_db, kbps, slot_energy_j = (
        values[: point.devices]
        for values in (
            shared.uniform(*_DISTANCE_M, most),
            shared.normal(0, _SHADOWING_DB, most),
            shared.choice(list(PAPER_KBPS.values()), most),
            shared.choice(_SLOT_ENERGY_J, most),
        )
    )
    loss_db = propagation.log_distance_db(
        distance_m, _PATH_LOSS_EXPONENT, propagation.FITTED_DISTANCE_M
    )
    mean = 10 ** ((propagation.fitted_gain_db(point.snr_db) - loss_db + shadowing_db) / 10)
    gain = mean[:, None] * fading.exponential(size=(point.devices, _SUBCHANNELS))
    return Frame(gain, kbps * 1000 * FRAME_S, slot_energy_j, max_power_w=point.max_power_w)


def small_drop(devices: int, seed: int, index: int) -> Frame:
    """A drop cut down to Figure 2's 3 slots and 4 subchannels, and filled so that it is hard.

    Each device asks for what it would get from an equal share of the frame's time.
    """
    whole = drop(Point(devices), seed, index)
    frame = Frame(whole.gain[:, :4], 1, whole.slot_energy_j, slots=3, max_power_w=1.6)
    return replace(frame, demand_bits=whole_slot_bits(frame) * frame.slots / devices)
