"""The devices that compete for a frame, as the power-minimising schedulers see them."""

from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.frame.limits import UNLIMITED
from ltesim.frame.model import BIT_TOLERANCE, FREE, Allocation, Frame, frame_curve
from ltesim.frame.waterfilling import best_first, fullest_slot
from ltesim.radio.link import Curve
from ltesim.schedulers.fitting import fullest_slots


class Contest(NamedTuple):
    """Only devices that have demand and can receive, numbered from 0."""

    curve: Curve
    limit_w: float
    devices: IntArray  # their numbers in the frame
    order: IntArray  # (devices, subchannels) each one's subchannels, best first
    strength: FloatArray  # (devices, subchannels) gain / (noise * gap), in that order
    slot_bits: FloatArray  # what a slot of its own carries at most, on one layer
    listening: BoolArray
    inactivity: IntArray


def contest_of(frame: Frame) -> Contest:
    curve = frame_curve(frame)
    devices, order, strength, slot_bits = _contenders(
        curve, frame.gain, frame.noise_w, frame.demand_bits, frame.max_power_w, frame.listening
    )
    if frame.limits != UNLIMITED:
        slot_bits = np.minimum(slot_bits, fullest_slots(frame)[devices])
        kept = slot_bits > 0
        devices, slot_bits = devices[kept], slot_bits[kept]
        order, strength = order[kept], strength[kept]
    listening, inactivity = frame.listening[devices], frame.inactivity_slots[devices]
    return Contest(
        curve, frame.max_power_w, devices, order, strength, slot_bits, listening, inactivity
    )


def allocation_of(contest: Contest, owner: IntArray, power_w: FloatArray) -> Allocation:
    """The allocation of a grid whose owners are numbered as in the contest."""
    return Allocation(np.append(contest.devices, FREE)[owner], power_w)


def fair_level(needs: FloatArray, room: float) -> float:
    """The max-min fair cap: the highest level with sum(min(needs, level)) <= room."""
    rising = np.sort(needs)
    levels = (room - np.cumsum(rising) + rising) / np.arange(len(rising), 0, -1)
    short = levels < rising
    return float(levels[short.argmax()]) if short.any() else np.inf


@kernel
def _contenders(
    curve: Curve,
    gain: FloatArray,
    noise_w: float,
    demand: FloatArray,
    limit_w: float,
    listening: BoolArray,
) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    devices, slot_bits = np.empty(len(gain), np.int64), np.empty(len(gain))
    order, strength = np.empty(gain.shape, np.int64), np.empty(gain.shape)
    count = 0
    for n in range(len(gain)):
        if demand[n] > BIT_TOLERANCE and listening[n].any():
            for i, c in enumerate(best_first(gain[n])):
                order[count, i], strength[count, i] = c, gain[n, c] / (noise_w * curve.gap)
            devices[count], slot_bits[count] = n, fullest_slot(curve, strength[count], limit_w)[0]
            count += slot_bits[count] > 0
    return devices[:count], order[:count], strength[:count], slot_bits[:count]
