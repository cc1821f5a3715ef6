"""Packs devices' bits into slots: the inner loops of ea-pack."""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.frame.validation import POWER_ROOM, keep_awake
from ltesim.frame.waterfilling import best_first, cheapest_slot, fullest_slot
from ltesim.schedulers.contest import Contest
from ltesim.schedulers.energy.sharing import share_slot

_FITS_COMPARED = 4
_WORTH_WAKING = 0.05
"""A device is not woken for less than this share of a whole slot, unless that completes it."""


class Plan(NamedTuple):
    bits: FloatArray  # (slots, devices)
    owner: IntArray
    power: FloatArray
    load: FloatArray  # (slots,) watts
    listens: BoolArray  # (devices, slots) with the slots that the plan keeps a device awake in


class Pieces(NamedTuple):
    """Demands, cut into what goes in one slot each."""

    device: IntArray
    bits: FloatArray
    watts: FloatArray  # in a slot of its own


@kernel
def cut(contest: Contest, demand: FloatArray, even: bool) -> Pieces:
    """Cut each demand over its fewest slots: evenly, or into full slots and the rest."""
    counts = np.ceil(np.maximum(demand - BIT_TOLERANCE, 0) / contest.slot_bits).astype(np.int64)
    total, i = counts.sum(), 0
    pieces = Pieces(np.empty(total, np.int64), np.empty(total), np.empty(total))
    for n in np.flatnonzero(counts):
        most, left, known, watts = contest.slot_bits[n], demand[n], 0.0, 0.0
        for _ in range(counts[n]):
            bits = min(demand[n] / counts[n] if even else left, most)
            if bits != known:
                known, watts = bits, cheapest_slot(contest.curve, contest.strength[n], bits)[0]
            pieces.device[i], pieces.bits[i], pieces.watts[i] = n, bits, watts
            left, i = left - bits, i + 1
    return pieces


@kernel
def place_pieces(contest: Contest, pieces: Pieces, turns: IntArray) -> tuple[Plan, bool]:
    """Give each piece an empty slot, or else its cheapest fit. The plan, and whether all fitted."""
    (devices, slots), subchannels = contest.listening.shape, contest.order.shape[1]
    plan = Plan(
        np.zeros((slots, devices)),
        np.full((slots, subchannels), FREE),
        np.zeros((slots, subchannels)),
        np.zeros(slots),
        contest.listening.copy(),
    )
    too_many = np.full(devices, math.inf)  # bits for which a device has found no room
    for i in turns:
        n, bits = pieces.device[i], pieces.bits[i]
        if bits < too_many[n]:
            s = _best_slot(contest, plan, n, bits, pieces.watts[i])
            if s < 0:
                too_many[n] = bits
            else:
                _commit(contest, plan, n, s, bits)
    return plan, bool(np.isinf(too_many).all())


@kernel
def top_up(contest: Contest, plan: Plan, demand: FloatArray, turns: IntArray) -> None:
    """Send what is still unmet: first where a device is awake anyway, then a slot each in turn."""
    slots = len(plan.load)
    unmet = demand - plan.bits.sum(axis=0)
    for n in turns:
        for s in range(slots):
            if plan.bits[s, n] and unmet[n] > BIT_TOLERANCE:
                unmet[n] -= _squeeze(contest, plan, n, s, unmet[n], 0.0)
    while (unmet > BIT_TOLERANCE).any():
        for n in turns:
            if unmet[n] <= BIT_TOLERANCE:
                continue
            least, added, tried = min(unmet[n], _WORTH_WAKING * contest.slot_bits[n]), 0.0, 0
            for s in best_first(-plan.load):
                if not added and tried < 2 and plan.listens[n, s] and not plan.bits[s, n]:
                    added, tried = _squeeze(contest, plan, n, s, unmet[n], least), tried + 1
            unmet[n] = unmet[n] - added if added else 0.0  # no room for it anywhere


@kernel
def _best_slot(contest: Contest, plan: Plan, device: int, bits: float, watts: float) -> int:
    """The earliest empty slot; or of the lightest that fit, the one whose power rises least.

    A device with an inactivity timer takes the earliest that fits, so the timer runs out sooner.
    """
    for s in range(len(plan.load)):
        if not plan.listens[device, s] or plan.bits[s, device]:
            continue
        if plan.load[s] == 0:
            return s
        hurried = contest.inactivity[device] and plan.load[s] + watts <= contest.limit_w
        if hurried and _load_with(contest, plan, device, s, bits) < math.inf:
            return s
    best, least, fits, misses = -1, math.inf, 0, 0
    for s in best_first(-plan.load):
        crowded = plan.load[s] + watts > contest.limit_w * POWER_ROOM
        if crowded or fits == _FITS_COMPARED or misses == 2 * _FITS_COMPARED:
            break
        if plan.listens[device, s] and not plan.bits[s, device]:
            load = _load_with(contest, plan, device, s, bits)
            fits, misses = fits + (load < math.inf), misses + (load == math.inf)
            if load - plan.load[s] < least:
                best, least = s, load - plan.load[s]
    return best


@kernel
def _squeeze(contest: Contest, plan: Plan, device: int, s: int, more: float, least: float) -> float:
    """Add up to `more` bits for a device to a slot, unless under `least` fit. The bits added."""
    now, spare = plan.bits[s, device], contest.limit_w - plan.load[s]
    for c in range(plan.owner.shape[1]):
        spare += plan.power[s, c] * (plan.owner[s, c] == device)
    if contest.limit_w - plan.load[s] < 1e-6 * contest.limit_w:
        return 0.0
    high = min(more, fullest_slot(contest.curve, contest.strength[device], spare)[0] - now)
    if high <= 0 or high < least:
        return 0.0
    low, trial = 0.0, high
    for _ in range(8):
        if _load_with(contest, plan, device, s, now + trial) < math.inf:
            low = trial
        else:
            high = trial
        if low == high or high < least:
            break
        trial = (low + high) / 2
    if low == 0 or low < least:
        return 0.0
    _commit(contest, plan, device, s, now + low)
    return low


@kernel
def _load_with(contest: Contest, plan: Plan, device: int, s: int, bits: float) -> float:
    """The power of a slot were it to carry `bits` to a device; inf if that is over the limit."""
    trial = plan.bits[s].copy()
    trial[device] = bits
    load = share_slot(contest, trial, plan.owner[s].copy(), plan.power[s].copy())
    return load if load <= contest.limit_w * POWER_ROOM else math.inf


@kernel
def _commit(contest: Contest, plan: Plan, device: int, s: int, bits: float) -> None:
    plan.bits[s, device] = bits
    plan.load[s] = share_slot(contest, plan.bits[s], plan.owner[s], plan.power[s])
    keep_awake(plan.listens[device], s, contest.inactivity[device])
