"""How several devices share one slot at little power."""

import math

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.frame.model import FREE
from ltesim.frame.waterfilling import cheapest_slot, filled_power
from ltesim.radio.link import fewest_blocks
from ltesim.schedulers.contest import Contest


@kernel
def share_slot(contest: Contest, bits: FloatArray, owner: IntArray, power: FloatArray) -> float:
    """Fill one slot's `owner` and `power` to carry bits[n] to each device. Watts, or inf."""
    members = np.flatnonzero(bits)
    owner[:] = members[0]
    if len(members) > 1:
        owner[:] = FREE
        if not _deal(contest, members, bits, owner):
            return math.inf
    power[:] = 0
    total = 0.0
    blocks, strength = np.empty(len(owner), np.int64), np.empty(len(owner))
    for n in members:
        count = 0
        for i, c in enumerate(contest.order[n]):
            if owner[c] == n:
                blocks[count], strength[count], owner[c] = c, contest.strength[n, i], FREE
                count += 1
        watts, chosen = cheapest_slot(contest.curve, strength[:count], bits[n])
        total += watts
        for k in range(len(chosen)):
            owner[blocks[k]], power[blocks[k]] = n, chosen[k]
    return total


@kernel
def _deal(contest: Contest, members: IntArray, bits: FloatArray, owner: IntArray) -> bool:
    """Deal the blocks one by one, each to the device whose power it lowers most.

    A device that has too few blocks to carry its bits at all comes first, the neediest of them
    before the rest. False if one is left so.
    """
    count, subchannels = len(members), len(owner)
    if count > subchannels:
        return False
    place, lacking = np.zeros(count, np.int64), np.empty(count, np.int64)
    blocks, log_sum, floor_sum = np.zeros(count), np.zeros(count), np.zeros(count)
    watts, offer = np.full(count, math.inf), np.full(count, math.nan)
    for m in range(count):
        lacking[m] = fewest_blocks(contest.curve, bits[members[m]])
    for _ in range(subchannels):
        best, best_claim = -1, (False, 0.0)
        for m, n in enumerate(members):
            while place[m] < subchannels and owner[contest.order[n, place[m]]] != FREE:
                place[m], offer[m] = place[m] + 1, math.nan
            strength = contest.strength[n, place[m]]
            if strength == 0:
                continue
            if math.isnan(offer[m]):  # its power with its best free block added
                nats, log = bits[n] / contest.curve.bits_per_nat, math.log(strength)
                offer[m] = watts[m]
                if nats - log_sum[m] + blocks[m] * log > 0:
                    offer[m] = filled_power(
                        nats, blocks[m] + 1, log_sum[m] + log, floor_sum[m] + 1 / strength
                    )
            claim = (True, offer[m]) if lacking[m] > 0 else (False, watts[m] - offer[m])
            if claim > best_claim:
                best, best_claim = m, claim
        if best < 0:
            break
        n, i = members[best], place[best]
        owner[contest.order[n, i]], watts[best] = n, offer[best]
        lacking[best] -= 1
        blocks[best] += 1
        log_sum[best] += math.log(contest.strength[n, i])
        floor_sum[best] += 1 / contest.strength[n, i]
    return bool(lacking.max() <= 0)
