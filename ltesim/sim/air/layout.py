"""What a station really sends in a subframe: retransmissions, its plan, and what they displaced.

A scheduler plans a whole frame before any of its errors is known. A retransmission takes its old
blocks, and its device can get nothing else in that subframe. What a device so loses of its plan is
owed to it, and goes out as soon as blocks are free and it listens.
"""

import math
from typing import NamedTuple

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.clock import SLOTS_PER_MS
from ltesim.compiled import lean_kernel
from ltesim.frame.context import Limits
from ltesim.frame.limits import fit_grants, withdraw
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.frame.validation import POWER_ROOM
from ltesim.power.drx import Trail, listens
from ltesim.radio.harq import Harq, give_up
from ltesim.radio.link import Curve, carried_bits, exp_information, information
from ltesim.radio.lte import ROUND_TRIP
from ltesim.sim.air.grants import Orders


class Air(NamedTuple):
    curve: Curve
    harq: Harq
    limit_w: FloatArray  # (cells,)
    limits: Limits  # with `max_block_w` as a multiple of equal power
    radios: Records
    trail: Trail
    serving: IntArray
    counts: IntArray  # (devices,) zeros, to count in
    taken: IntArray  # (subchannels,) to list blocks in


class Subframe(NamedTuple):
    """One cell's."""

    cell: int
    now: int
    owner: IntArray
    power: FloatArray
    processes: Records  # (devices,)


@lean_kernel
def held(
    curve: Curve, gain: FloatArray, noise_w: float, sub: Subframe, n: int
) -> tuple[float, int]:
    """The information of a device's blocks, and how many they are."""
    product, blocks = 1.0, 0
    for c, owner in enumerate(sub.owner):
        if owner == n:
            product *= exp_information(curve, gain[c] * sub.power[c] / noise_w)
            blocks += 1
    return math.log(product), blocks


@lean_kernel
def lay_out(orders: Orders, air: Air, sub: Subframe, progress: Records, owing: bool) -> bool:
    """Turn a subframe's plan into what goes out. Whether the cell still owes anything."""
    turn = sub.now // SLOTS_PER_MS % ROUND_TRIP
    again, again_w = air.harq.owner[sub.cell, turn], air.harq.power[sub.cell, turn]
    radios, trail, disturbed, last = air.radios, air.trail, owing, FREE
    for c, n in enumerate(again):
        if n != FREE and n != last:
            if air.serving[n] == sub.cell and listens(radios[n], sub.now, trail):
                disturbed, last = True, n
            else:
                give_up(air.harq.fate, sub.processes[n])
                again[c] = FREE
    for n in sub.owner:
        if n != FREE and n != last and not disturbed:
            disturbed, last = (
                sub.processes[n].tries > 0 or not listens(radios[n], sub.now, trail),
                n,
            )
    if not disturbed:
        return False
    _owe_the_plan(orders, air, sub, progress)
    _displace(orders, air, sub, again, again_w)
    owing = False
    for n, own in enumerate(progress):
        if own.owed > BIT_TOLERANCE and air.serving[n] == sub.cell:
            if not sub.processes[n].tries and listens(radios[n], sub.now, trail):
                own.owed = max(own.owed - _make_up(orders, air, sub, progress, n), 0.0)
            owing |= own.owed > BIT_TOLERANCE
    return owing


@lean_kernel
def _owe_the_plan(orders: Orders, air: Air, sub: Subframe, progress: Records) -> None:
    for c, n in enumerate(sub.owner):
        if n != FREE and progress[n].seen != sub.now:
            own, (nats, blocks) = (
                progress[n],
                held(air.curve, orders.gain[n], orders.noise_w, sub, n),
            )
            planned = orders.layers[n] * carried_bits(air.curve, nats, blocks)
            own.owed, own.seen = min(own.owed + planned, own.unsent), sub.now
            own.block_w = 0.0
        if n != FREE:
            progress[n].block_w = max(progress[n].block_w, sub.power[c])


@lean_kernel
def _displace(
    orders: Orders, air: Air, sub: Subframe, again: IntArray, again_w: FloatArray
) -> None:
    """Put the retransmissions in, and cut the plan down to the power and the grants that remain."""
    owner, power, limit_w = sub.owner, sub.power, air.limit_w[sub.cell]
    taken_w, planned_w = 0.0, 0.0
    for c, n in enumerate(owner):
        if n != FREE and (
            again[c] != FREE
            or sub.processes[n].tries
            or not listens(air.radios[n], sub.now, air.trail)
        ):
            owner[c], power[c] = FREE, 0.0
    room = air.limits.control_elements - _elements(again, orders.elements, air.counts)
    fit_grants(owner, power, orders.elements, room, air.counts)
    for c in range(len(owner)):
        taken_w += again_w[c] * (again[c] != FREE)
        planned_w += power[c]
    squeezed = planned_w > 0 and taken_w + planned_w > limit_w * (1 + 1e-9)
    for c in range(len(owner)):
        if again[c] != FREE:
            owner[c], power[c] = again[c], again_w[c]
        elif squeezed:
            power[c] *= max(limit_w - taken_w, 0.0) / planned_w


@lean_kernel
def _make_up(orders: Orders, air: Air, sub: Subframe, progress: Records, n: int) -> float:
    """Add a device's best free groups until its blocks carry what it is owed. What they carry."""
    owner, power, gain, size = sub.owner, sub.power, orders.gain[n], air.limits.group_blocks
    nats, blocks = held(air.curve, gain, orders.noise_w, sub, n)
    bits = orders.layers[n] * carried_bits(air.curve, nats, blocks)
    if bits == 0:  # what is left of its grant would only wake it
        withdraw(owner, power, n)
        nats, blocks = 0.0, 0
    if bits >= progress[n].owed - BIT_TOLERANCE:
        return float(bits)
    room = air.limits.control_elements - _elements(owner, orders.elements, air.counts)
    if not blocks and orders.elements[n] > room:
        return 0.0
    equal_w, spare_w = air.limit_w[sub.cell] / len(owner), air.limit_w[sub.cell] * POWER_ROOM
    watts = min(max(progress[n].block_w, equal_w), equal_w * air.limits.max_block_w)
    for used_w in power:
        spare_w -= used_w
    taken, count, kept = air.taken, 0, 0
    while bits < progress[n].owed - BIT_TOLERANCE:
        best = _best_free_group(owner, gain, size)
        group = range(best, min(best + size, len(owner)))
        if best < 0 or spare_w < watts * len(group):
            break
        for c in group:
            if gain[c] > 0:
                owner[c], power[c], taken[count] = n, watts, c
                nats += information(air.curve, gain[c] * watts / orders.noise_w)
                blocks, count, spare_w = blocks + 1, count + 1, spare_w - watts
        carried = orders.layers[n] * carried_bits(air.curve, nats, blocks)
        if carried > bits:
            bits, kept = carried, count
    for c in taken[kept:count]:  # they only lowered the MCS
        owner[c], power[c] = FREE, 0.0
    return float(bits)


@lean_kernel
def _best_free_group(owner: IntArray, gain: FloatArray, size: int) -> int:
    """Its first block, or -1."""
    best, highest = -1, 0.0
    for first in range(0, len(owner), size):
        total, free = 0.0, True
        for c in range(first, min(first + size, len(owner))):
            total += gain[c]
            free &= owner[c] == FREE
        if free and total > highest:
            best, highest = first, total
    return best


@lean_kernel
def _elements(owner: IntArray, elements: IntArray, counts: IntArray) -> int:
    total = 0
    for n in owner:
        if n != FREE and not counts[n]:
            total, counts[n] = total + elements[n], 1
    for n in owner:
        if n != FREE:
            counts[n] = 0
    return total
