"""MA's second half: the least powers on the blocks that each device was left, within the limit."""

import math

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.frame.waterfilling import (
    HIGHEST_LOG_LEVEL,
    cheapest_slot,
    fullest_slot,
    log_level,
    water_fill,
)
from ltesim.radio.link import carried_bits, information
from ltesim.schedulers.contest import Contest


@kernel
def assign_power(
    contest: Contest, owner: IntArray, share: FloatArray, demand: FloatArray, turns: IntArray
) -> tuple[FloatArray, FloatArray]:
    """The powers and the unmet bits. Rearranges `owner`, and frees the blocks that get no power.

    Least total power can break a slot's limit. The repair first swaps blocks of one subchannel
    between slots, which costs nothing. Then each device in turn water-fills to its `share` under
    what is left of each slot. Last, those still short of `demand` draw on whatever is spare.
    """
    slots = len(owner)
    power, unlimited = np.zeros(owner.shape), np.full(slots, math.inf)
    for n in turns:
        level = _levels(contest, owner, n, share[n], unlimited)[0][0]
        for i, c in enumerate(contest.order[n]):
            for s in range(slots):
                if owner[s, c] == n and contest.strength[n, i] > 0:
                    power[s, c] = max(math.exp(level) - 1 / contest.strength[n, i], 0.0)
    _balance(contest, owner, power)
    power[:] = 0
    spare, sent = np.full(slots, contest.limit_w), np.zeros((len(turns), slots))
    for n in turns:
        due = 0.0
        for s, bits in enumerate(_levels(contest, owner, n, share[n], spare)[1]):
            due += bits  # transport blocks overshoot, and later slots make up for it
            sent[n, s] = _send(contest, owner[s], power[s], spare, s, n, due, False)
            due -= sent[n, s]
    unmet = np.empty(len(turns))
    for n in turns:
        unmet[n] = demand[n] - sent[n].sum()
        for s in range(slots):
            if unmet[n] > BIT_TOLERANCE and contest.listening[n, s]:
                bits = _send(contest, owner[s], power[s], spare, s, n, sent[n, s] + unmet[n], True)
                unmet[n] -= bits - sent[n, s]
        unmet[n] = max(unmet[n], 0.0)
    return power, unmet


@kernel
def _levels(
    contest: Contest, owner: IntArray, device: int, bits: float, spare: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each slot's log water level and bits, when a device spreads `bits` at the least power."""
    slots, strength = len(owner), contest.strength[device]
    logs, slot_of, count = np.empty(owner.size), np.empty(owner.size, np.int64), 0
    for i, c in enumerate(contest.order[device]):  # best first
        log = math.log(strength[i]) if strength[i] > 0 else math.nan
        for s in range(slots if strength[i] > 0 else 0):
            if owner[s, c] == device:
                logs[count], slot_of[count] = log, s
                count += 1
    nats, ceiling = bits / contest.curve.bits_per_nat, np.full(slots, HIGHEST_LOG_LEVEL)
    high, load = min(log_level(logs[:count], nats, math.inf), HIGHEST_LOG_LEVEL), np.zeros(slots)
    for b in range(count):
        if high + logs[b] > 0:
            load[slot_of[b]] += math.exp(high) - math.exp(-logs[b])
    if (load > spare).any():  # those slots stop at a ceiling, and the level rises in the others
        for s in range(slots):
            own = strength[_offer(contest, owner[s], device, False)]
            if len(own):
                ceiling[s] = math.log(water_fill(own, spare[s])[0] + 1 / own[0])
        low, high = high, HIGHEST_LOG_LEVEL
        for _ in range(64):
            level, held = (low + high) / 2, 0.0
            for b in range(count):
                held += max(min(level, ceiling[slot_of[b]]) + logs[b], 0.0)
            low, high = (level, high) if held < nats else (low, level)
    levels, slot_bits = np.minimum(ceiling, high), np.zeros(slots)
    for b in range(count):
        slot_bits[slot_of[b]] += max(levels[slot_of[b]] + logs[b], 0) * contest.curve.bits_per_nat
    return levels, slot_bits


@kernel
def _offer(contest: Contest, owner: IntArray, device: int, with_free: bool) -> IntArray:
    """The places, in a device's order, of the live blocks of a slot that it may use."""
    ranks, count = np.empty(len(owner), np.int64), 0
    for i in range(len(owner)):
        holder = owner[contest.order[device, i]]
        if (holder == device or (with_free and holder == FREE)) and contest.strength[device, i] > 0:
            ranks[count] = i
            count += 1
    return ranks[:count]


@kernel
def _send(
    contest: Contest,
    owner: IntArray,
    power: FloatArray,
    spare: FloatArray,
    slot: int,
    device: int,
    bits: float,
    with_free: bool,
) -> float:
    """Make one slot carry `bits` to a device, or as many as its spare power allows. The bits."""
    ranks = _offer(contest, owner, device, with_free)
    order, strength = contest.order[device], contest.strength[device][ranks]
    for i in ranks:
        spare[slot] += power[order[i]]
        owner[order[i]], power[order[i]] = FREE, 0.0
    if bits <= BIT_TOLERANCE / len(spare) or not len(ranks):
        return 0.0
    watts, chosen = cheapest_slot(contest.curve, strength, bits)
    if watts > spare[slot]:
        worth_it = spare[slot] > 1e-6 * contest.limit_w
        chosen = fullest_slot(contest.curve, strength, spare[slot] if worth_it else 0.0)[1]
    nats = 0.0
    for k in range(len(chosen)):
        owner[order[ranks[k]]], power[order[ranks[k]]] = device, chosen[k]
        spare[slot] = max(spare[slot] - chosen[k], 0.0)
        nats += information(contest.curve, strength[k] * contest.curve.gap * chosen[k])
    return carried_bits(contest.curve, nats, len(chosen))


@kernel
def _balance(contest: Contest, owner: IntArray, power: FloatArray) -> None:
    """Swap blocks within subchannels while that relieves a slot that is over the limit."""
    slots, subchannels = owner.shape
    load = power.sum(axis=1)
    for _ in range(slots):
        swapped = False
        for s in range(slots):
            for t in range(slots):
                for c in range(subchannels if load[s] > max(contest.limit_w, load[t]) else 0):
                    moved = power[s, c] - power[t, c]
                    a, b = owner[s, c], owner[t, c]
                    if (
                        0 < moved < load[s] - load[t]
                        and contest.listening[a, t]
                        and (b == FREE or contest.listening[b, s])
                    ):
                        owner[s, c], owner[t, c] = b, a
                        power[s, c], power[t, c] = power[t, c], power[s, c]
                        load[s], load[t], swapped = load[s] - moved, load[t] + moved, True
        if not swapped:
            return
