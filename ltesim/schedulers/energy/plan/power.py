"""The power on a slot's blocks, and the bits that they then carry."""

import math

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.frame.waterfilling import best_first
from ltesim.radio.link import carried_bits, information
from ltesim.schedulers.energy.plan.blocks import Band, Deal

_HEADROOM = 1.5
"""A block keeps this many times the SNR beyond which it holds no more, as reports are stale."""


@kernel
def power_up(
    band: Band, deal: Deal, boosts: bool, owner: IntArray, power: FloatArray
) -> FloatArray:
    """Fill in a slot's owners and powers. Returns each device's bits.

    Equal power stands if it carries all that is wanted. Otherwise each device gives up blocks that
    do it harm. If the slot `boosts`, or would carry nothing, their power goes to the other blocks,
    as does what the highest MCS has no use for.
    """
    bits, size, blocks = np.zeros(len(deal.bids)), band.widths[0], 0
    short = carries = False
    for c in range(len(owner)):
        owner[c] = deal.holder[c // size]
        power[c] = band.equal_w * (owner[c] != FREE)
        blocks += owner[c] != FREE
    for n, bid in enumerate(deal.bids):
        if bid.blocks:
            bits[n] = band.layers[n] * carried_bits(band.curve, bid.nats, bid.blocks)
            short |= bits[n] < bid.bits - BIT_TOLERANCE
            carries |= bits[n] > 0
    if short or blocks * band.equal_w > deal.budget_w[0] * (1 + 1e-12):
        most_w = band.max_block_w if boosts or not carries else band.equal_w
        _level(band, deal.budget_w[0], most_w, owner, power)
        for n, bid in enumerate(deal.bids):
            if bid.blocks:
                bits[n] = concentrate(band, n, bid.bits, most_w, owner, power)
    return bits


@kernel
def _level(band: Band, budget_w: float, most_w: float, owner: IntArray, power: FloatArray) -> None:
    """One power for all blocks, but for those that cannot use so much."""
    top = _HEADROOM * band.curve.gap * math.expm1(band.curve.cap)
    for c, n in enumerate(owner):
        if n != FREE and band.snr_per_w[n, c] > 0:
            power[c] = min(top / band.snr_per_w[n, c], most_w, budget_w)
        else:
            power[c] = 0.0
    level, before = 0.0, -1
    while True:
        spare_w, rising = budget_w, 0
        for watts in power:
            spare_w -= watts * (watts <= level)
            rising += watts > level
        if rising == before or rising == 0:
            break
        level, before = max(level, spare_w / rising), rising
    lacking_w = 0.0
    for c in range(len(power)):
        power[c] = min(power[c], level)
        lacking_w += max(band.equal_w - power[c], 0.0) * (power[c] > 0)
    if rising == 0 and lacking_w > 0:  # nobody needs the rest, so it goes back
        for c in range(len(power)):
            if 0 < power[c] < band.equal_w:
                power[c] += (band.equal_w - power[c]) * min(max(spare_w, 0.0) / lacking_w, 1.0)


@kernel
def _best_part(band: Band, n: int, groups: IntArray, power: FloatArray) -> tuple[float, int]:
    """The most bits that the first few of these groups carry, and how many groups that takes."""
    most, kept, nats, blocks = 0.0, 0, 0.0, 0
    for place, g in enumerate(groups):
        blocks += band.widths[g]
        for c in range(g * band.widths[0], g * band.widths[0] + band.widths[g]):
            nats += information(band.curve, band.snr_per_w[n, c] * power[c])
        bits = band.layers[n] * carried_bits(band.curve, nats, blocks)
        if bits > most:
            most, kept = bits, place + 1
    return most, kept


@kernel
def concentrate(
    band: Band, n: int, wanted: float, most_w: float, owner: IntArray, power: FloatArray
) -> float:
    """Move a device's power off its worst groups, if the others then carry more. Their bits."""
    size, quality, count = band.widths[0], np.empty(len(band.widths)), 0
    for g in range(len(quality)):
        quality[g] = band.nats[n, g] if owner[g * size] == n else -1.0
        count += owner[g * size] == n
    order, whole_w = best_first(quality), 0.0
    for c in range(len(owner)):
        whole_w += power[c] * (owner[c] == n)
    most, kept, boost, misses = 0.0, 0, 1.0, 0
    if most_w <= band.equal_w:  # no power can move, so one pass tries every number of groups
        most, kept = _best_part(band, n, order[:count], power)
        count = 0
    while count > 0 and misses < 2 and most < wanted:
        part_w, nats, blocks = 0.0, 0.0, 0
        for g in order[:count]:
            for c in range(g * size, g * size + band.widths[g]):
                part_w += power[c]
        ratio = whole_w / part_w if part_w > 0 else 0.0
        for g in order[:count]:
            blocks += band.widths[g]
            for c in range(g * size, g * size + band.widths[g]):
                watts = min(power[c] * ratio, most_w)
                nats += information(band.curve, band.snr_per_w[n, c] * watts)
        bits = band.layers[n] * carried_bits(band.curve, nats, blocks)
        misses += 0 < most >= bits
        if bits > most:
            most, kept, boost, misses = bits, count, ratio, 0
        if band.curve.stepped and nats >= band.curve.thresholds[15] * blocks:
            break
        count -= max(count // 8, 1)
    for place, g in enumerate(order):
        for c in range(g * size, g * size + band.widths[g]):
            if owner[c] == n and place < kept:
                power[c] = min(power[c] * boost, most_w)
            elif owner[c] == n:
                owner[c], power[c] = FREE, 0.0
    return most
