"""EA: Algorithm 1 of Yu, Pang, Hsiu and Fang."""

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.compiled import kernel, lean_kernel
from ltesim.frame.model import BIT_TOLERANCE, FREE, Allocation, Frame, frame_curve
from ltesim.frame.validation import keep_awake
from ltesim.frame.waterfilling import WEAKEST, best_first, fullest_slot, water_fill
from ltesim.radio.link import Curve, carried_bits, information
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.fitting import fitted, per_layer, reachable


class EnergyAdaptive(Scheduler):
    """The paper's energy-adaptive heuristic: fills slots one device after another.

    While a device needs more than a slot at equal power, it gets whole empty slots, water-filled.
    Otherwise it takes its best free blocks, one by one, at equal power. A device that can receive
    nothing is passed over, and so is a slot in which a device does not listen.

    Devices go by number, so in overload the last starve. With `rotate`, each frame starts from the
    next device that can be served.
    """

    name = "ea"
    uses_slot_energy = False
    skips_empty_frames = True

    rotate = False
    _first = -1

    def __init__(self, rotate: bool = False) -> None:
        self.rotate = rotate

    def allocate(self, frame: Frame) -> Allocation:
        frame = reachable(per_layer(frame))
        if self.rotate:
            waiting = np.flatnonzero((frame.demand_bits > 0) & frame.listening.any(axis=1))
            if len(waiting):
                self._first = int(waiting[np.argmax(waiting > self._first)])
        return fitted(frame, plan_ea(frame, max(self._first, 0)))


def plan_ea(frame: Frame, first: int = 0) -> Allocation:
    """Algorithm 1 from device `first` on, for one layer and without limits."""
    return Allocation(
        *_algorithm_1(
            frame_curve(frame),
            frame.gain,
            frame.noise_w,
            frame.demand_bits,
            frame.max_power_w,
            frame.listening,
            frame.inactivity_slots,
            first,
        )
    )


@kernel
def _algorithm_1(
    curve: Curve,
    gain: FloatArray,
    noise_w: float,
    demand: FloatArray,
    limit_w: float,
    listening: BoolArray,
    inactivity: IntArray,
    first: int,
) -> tuple[IntArray, FloatArray]:
    slots, subchannels = listening.shape[1], gain.shape[1]
    owner, power = np.full((slots, subchannels), FREE), np.zeros((slots, subchannels))
    used, taken = np.zeros(slots, np.int64), np.empty(subchannels, np.int64)
    block_w, first_open = limit_w / subchannels, 0
    for turn in range(len(gain)):
        n = (first + turn) % len(gain)
        while first_open < slots and used[first_open] == subchannels:
            first_open += 1
        if first_open == slots:
            break
        needed = demand[n]
        if needed <= BIT_TOLERANCE or gain[n].max() * limit_w / noise_w < WEAKEST:
            continue
        listens, snr = listening[n].copy(), gain[n] * (block_w / noise_w)
        equal_bits, whole_bits, whole_power = -1.0, -1.0, snr  # worked out when first needed
        for s in range(first_open, slots):
            if needed <= BIT_TOLERANCE:
                break
            if not listens[s] or used[s] == subchannels:
                continue
            if used[s] == 0 and equal_bits < 0:
                nats = 0.0
                for c in range(subchannels):
                    nats += information(curve, snr[c])
                equal_bits = carried_bits(curve, nats, subchannels)
            if used[s] == 0 and needed > equal_bits:
                if whole_bits < 0:
                    strength = gain[n] / (noise_w * curve.gap)
                    whole_bits, whole_power = _whole_slot(curve, strength, limit_w)
                if whole_bits == 0:
                    break
                for c in range(subchannels):
                    if whole_power[c] >= 0:
                        owner[s, c], power[s, c] = n, whole_power[c]
                bits, blocks = whole_bits, subchannels
            else:
                bits, blocks = _take_blocks(curve, snr, needed, n, owner[s], taken)
                for c in range(subchannels):
                    if owner[s, c] == n:
                        power[s, c] = block_w
            needed -= bits
            used[s] += blocks
            if blocks:
                keep_awake(listens, s, inactivity[n])
    return owner, power


@kernel
def _whole_slot(curve: Curve, strength: FloatArray, limit_w: float) -> tuple[float, FloatArray]:
    """The bits and powers of a water-filled slot. A block that is left out has power -1.

    The Shannon link leaves none out. On the LTE link an empty block would lower the MCS.
    """
    if not curve.stepped:
        power, nats = water_fill(strength, limit_w), 0.0
        for c in range(len(power)):
            if power[c] > 0:
                nats += information(curve, strength[c] * power[c])
        return curve.bits_per_nat * nats, power
    order, power = best_first(strength), np.full(len(strength), -1.0)
    bits, chosen = fullest_slot(curve, strength[order], limit_w)
    scale = limit_w / chosen.sum()  # what the MCS does not need is spent too, as in the paper
    for i in range(len(chosen)):
        power[order[i]] = chosen[i] * scale
    return bits, power


@lean_kernel
def _take_blocks(
    curve: Curve, snr: FloatArray, needed: float, device: int, owner: IntArray, taken: IntArray
) -> tuple[float, int]:
    """Give a device its best free blocks of a slot until it has `needed`. Its bits and blocks."""
    total, count, bits, kept = 0.0, 0, 0.0, 0
    while needed - bits > BIT_TOLERANCE:
        best, best_snr = -1, -1.0
        for c in range(len(owner)):
            better = (owner[c] == FREE) & (snr[c] > best_snr)
            best, best_snr = (c, snr[c]) if better else (best, best_snr)
        if best < 0:
            break
        owner[best], taken[count] = device, best
        total += information(curve, best_snr)
        count += 1
        carried = carried_bits(curve, total, count)
        if carried > bits or not curve.stepped:
            bits, kept = carried, count
    for i in range(kept, count):  # they only lowered the MCS
        owner[taken[i]] = FREE
    return bits, kept
