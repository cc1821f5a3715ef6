"""How pressing each device's pictures are, and what it bids for a slot."""

import math
from typing import Any

from ltesim.arrays import BoolArray, FloatArray, Records
from ltesim.compiled import kernel
from ltesim.frame.context import DEFAULT_PRIORITY
from ltesim.frame.model import BIT_TOLERANCE
from ltesim.schedulers.energy.plan.standing import Known

_STEEPNESS = 1.5
"""A picture's weight grows by exp of this from its arrival to its deadline."""
_B_WEIGHT = 0.6
"""No other picture is lost with a B picture, as a rule."""
_ROOMY, _FULL = 1 / 6, 1 / 2
"""Between these loads, holding pictures back fades out."""
_URGENCY = 80.0
"""What the best device's slot is worth at a deadline in a full cell, in wakings."""
_RESCUE = 4.0
"""How much more a slot is worth at a deadline, while all deadlines can be met."""
_HUNGER_S = 1.0
"""For each such time beyond a deadline without a whole picture, a device counts once more."""
_HOPE = 1.3
"""A picture is given up if it would be late at this many times the device's rate."""


@kernel
def weigh(known: Known, s: int, unsent: FloatArray, seen: Records, standings: Records) -> float:
    """Bring the standings up to slot `s`. Returns the load: the share of time that is spoken for.

    `unsent` has the bits of each row of the queue.
    """
    now_s, load = known.now_s + s * known.slot_s, 0.0
    end_s = known.now_s + known.listening.shape[1] * known.slot_s
    for own in standings:
        own.lateness, own.weight, own.due_bits, own.doomed = 0.0, 0.0, 0.0, False
    for row, picture in enumerate(known.queue):
        n = picture.device
        own, habit, left_s = standings[n], seen[n], picture.deadline_s - now_s
        if not own.slot_bits or not unsent[row]:
            continue
        if left_s < known.slot_s * (1 - 1e-6):
            own.live_bits -= unsent[row]
            unsent[row] = 0.0
            continue
        priority, first = known.flows[known.queue_flow[row]].priority, not own.due_bits
        own.due_bits += unsent[row]
        bits = own.due_bits + own.download_bits * (own.download_priority < priority)
        if first:
            own.doomed = bits * known.slot_s > _HOPE * left_s * max(own.slot_bits, habit.slot_bits)
        per_bit_s = known.slot_s / habit.slot_bits
        load += unsent[row] * per_bit_s / max(left_s - known.margin_s, end_s - now_s)
        budget_s = max(picture.deadline_s - picture.arrival_s, known.slot_s)
        sending_s = bits * known.slot_s / min(own.slot_bits, habit.slot_bits)
        taken_s = max(known.next_listen_s[n], end_s) + bits * per_bit_s - picture.arrival_s
        slack_s = end_s - known.now_s + known.margin_s + sending_s
        own.lateness = max(own.lateness, (taken_s + slack_s) / budget_s)
        weight = math.exp(_STEEPNESS * (min(taken_s / budget_s, 1.0) - 1))
        weight *= 1 + max(DEFAULT_PRIORITY - priority, 0)
        weight *= 1 + max(now_s - habit.hungry_s - budget_s, 0.0) / _HUNGER_S
        own.weight = max(own.weight, weight * (_B_WEIGHT if known.expendable[row] else 1.0))
    return load


@kernel
def bid_for_pictures(
    bids: Records, ready: BoolArray, seen: Records, standings: Records, load: float
) -> None:
    """A bit is worth its urgency, plus its part of the waking that sending it later would take.

    While all can be on time, a deadline makes a weak device's slot worth as much as a strong one's.
    In overload every bit counts the same, so those that take the most blocks are lost.
    """
    total_j, most_bits, count = 0.0, 0.0, 0
    for n, own in enumerate(standings):
        if ready[n]:
            total_j, count = total_j + own.slot_j, count + 1
            most_bits = max(most_bits, own.slot_bits)
    for n, own in enumerate(standings):
        bid, usual_bits = bids[n], seen[n].slot_bits
        bid.bits = own.live_bits * (ready[n] and _is_ripe(own, usual_bits, load))
        if bid.bits > 0:
            bid.cost = own.slot_j * count / total_j if total_j > 0 else 0.0
            pressure = 1.0 if own.lateness >= 1 else min(load / _FULL, 1.0)
            urgency = _URGENCY * pressure * own.weight / most_bits
            if load < 1:
                urgency *= (_RESCUE * most_bits / usual_bits) ** (1 - _patience(own))
            later_bits = max(min(own.live_bits, own.slot_bits), _patience(own) * usual_bits)
            bid.worth = urgency + bid.cost / later_bits


@kernel
def bid_for_downloads(bids: Records, ready: BoolArray, standings: Records, slots: int) -> bool:
    """Downloads share by proportional fairness, whatever that costs, unless there is room.

    There is if all could end within half of the `slots` that are left. Then they take turns.
    """
    needed = 0.0
    for own in standings:
        if own.download_bits > 0:
            needed += own.download_bits / own.slot_bits
    roomy = needed <= slots / 2
    for n, own in enumerate(standings):
        bid = bids[n]
        bid.bits = (own.live_bits + own.download_bits) * (ready[n] and own.download_bits > 0)
        if bid.bits > 0 and roomy:
            bid.cost, bid.worth = 1.0, 1.1 / min(bid.bits, own.slot_bits)
        elif bid.bits > 0:
            bid.cost, bid.worth = 0.0, 1 / own.throughput_bps
    return roomy


@kernel
def _is_ripe(own: Any, usual_bits: float, load: float) -> bool:
    """Whether to serve a device's pictures now, and not hold them for a cheaper time.

    That is when their energy is that of whole slots on its usual channel. The bar falls to
    nothing as a deadline nears or the cell fills.
    """
    if own.doomed or own.live_bits <= BIT_TOLERANCE:
        return False
    if own.served and own.visit_j:
        return True
    slots = math.ceil(own.live_bits / own.slot_bits) if own.visit_j else 1
    least_j = own.slot_j * min(own.live_bits, slots * own.slot_bits) / usual_bits
    bar = _patience(own) * min(max((_FULL - load) / (_FULL - _ROOMY), 0.0), 0.99)
    return bool(bar == 0 or least_j >= bar * (slots * own.slot_j + own.visit_j))


@kernel
def _patience(own: Any) -> float:
    """From 1 for pictures that have just come to 0 for those that cannot wait."""
    return float(1 - min(own.lateness, 1.0) ** 4)


@kernel
def pour(
    known: Known, bits: FloatArray, unsent: FloatArray, seen: Records, standings: Records
) -> None:
    """Take a slot's bits off each device's queue, in the order in which the station sends it."""
    for row, picture in enumerate(known.queue):
        n = picture.device
        if bits[n] > 0 and unsent[row]:
            own = standings[n]
            if own.download_priority < known.flows[known.queue_flow[row]].priority:
                bits[n] -= _download(own, bits[n])
            sent = unsent[row] if bits[n] >= unsent[row] - BIT_TOLERANCE else bits[n]
            unsent[row] -= sent
            own.live_bits -= sent
            bits[n] -= sent
            if not unsent[row]:
                seen[n].hungry_s = math.inf
    for n, own in enumerate(standings):
        _download(own, max(bits[n], 0.0))


@kernel
def _download(own: Any, bits: float) -> float:
    sent = min(bits, own.download_bits)
    own.download_bits -= sent
    return float(sent)
