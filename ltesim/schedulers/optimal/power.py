"""Exact powers for blocks whose owners are settled."""

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.frame.validation import POWER_ROOM
from ltesim.frame.waterfilling import AIM, HIGHEST_LOG_LEVEL, cheapest_slot
from ltesim.schedulers.contest import Contest

Grid = tuple[IntArray, FloatArray]
"""Owners, numbered as in the contest, and powers: both (slots, subchannels)."""

_ROUNDS = 2000
_LOWEST = 1e-100


def strengths(contest: Contest) -> FloatArray:
    """(devices, subchannels) the contest's strengths, in the order of the subchannels."""
    return np.take_along_axis(contest.strength, contest.order.argsort(axis=1), axis=1)


def fill_across_slots(contest: Contest, demand: FloatArray, owner: IntArray) -> Grid:
    """The least total power on the Shannon link, by ascent on the dual.

    At the optimum, a block of device n in slot s is filled to the level a[n] * b[s], where b[s] < 1
    only in a slot at the limit. In turn, a is set to meet the demands and b to keep the limit.
    Nearly full slots make that slow, so b takes longer strides while they raise the dual.
    If the demands are out of reach, some slot is left over the limit.
    """
    nats = demand[:, None] / contest.curve.bits_per_nat * AIM
    strength = np.where(owner == FREE, 0, strengths(contest)[owner, range(owner.shape[1])])
    owns = owner.ravel() == np.arange(len(demand))[:, None]
    most_w = contest.limit_w * (strength > 0).any(axis=1).sum()
    b = next_b = np.ones((len(owner), 1))
    stride, highest_w = 1, 0.0
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        floors = 1 / strength
        for _ in range(_ROUNDS):
            # A water level is the lowest of those that the best 1, 2, 3... blocks would give.
            depths = np.sort(np.where(owns, np.log(floors / b).ravel(), np.inf))
            log_a = ((nats + depths.cumsum(axis=1)) / np.arange(1, owner.size + 1)).min(axis=1)
            a = np.exp(np.minimum(log_a, HIGHEST_LOG_LEVEL))[owner]
            power: FloatArray = np.maximum(a * b - floors, 0)
            load = power.sum(axis=1, keepdims=True)
            dual_w = (load + (load - contest.limit_w) * (1 / b - 1)).sum()  # at most the optimum
            if stride > 2 and not dual_w > highest_w:  # the stride went too far
                b, stride = next_b, 1
                continue
            order = np.argsort(floors / a)
            filled, weight = (np.take_along_axis(v, order, 1).cumsum(axis=1) for v in (floors, a))
            next_b = ((contest.limit_w + filled) / weight).min(axis=1, keepdims=True)
            next_b = next_b.clip(_LOWEST, 1)
            settled = (
                load.max() <= contest.limit_w * POWER_ROOM and (next_b <= b * (1 + 1e-7)).all()
            )
            if settled or dual_w > most_w * (1 + 1e-6):
                break
            b = (b * (next_b / b) ** stride).clip(_LOWEST, 1)
            stride, highest_w = 2 * stride, dual_w
    return _kept_owners(contest, owner, power > 0), power


def fill_transport_blocks(
    contest: Contest, demand: FloatArray, owner: IntArray, bits: FloatArray
) -> Grid:
    """The least powers on the LTE link for `bits` (devices, slots), less what is only padding."""
    power, used = np.zeros(owner.shape), np.zeros(owner.shape, bool)
    for n, order in enumerate(contest.order):
        padding = max(bits[n].sum() - demand[n], 0)
        for s in np.argsort(-bits[n], kind="stable"):
            if bits[n, s] - padding <= BIT_TOLERANCE:
                padding -= bits[n, s]
                continue
            own = owner[s, order] == n
            _, chosen = cheapest_slot(
                contest.curve, contest.strength[n, own], bits[n, s] - max(padding, 0)
            )
            blocks = order[own][: len(chosen)]  # even one without power enlarges a transport block
            power[s, blocks], used[s, blocks], padding = chosen, True, 0
    return _kept_owners(contest, owner, used), power


def _kept_owners(contest: Contest, owner: IntArray, used: BoolArray) -> IntArray:
    """Free the blocks that are not used, but for those that keep an inactivity timer running."""
    kept = np.where(used, owner, FREE)
    for n in np.flatnonzero(contest.inactivity):
        for s in reversed(np.flatnonzero((owner == n).any(axis=1))):
            timed = slice(s + 1, s + 1 + contest.inactivity[n])
            needed = ((kept[timed] == n).any(axis=1) & ~contest.listening[n, timed]).any()
            if needed and n not in kept[s]:
                kept[s, np.argmax(owner[s] == n)] = n
    return kept
