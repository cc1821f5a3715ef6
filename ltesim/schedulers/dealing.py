"""Deals a slot's blocks by rank, within the frame's limits."""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.compiled import kernel, lean_kernel, pinned
from ltesim.frame.model import BIT_TOLERANCE
from ltesim.radio.link import carried_bits
from ltesim.schedulers.board import Board, close_slot

_LOT = np.dtype([("group", "i8"), ("bidder", "i8"), ("bid", "f8"), ("nats", "f8")])
"""A free group, and its highest bidder."""


class _Sale(NamedTuple):
    """What a slot is dealt on."""

    bidders: IntArray  # (devices,) the first so many count
    bids: FloatArray  # (bidders, groups)
    best: FloatArray  # (4, groups) the highest bid, its bidder, what breaks a tie, and a count
    lots: Records  # (groups,)


@pinned
@kernel
def deal(
    board: Board, s: int, ranks: FloatArray, wanted: FloatArray, most: tuple[int, int], last: bool
) -> int:
    """Give out slot `s` by rank, until devices hold `wanted` bits of it. `most` is (groups for a
    device, devices). Returns the slot to deal next, which is a later one after the `last` round;
    or -1 - device for a rank that is NaN."""
    for n in range(len(ranks)):
        faults = 0
        for column in range(ranks.shape[1] * board.ready[n]):
            faults += math.isnan(ranks[n, column])
        if faults:
            return -1 - n
    _sell(board, s, ranks, wanted, most, _new_sale(len(ranks), len(board.place)))
    return close_slot(board, s) if last else s


@pinned
@kernel
def deal_by_rate(board: Board, s: int, rate_bps: FloatArray, fair: bool) -> None:
    """Give out all slots from `s` on by each block's rate: if `fair`, over the throughput."""
    (devices, subchannels), ranks = rate_bps.shape, rate_bps.copy()
    sale = _new_sale(devices, len(board.place))
    while s < len(board.rooms):
        for n in range(devices * fair):
            throughput = board.throughput[n]
            for c in range(subchannels * board.ready[n]):
                ranks[n, c] = rate_bps[n, c] / throughput
        _sell(board, s, ranks, board.remaining, (subchannels, devices), sale)
        s = close_slot(board, s)


@kernel
def _new_sale(devices: int, groups: int) -> _Sale:
    bidders, lots = np.empty(devices, np.int64), np.empty(groups, _LOT)
    return _Sale(bidders, np.empty((devices, groups)), np.empty((4, groups)), lots)


@lean_kernel
def _sell(
    board: Board, s: int, ranks: FloatArray, wanted: FloatArray, most: tuple[int, int], sale: _Sale
) -> None:
    hands, nats, place, room = board.hands, board.nats, board.place, board.rooms[s]
    size, subchannels, count = board.size, board.owner.shape[1], 0
    band, bidders, lots = (size, subchannels), sale.bidders, sale.lots
    for n, hand in enumerate(hands):
        lacks = min(wanted[n], board.remaining[n]) - hand.bits > BIT_TOLERANCE
        if board.ready[n] and lacks and hand.taken < max(most[0], 1):
            _bid(sale.bids[count], ranks[n], nats[n], band, hand.bits / board.turn_bits)
            bidders[count], count = n, count + 1
    bids = sale.bids[:count]
    left = _draw_up(sale, bids, nats, place)
    while left:
        lot = lots[left - 1]
        w, n, first = lot.bidder, bidders[lot.bidder], lot.group * size
        hand, blocks = hands[n], min(size, subchannels - first)
        done = not hand.taken and (hand.elements > room.elements or room.devices >= most[1])
        if not done:
            left -= 1
            if blocks * board.block_w > room.watts:
                continue
            if not hand.taken:
                room.elements, room.devices = room.elements - hand.elements, room.devices + 1
            room.watts -= blocks * board.block_w
            hand.taken, hand.blocks = hand.taken + 1, hand.blocks + blocks
            hand.nats, place[lot.group] = hand.nats + lot.nats, hand.taken
            for c in range(first, first + blocks):
                board.owner[s, c] = n
            carried = hand.layers * carried_bits(board.curve, hand.nats, hand.blocks)
            if carried > hand.bits:
                if not hand.bits:
                    board.last_turn[n] = _latest(board.last_turn) + 1
                hand.bits, hand.kept = carried, hand.taken
            lacks = min(wanted[n], board.remaining[n]) - hand.bits > BIT_TOLERANCE
            done = not lacks or hand.taken >= most[0]
        if done:
            for g in range(len(place)):
                bids[w, g] = -math.inf
        elif board.turn_bits > 0:
            _bid(bids[w], ranks[n], nats[n], band, hand.bits / board.turn_bits)
        else:
            continue
        left = _line_up(lots[:left], w, bids, bidders, nats)


@lean_kernel
def _draw_up(sale: _Sale, bids: FloatArray, nats: FloatArray, place: IntArray) -> int:
    """List the free groups that have a bid, in the order of `_line_up`. How many they are."""
    highest, leader, merit, filled = sale.best[0], sale.best[1], sale.best[2], sale.best[3]
    groups = len(place)
    for g in range(groups):
        highest[g], leader[g] = -math.inf, -1
    for w in range(len(bids)):
        for g in range(groups):
            higher = (bids[w, g] > highest[g]) & (place[g] == 0)
            leader[g], highest[g] = (w, bids[w, g]) if higher else (leader[g], highest[g])
    unsold = 0
    for g in range(groups):
        good = nats[sale.bidders[int(leader[g])], g] if leader[g] >= 0 else 0.0
        merit[g], filled[g] = good / (1 + good) - leader[g], 0
        unsold += leader[g] < 0
    for g in range(groups - 1, -1, -1):
        if leader[g] >= 0:  # counting those that go later runs on vectors, as sorting would not
            later, bid, own, w = -unsold, highest[g], merit[g], int(leader[g])
            for other in range(groups):
                later += (highest[other] < bid) | (highest[other] == bid) & (merit[other] < own)
            lot = sale.lots[later + int(filled[later])]
            filled[later] += 1
            lot.group, lot.bidder, lot.bid, lot.nats = g, w, bid, nats[sale.bidders[w], g]
    return groups - unsold


@lean_kernel
def _bid(
    bids: FloatArray, ranks: FloatArray, nats: FloatArray, band: tuple[int, int], turns: float
) -> None:
    """A device's mean rank on each group; -inf where it can receive nothing.

    `band` is (blocks in a group, subchannels). Unless `turns` is NaN, ranks are whole turns, and
    the device has had so many in this slot.
    """
    (size, subchannels), last = band, len(ranks) - 1
    if len(ranks) == len(nats) == subchannels and math.isnan(turns):  # the usual case, vectorised
        for g in range(len(nats)):
            bids[g] = ranks[g] if nats[g] else -math.inf
        return
    for g in range(len(nats)):
        rank, blocks = 0.0, min(size, subchannels - g * size)
        share = 1 / blocks
        for c in range(g * size, g * size + blocks):
            rank += ranks[min(c, last)] * share
        if not math.isnan(turns):
            rank = np.ceil(rank - turns - 1e-6)
        bids[g] = rank if nats[g] else -math.inf


@lean_kernel
def _line_up(
    lots: Records, stale: int, bids: FloatArray, bidders: IntArray, nats: FloatArray
) -> int:
    """Find the highest bid anew where `stale` had it, and sort the lots so that the next to go is
    last: by bid, then the lower device, its better group, the lower group. How many have a bid."""
    count = 0
    for i in range(len(lots)):
        g, w, bid, good = lots[i].group, lots[i].bidder, lots[i].bid, lots[i].nats
        if w == stale:
            w, bid = -1, -math.inf
            for other in range(len(bids)):
                w = other if bids[other, g] > bid else w
                bid = bids[other, g] if bids[other, g] > bid else bid
            good = nats[bidders[w], g] if w >= 0 else 0.0
        if w < 0:
            continue
        j, count = count, count + 1
        while j and lots[j - 1].bid >= bid:
            ahead = lots[j - 1]
            if ahead.bid == bid and (ahead.bidder, good, ahead.group) > (w, ahead.nats, g):
                break
            lots[j] = ahead
            j -= 1
        lots[j].group, lots[j].bidder, lots[j].bid, lots[j].nats = g, w, bid, good
    return count


@lean_kernel
def _latest(turns: IntArray) -> int:
    latest = 0
    for n in range(len(turns)):
        latest = max(latest, turns[n])
    return latest
