"""One device's grant in a slot, in whole groups of blocks and under a cap on a block's power."""

from typing import NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.frame.waterfilling import best_first
from ltesim.radio.link import Curve, carried_bits, information

RESENT = -2
"""The owner of a block that a retransmission takes."""

_POWER_STEPS = 10
"""Halvings of the 40 dB in which the least power is sought: it is found within 0.04 dB."""


class Band(NamedTuple):
    curve: Curve
    strength: FloatArray  # (devices, subchannels) SNR per watt
    quality: FloatArray  # (devices, groups) what orders a device's groups
    size: int  # blocks in a group
    limit_w: float
    cap_w: float


@kernel
def grant(
    band: Band, device: int, bits: float, share: float, owner: IntArray, power: FloatArray
) -> float:
    """Give a device the fewest of its best groups that carry `bits`, or else those that carry most.

    They get equal power if that is enough, and else up to `share` of the slot's spare power. Blocks
    that it has already are chosen anew, and kept unless that gains. Returns what it is carried.
    """
    blocks, ends, spare_w = _offer(band, device, owner, power)
    strength, equal_w = band.strength[device], band.limit_w / len(owner)
    most, count, watts = 0.0, 0, 0.0
    for budget_w in (0.0, spare_w * share):
        nats, level, done = 0.0, 0.0, 0
        for end in ends:
            if bits - most <= BIT_TOLERANCE:
                break
            block_w = min(max(budget_w / end, equal_w), band.cap_w, spare_w / end)
            if block_w != level:
                nats, level, done = 0.0, block_w, 0
            nats, done = nats + _nats(band.curve, strength, blocks[done:end], level), end
            carried = carried_bits(band.curve, nats, end)
            if carried > most:
                most, count, watts = carried, end, level
    held, own = 0.0, 0
    for c in range(len(owner)):
        if owner[c] == device:
            held, own = held + information(band.curve, strength[c] * power[c]), own + 1
    held = carried_bits(band.curve, held, own)
    if most > held:
        _assign(device, blocks[:count], watts, owner, power)
    return max(most, held)


@kernel
def spread(
    band: Band, device: int, bits: float, wanted: int, owner: IntArray, power: FloatArray
) -> None:
    """Carry a device's `bits` on less power: on as many blocks as it has, or up to `wanted`."""
    blocks, ends, _ = _offer(band, device, owner, power)
    strength, least_w, own, wide = band.strength[device], 0.0, 0, 0
    for c in range(len(owner)):
        if owner[c] == device:
            least_w, own = least_w + power[c], own + 1
    for end in ends:
        wide = end if end <= wanted else wide
    for count in (own, wide if wide > own else 0):
        if count not in ends:
            continue
        high = min(least_w / count, band.cap_w)
        low, trial, found = high * 1e-4, high, False
        for _step in range(_POWER_STEPS + 1):
            nats = _nats(band.curve, strength, blocks[:count], trial)
            if carried_bits(band.curve, nats, count) >= bits:
                high, found = trial, True
            elif found:
                low = trial
            else:
                break
            trial = np.sqrt(low * high)
        if found:
            least_w = high * count
            _assign(device, blocks[:count], high, owner, power)


@kernel
def _offer(
    band: Band, device: int, owner: IntArray, power: FloatArray
) -> tuple[IntArray, IntArray, float]:
    """The blocks of the groups that a device could have, best first; where each group ends among
    them; and the power that others leave."""
    blocks, ends = np.empty(len(owner), np.int64), np.empty(len(owner), np.int64)
    count, groups, spare_w = 0, 0, band.limit_w
    for c in range(len(owner)):
        spare_w -= power[c] * (owner[c] != device)
    for g in best_first(band.quality[device]):
        first, end = g * band.size, min((g + 1) * band.size, len(owner))
        free = band.quality[device, g] > 0 and spare_w > band.limit_w * 1e-9
        for c in range(first, end):
            free &= owner[c] == FREE or owner[c] == device
        if free:
            for c in range(first, end):
                blocks[count], count = c, count + 1
            ends[groups], groups = count, groups + 1
    return blocks, ends[:groups], spare_w


@kernel
def _nats(curve: Curve, strength: FloatArray, blocks: IntArray, watts: float) -> float:
    total, known, nats = 0.0, 0.0, 0.0
    for c in blocks:
        if strength[c] != known:  # the blocks of a sub-band are alike
            known, nats = strength[c], information(curve, strength[c] * watts)
        total += nats
    return total


@kernel
def _assign(
    device: int, blocks: IntArray, watts: float, owner: IntArray, power: FloatArray
) -> None:
    for c in range(len(owner)):
        if owner[c] == device:
            owner[c], power[c] = FREE, 0.0
    for c in blocks:
        owner[c], power[c] = device, watts
