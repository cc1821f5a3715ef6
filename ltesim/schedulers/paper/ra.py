"""RA: the paper's rate-adaptive rival."""

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, FREE, Allocation, Frame
from ltesim.frame.validation import keep_awake
from ltesim.frame.waterfilling import best_first
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.fitting import fitted, reachable


class RateAdaptive(Scheduler):
    """The paper's rate-adaptive rival: max-min bits at equal power, until the frame is full.

    The device with the fewest bits so far takes its best subchannel that has a free block, in the
    earliest slot. Only devices with demand take part, and none takes a block that carries nothing.
    What exceeds the demand is padding, and still wakes the device.
    """

    name = "ra"
    uses_slot_energy = False
    skips_empty_frames = True

    def allocate(self, frame: Frame) -> Allocation:
        frame = reachable(frame)
        owner = _max_min(
            frame.gain, frame.block_bits, frame.demand_bits, frame.listening, frame.inactivity_slots
        )
        power_w = (owner != FREE) * (frame.max_power_w / frame.subchannels)
        return fitted(frame, Allocation(owner, power_w), padding=True)


@kernel
def _max_min(
    gain: FloatArray,
    block_bits: FloatArray,
    demand: FloatArray,
    listening: BoolArray,
    inactivity: IntArray,
) -> IntArray:
    slots, subchannels = listening.shape[1], gain.shape[1]
    owner = np.full((slots, subchannels), FREE)
    listens = listening.copy()
    devices = np.flatnonzero(demand > BIT_TOLERANCE)
    orders = [best_first(gain[n]) for n in devices]
    bits = np.zeros(len(devices))  # inf once a device has no block left to take
    choice = np.zeros(len(devices), np.int64)  # how far down its order a device has had to go
    first_free = np.zeros(subchannels, np.int64)
    free = slots * subchannels if len(devices) else 0
    while free:
        i = np.argmin(bits)
        if bits[i] == np.inf:
            break
        n = devices[i]
        if choice[i] == subchannels or block_bits[n, orders[i][choice[i]]] == 0:
            bits[i] = np.inf
            continue
        c = orders[i][choice[i]]
        s = first_free[c]
        while s < slots and not (owner[s, c] == FREE and listens[n, s]):
            s += 1
        if s == slots:
            choice[i] += 1
            continue
        owner[s, c] = n
        bits[i] += block_bits[n, c]
        free -= 1
        while first_free[c] < slots and owner[first_free[c], c] != FREE:
            first_free[c] += 1
        if inactivity[n] and not listens[n, s : s + 1 + inactivity[n]].all():
            keep_awake(listens[n], s, inactivity[n])
            choice[i] = 0  # its better subchannels may be free in the slots that it gained
    return owner
