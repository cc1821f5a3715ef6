"""ea-pack: least device energy in each frame, then least radiated energy."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from ltesim.arrays import FloatArray
from ltesim.frame.evaluation import evaluate
from ltesim.frame.limits import UNLIMITED
from ltesim.frame.model import Allocation, Frame
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.contest import Contest, allocation_of, contest_of, fair_level
from ltesim.schedulers.energy.packing import cut, place_pieces, top_up
from ltesim.schedulers.fitting import fitted, per_layer, reachable
from ltesim.schedulers.paper.ea import plan_ea

MARGIN_DB = 10.0
"""Least power sits at a CQI's threshold on the blocks that looked best, where the slightest fade
fails them. Retransmissions cost device energy, which comes first, so spare power buys a margin."""

Margin = Annotated[float, Field(ge=0, le=100)]

_HOPELESS_LOAD = 4
"""Past this many frames' worth of whole slots, no packing is tried that would serve everyone."""

_NEARLY_FULL_LOAD = 1.25
"""Up to this many, uneven pieces are tried too: a small rest shares a slot more easily."""


class EnergyPack(Scheduler):
    """Least device energy first, then least radiated energy.

    Each device gets the fewest slots that can carry its demand, spread evenly at the least power.
    When slots run out, devices share them, with uneven pieces if need be; when that fails too,
    those cheap to wake are split over more slots. In overload, slots are shared max-min fairly.
    Where `ea` serves everyone, this does too, with no more device energy.

    On a link with block errors, powers are then raised by up to `margin_db`.
    """

    name = "ea-pack"
    skips_empty_frames = True

    def __init__(self, margin_db: Margin = MARGIN_DB) -> None:
        self.margin_db = margin_db

    def allocate(self, frame: Frame) -> Allocation:
        return pack(frame, contest_of(frame), self.margin_db)


def pack(frame: Frame, contest: Contest, margin_db: float = MARGIN_DB) -> Allocation:
    """Allocate a frame's demand among the devices of its contest."""
    frame = per_layer(frame)
    return add_headroom(frame, fitted(frame, _pack(frame, contest), least_power=True), margin_db)


def add_headroom(frame: Frame, allocation: Allocation, margin_db: float = MARGIN_DB) -> Allocation:
    """On a link with block errors, raise the powers in place, as far as each slot allows."""
    if frame.link.harq:
        load = np.maximum(allocation.power_w.sum(axis=1, keepdims=True), frame.max_power_w * 1e-12)
        resent_w = frame.retransmissions.power_w.sum(axis=1, keepdims=True)
        room_w = frame.max_power_w - resent_w * (frame.limits != UNLIMITED)  # as `fitted` has it
        allocation.power_w *= np.clip(room_w / load, 1, 10 ** (margin_db / 10))
        np.minimum(allocation.power_w, frame.limits.max_block_w, out=allocation.power_w)
    return allocation


def _pack(frame: Frame, contest: Contest) -> Allocation:
    demand, cost = frame.demand_bits[contest.devices], frame.slot_energy_j[contest.devices]
    need = demand / contest.slot_bits
    candidates = []
    for even in _cuts(need, frame.slots):
        pieces = cut(contest, demand, even)
        for priority in (0 * cost, cost):
            turns = np.lexsort((-pieces.watts, -priority[pieces.device]))
            plan, complete = place_pieces(contest, pieces, turns)
            if complete:  # at the lower bound
                return allocation_of(contest, plan.owner, plan.power)
            top_up(contest, plan, demand, np.lexsort((-need / np.ceil(need).clip(1), -priority)))
            candidates.append(allocation_of(contest, plan.owner, plan.power))
    candidates.append(plan_ea(reachable(frame)))
    outcomes = [(evaluate(frame, allocation), allocation) for allocation in candidates]
    serving = [pair for pair in outcomes if not pair[0].unmet_bits[contest.devices].any()]
    if serving:
        return min(serving, key=lambda p: (p[0].device_energy_j, p[0].transmit_energy_j))[1]
    return _overload(frame, contest, demand, cost)


def _cuts(need: FloatArray, slots: int) -> Iterator[bool]:
    """Whether to cut demands evenly, for each packing that might serve everyone."""
    load, most = need.sum() / slots, need.max(initial=0)
    if most < slots + 1e-6 and load <= _HOPELESS_LOAD:
        yield True
        if most > 1 and load <= _NEARLY_FULL_LOAD:
            yield False


def _overload(frame: Frame, contest: Contest, demand: FloatArray, cost: FloatArray) -> Allocation:
    """Cap everyone at a fair number of whole slots, and pack that; then hand out what is left.

    If there is not one slot each, small demands, devices that had little lately and those dear to
    wake come first.
    """
    need = demand / contest.slot_bits
    lately = frame.throughput_bps[contest.devices] * frame.slots * frame.slot_s / contest.slot_bits
    turns = np.lexsort((need, -cost, np.minimum(need, 1) + lately))
    choices = contest.listening.sum(axis=1)  # who listens in few slots chooses first
    reach = np.where(
        contest.inactivity > 0, frame.slots - contest.listening.argmax(axis=1), choices
    )
    need = np.minimum(need, reach)
    for fill in (1.0, 0.9, 0.75, 0.5):
        room = max(fill * frame.slots, 1)
        granted = np.minimum(need, max(np.floor(fair_level(need, room)), 1))
        granted[turns[np.cumsum(granted[turns]) > room + 1e-9]] = 0
        pieces = cut(contest, np.minimum(demand, granted * contest.slot_bits), even=True)
        order = np.lexsort((-pieces.watts, choices[pieces.device]))
        plan, complete = place_pieces(contest, pieces, order)
        if complete:
            break
    top_up(contest, plan, demand, turns)
    return allocation_of(contest, plan.owner, plan.power)
