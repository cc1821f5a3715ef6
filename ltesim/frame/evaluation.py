"""What an allocation delivers and what it costs."""

from dataclasses import dataclass

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, FREE, Allocation, Frame, frame_curve
from ltesim.frame.validation import validate
from ltesim.radio.link import Curve, carried_bits, information


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of one frame, without block errors. Arrays have shape (devices,)."""

    bits: FloatArray
    """What each device's blocks carry, padding included."""
    unmet_bits: FloatArray
    wake_slots: IntArray
    energy_j: FloatArray
    transmit_energy_j: float
    """Radiated by the station."""

    @property
    def device_energy_j(self) -> float:
        """The energy of all devices."""
        return float(self.energy_j.sum())

    @property
    def served(self) -> bool:
        """Whether every demand is met."""
        return not self.unmet_bits.any()


def evaluate(frame: Frame, allocation: Allocation) -> Outcome:
    """Check an allocation, and work out its bits and energies."""
    checked = validate(frame, allocation)
    bits, blocks = slot_bits(
        frame_curve(frame), frame.gain, frame.noise_w, checked.owner, checked.power_w
    )
    carried = bits.sum(axis=1) * frame.layers
    unmet = frame.demand_bits - carried
    wake_slots = (blocks > 0).sum(axis=1)
    return Outcome(
        bits=carried,
        unmet_bits=np.where(unmet > BIT_TOLERANCE, unmet, 0.0),
        wake_slots=wake_slots,
        energy_j=wake_slots * frame.slot_energy_j,
        transmit_energy_j=float(checked.power_w.sum() * frame.slot_s),
    )


@kernel
def slot_bits(
    curve: Curve, gain: FloatArray, noise_w: float, owner: IntArray, power: FloatArray
) -> tuple[FloatArray, IntArray]:
    """The bits and the number of blocks of each device in each slot: both (devices, slots)."""
    slots, subchannels = owner.shape
    bits = np.zeros((len(gain), slots))
    blocks = np.zeros((len(gain), slots), np.int64)
    present = np.empty(subchannels, np.int64)
    for s in range(slots):
        count = 0
        for c in range(subchannels):
            n = owner[s, c]
            if n == FREE:
                continue
            if blocks[n, s] == 0:
                present[count] = n
                count += 1
            blocks[n, s] += 1
            if power[s, c] > 0:
                bits[n, s] += information(curve, gain[n, c] * power[s, c] / noise_w)
        for n in present[:count]:
            bits[n, s] = carried_bits(curve, bits[n, s], blocks[n, s])
    return bits, blocks
