"""The paper's lower bound on device energy."""

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, Frame, frame_curve
from ltesim.frame.waterfilling import best_first, fullest_slot
from ltesim.radio.link import Curve


def lower_bound(frame: Frame) -> float:
    """Joules that no allocation which serves everyone can go under.

    sum(J * ceil(demand / bits of the device's fullest slot)). It is inf when a device that has
    demand can receive nothing.
    """
    wanted = frame.demand_bits > BIT_TOLERANCE
    most = whole_slot_bits(frame)[wanted]
    if not most.all():
        return np.inf
    slots = np.ceil((frame.demand_bits[wanted] - BIT_TOLERANCE) / most)
    return float(slots @ frame.slot_energy_j[wanted])


def whole_slot_bits(frame: Frame) -> FloatArray:
    """(devices,) the most bits of a slot that a device has to itself; 0 if it has no demand."""
    return frame.layers * _whole_slots(
        frame_curve(frame), frame.gain, frame.noise_w, frame.demand_bits, frame.max_power_w
    )


@kernel
def _whole_slots(
    curve: Curve, gain: FloatArray, noise_w: float, demand: FloatArray, limit_w: float
) -> FloatArray:
    bits = np.zeros(len(gain))
    for n in range(len(gain)):
        if demand[n] > BIT_TOLERANCE:
            strength = gain[n][best_first(gain[n])] / (noise_w * curve.gap)
            bits[n] = fullest_slot(curve, strength, limit_w)[0]
    return bits
