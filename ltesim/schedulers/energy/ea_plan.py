"""Deadlines first, and then the energy that each device's profile and timers will charge."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records, read_only
from ltesim.clock import THROUGHPUT_WINDOW_S
from ltesim.compiled import kernel
from ltesim.frame.context import PROFILE, rows_of
from ltesim.frame.model import BIT_TOLERANCE, FREE, Allocation, Frame, context_of, frame_curve
from ltesim.radio.lte import ROUND_TRIP
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.energy.plan.blocks import (
    BID,
    Band,
    Deal,
    auction,
    hand_out_the_rest,
    squeeze_in,
)
from ltesim.schedulers.energy.plan.habits import may_release, new_habits
from ltesim.schedulers.energy.plan.power import power_up
from ltesim.schedulers.energy.plan.standing import STANDING, Known, take_stock
from ltesim.schedulers.energy.plan.urgency import bid_for_downloads, bid_for_pictures, pour, weigh


class EnergyPlan(Scheduler):
    """Deadlines first, then the least energy: it holds, bursts, and sends devices to sleep.

    docs/findings/ea-plan.md has the method.
    """

    name = "ea-plan"
    uses_profiles = True
    skips_empty_frames = True
    _seen: Records = new_habits(0)
    _time_s = math.inf

    def allocate(self, frame: Frame) -> Allocation:
        if len(self._seen) != frame.devices or frame.time_s <= self._time_s:
            self._seen = new_habits(frame.devices)
        self._time_s = frame.time_s
        allocation, standings = Allocation.empty(frame), np.zeros(frame.devices, STANDING)
        known, band = _known(frame), _band(frame)
        allocation.sleep, allocation.release = _plan(
            known, band, self._seen, standings, allocation.owner, allocation.power_w
        )
        return allocation


def _known(frame: Frame) -> Known:
    context, profiles = context_of(frame), frame.profiles
    if profiles is None:  # listening is then taken to cost what receiving does, and rest nothing
        watts = frame.slot_energy_j / frame.slot_s
        profiles = rows_of(PROFILE, {"receive_w": watts, "ping_w": watts}, frame.devices)
    return Known(
        now_s=frame.time_s,
        slot_s=frame.slot_s,
        margin_s=2 * ROUND_TRIP * frame.slot_s * frame.link.harq,
        max_power_w=frame.max_power_w,
        control_elements=float(frame.limits.control_elements),
        demand_bits=frame.demand_bits,
        throughput_bps=frame.throughput_bps,
        buffer_s=frame.buffer_s,
        listening=frame.listening,
        inactivity_slots=frame.inactivity_slots,
        next_listen_s=frame.next_listen_s,
        queue=frame.queue,
        queue_flow=frame.queue_flow,
        expendable=frame.queue_type == "B",
        flows=frame.flows,
        timers=frame.timers,
        profiles=profiles,
        resend_owner=context.resend_owner,
        resend_w=context.resend_w,
    )


def _band(frame: Frame) -> Band:
    limits = frame.limits
    widths = _widths(frame.subchannels, limits.group_blocks)
    return Band(
        curve=frame_curve(frame),
        snr_per_w=frame.gain / frame.noise_w,
        nats=np.zeros((frame.devices, len(widths))),
        widths=widths,
        layers=frame.layers,
        elements=frame.grant_elements,
        equal_w=min(frame.max_power_w / frame.subchannels, float(limits.max_block_w)),
        max_block_w=float(limits.max_block_w),
    )


@lru_cache(maxsize=16)
def _widths(subchannels: int, size: int) -> IntArray:
    return read_only(np.bincount(np.arange(subchannels) // size))


@kernel
def _plan(
    known: Known, band: Band, seen: Records, standings: Records, owner: IntArray, power: FloatArray
) -> tuple[BoolArray, BoolArray]:
    """Fill in the frame, slot by slot. Returns who is to sleep, and who is to be released."""
    take_stock(known, band, seen, standings)
    unsent, groups = np.empty(len(known.queue)), len(band.widths)
    for row, picture in enumerate(known.queue):
        unsent[row] = picture.bits
    bids, holder = np.empty(len(seen), BID), np.empty(groups, np.int64)
    deal = Deal(bids, holder, np.empty(groups), np.empty(1), np.empty(1))
    ready, fade = np.empty(len(seen), np.bool_), math.exp(-known.slot_s / THROUGHPUT_WINDOW_S)
    for s in range(len(owner)):
        if not _open(known, band, deal, s, standings, ready):
            continue
        load = weigh(known, s, unsent, seen, standings)
        bid_for_pictures(bids, ready, seen, standings, load)
        live = auction(band, deal)
        for g in range(groups):
            if holder[g] != FREE:
                deal.price[g] = math.inf
        roomy = bid_for_downloads(bids, ready, standings, len(owner) - s)
        auction(band, deal)
        for n, own in enumerate(standings):
            deal.bids[n].bits = own.live_bits + own.download_bits
            pressed = own.download_bits > 0 or (own.lateness >= 1 and not own.doomed)
            if ready[n] and pressed and not deal.bids[n].blocks and _dozes_off(known, n, own, s):
                squeeze_in(band, deal, n)
        hand_out_the_rest(band, deal, known.margin_s > 0)
        bits = power_up(band, deal, live or roomy, owner[s], power[s])
        for n, own in enumerate(standings):
            sent_bps = min(bits[n], deal.bids[n].bits) / known.slot_s
            own.throughput_bps = max(own.throughput_bps * fade + sent_bps * (1 - fade), 1.0)
            if bits[n] > 0:
                own.served, own.awake_until = True, s + known.inactivity_slots[n]
        pour(known, bits, unsent, seen, standings)
    return _send_off(known, seen, standings)


@kernel
def _open(
    known: Known, band: Band, deal: Deal, s: int, standings: Records, ready: BoolArray
) -> bool:
    """Start a slot, less what retransmissions take. Whether there is anything to decide."""
    anyone, deal.budget_w[0], deal.room[0] = False, known.max_power_w, known.control_elements
    for n, own in enumerate(standings):
        listens = known.listening[n, s] or s <= own.awake_until
        wants = own.live_bits + own.download_bits > BIT_TOLERANCE
        ready[n] = listens and wants and own.slot_bits > 0
        anyone |= ready[n]
        deal.bids[n].nats, deal.bids[n].blocks, deal.bids[n].scale = 0.0, 0, own.scale
    if not anyone:
        return False
    for g in range(len(deal.holder)):
        deal.holder[g], deal.price[g] = FREE, 0.0
    resent = np.zeros(len(ready), np.bool_)
    for c, n in enumerate(known.resend_owner[s]):
        if n != FREE:
            deal.room[0] -= band.elements[n] * (not resent[n])
            deal.price[c // band.widths[0]], ready[n], resent[n] = math.inf, False, True
            deal.budget_w[0] -= known.resend_w[s, c]
    return bool(deal.budget_w[0] > 0)


@kernel
def _dozes_off(known: Known, n: int, own: Any, s: int) -> bool:
    """Whether a device listens after slot `s` only if it is sent something in it."""
    if s < own.awake_until or not known.inactivity_slots[n]:
        return False
    if s + 1 < known.listening.shape[1]:
        return not known.listening[n, s + 1]
    return bool(known.next_listen_s[n] > known.now_s + (s + 1.5) * known.slot_s)


@kernel
def _send_off(known: Known, seen: Records, standings: Records) -> tuple[BoolArray, BoolArray]:
    sleep, release = np.zeros(len(seen), np.bool_), np.zeros(len(seen), np.bool_)
    for n, own in enumerate(standings):
        habit = seen[n]
        if own.slot_bits:  # retransmissions may displace some of the plan, but hardly half
            habit.most_bits = (known.demand_bits[n] + own.download_bits) / 2
        if own.served and own.live_bits + own.download_bits <= BIT_TOLERANCE:
            habit.emptied_s, sleep[n] = known.now_s, own.may_sleep
            release[n] = sleep[n] and may_release(
                habit, known.timers[n], own.patience_s, known.now_s
            )
    return sleep, release
