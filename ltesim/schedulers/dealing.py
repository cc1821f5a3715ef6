"""Deals a slot's blocks by rank, within the frame's limits."""

import math

import numpy as np

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE
from ltesim.schedulers.board import Board, close_slot, slot_size

_LOT = np.dtype([("group", "i8"), ("bidder", "i8"), ("bid", "f8"), ("nats", "f8")])
"""A free group, and its highest bidder."""


@kernel
def deal(
    board: Board, s: int, ranks: FloatArray, wanted: FloatArray, most: tuple[int, int], last: bool
) -> int:
    """Give out slot `s` by rank, until devices hold `wanted` bits of it. `most` is (groups for a
    device, devices). Returns the slot to deal next, which is a later one after the `last` round;
    or -1 - device for a rank that is NaN."""
    hands, nats, place, room = board.hands, board.nats, board.place, board.rooms[s]
    size, groups, subchannels = board.size, len(place), board.owner.shape[1]
    bidders, count = np.empty(len(hands), np.int64), 0
    for n in range(len(hands)):
        if board.ready[n]:
            faults = 0
            for column in range(ranks.shape[1]):
                faults += math.isnan(ranks[n, column])
            if faults:
                return -1 - n
            lacks = min(wanted[n], board.remaining[n]) - hands[n].bits > BIT_TOLERANCE
            if lacks and hands[n].taken < max(most[0], 1):
                bidders[count], count = n, count + 1
    bids, band = np.empty((count, groups)), (size, subchannels)
    leader, highest = np.full(groups, -1), np.full(groups, -math.inf)
    for w in range(count):
        n = bidders[w]
        _bid(bids[w], ranks[n], nats[n], band, hands[n].bits / board.turn_bits)
        for g in range(groups):
            higher = bids[w, g] > highest[g]
            leader[g], highest[g] = (w, bids[w, g]) if higher else (leader[g], highest[g])
    lots, filled = np.empty(groups, _LOT), np.zeros(groups, np.int64)
    for g in range(groups):  # placing them by counting lower bids leaves only ties to sort
        lower = 0
        for other in range(groups):
            lower += highest[other] < highest[g]
        lot, filled[lower] = lots[lower + filled[lower]], filled[lower] + 1
        lot.group, lot.bidder, lot.bid = g, leader[g] if place[g] == 0 else -1, highest[g]
        lot.nats = nats[bidders[leader[g]], g] if leader[g] >= 0 else 0.0
    left = _line_up(lots, len(bidders), bids, bidders, nats)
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
            carried = hand.layers * slot_size(board.curve, hand.nats, hand.blocks)
            if carried > hand.bits:
                if not hand.bits:
                    board.last_turn[n] = _latest(board.last_turn) + 1
                hand.bits, hand.kept = carried, hand.taken
            lacks = min(wanted[n], board.remaining[n]) - hand.bits > BIT_TOLERANCE
            done = not lacks or hand.taken >= most[0]
        if done:
            for g in range(groups):
                bids[w, g] = -math.inf
        elif board.turn_bits > 0:
            _bid(bids[w], ranks[n], nats[n], band, hand.bits / board.turn_bits)
        else:
            continue
        left = _line_up(lots[:left], w, bids, bidders, nats)
    return close_slot(board, s) if last else s


@kernel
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


@kernel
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


@kernel
def _latest(turns: IntArray) -> int:
    latest = 0
    for n in range(len(turns)):
        latest = max(latest, turns[n])
    return latest
