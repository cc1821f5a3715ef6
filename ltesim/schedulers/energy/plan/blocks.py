"""Gives out one slot: which devices are worth waking, their blocks, and the power on each."""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.frame.waterfilling import best_first
from ltesim.radio.link import Curve, carried_bits

BID = np.dtype(
    [
        ("bits", "f8"),  # how many it wants; 0 if it does not bid
        ("worth", "f8"),  # of each
        ("cost", "f8"),  # of waking it, in the same unit
        ("scale", "f8"),  # the bits that it expects of a nat
        ("nats", "f8"),  # what it holds, at equal power
        ("blocks", "i8"),
    ]
)
"""A device's claim on a slot."""

_LEAST_GAIN = 0.01
"""A device that takes blocks from others must add this share to their worth."""
_SPARE = 3
"""A grant may grow to this many times its data, for a lower MCS that seldom fails."""


class Band(NamedTuple):
    """A frame's subchannels, in the groups that are given out whole."""

    curve: Curve
    snr_per_w: FloatArray  # (devices, subchannels)
    nats: FloatArray  # (devices, groups) at equal power
    widths: IntArray  # (groups,) blocks
    layers: IntArray
    elements: IntArray
    equal_w: float
    max_block_w: float


class Deal(NamedTuple):
    """A slot as it is being given out."""

    bids: Records
    holder: IntArray  # (groups,)
    price: FloatArray  # (groups,) what each is worth to its holder; inf if it cannot be had
    room: FloatArray  # (1,) control elements
    budget_w: FloatArray  # (1,)


@kernel
def auction(band: Band, deal: Deal) -> bool:
    """Admit the device that adds most to the slot's worth, until none repays its waking.

    The first is admitted in any case. Returns whether there was one.
    """
    bids, price, first = deal.bids, deal.price, True
    done = np.zeros(len(bids), np.bool_)
    while True:
        best, most = FREE, -math.inf if first else 0.0
        for n in range(len(bids)):
            bid, nats = bids[n], band.nats[n]
            if done[n] or bid.bits <= 0 or (not bid.blocks and band.elements[n] > deal.room[0]):
                continue
            per_nat, won, paid = bid.worth * bid.scale, 0.0, 0.0
            for g in range(len(price)):
                if per_nat * nats[g] > price[g]:
                    won += nats[g]
                    paid += price[g]
            done[n] = won == 0
            if won > 0:
                used = min(bid.bits / (bid.scale * won), 1.0)
                gain = used * (per_nat * won - paid * (1 + _LEAST_GAIN))
                gain -= bid.cost * (bid.blocks == 0)
                if gain > most:
                    best, most = n, gain
        if best == FREE:
            return not first
        _take(band, deal, best)
        done[best], first = True, False


@kernel
def _take(band: Band, deal: Deal, n: int) -> None:
    """Give a device the groups on which it outbids their holders most, until it has enough."""
    bid, nats = deal.bids[n], band.nats[n]
    lead = np.empty(len(nats))
    for g in range(len(nats)):
        lead[g] = bid.worth * bid.scale * nats[g] - deal.price[g]
    for g in best_first(lead):
        if lead[g] <= 0 or _enough(band, deal, n) or bid.scale * bid.nats > _SPARE * bid.bits:
            return
        hand(band, deal, g, n)


@kernel
def hand(band: Band, deal: Deal, g: int, n: int) -> None:
    """Move a group to a device."""
    if deal.holder[g] != FREE:
        old = deal.holder[g]
        deal.bids[old].nats -= band.nats[old, g]
        deal.bids[old].blocks -= band.widths[g]
        deal.room[0] += band.elements[old] * (deal.bids[old].blocks == 0)
    bid = deal.bids[n]
    deal.room[0] -= band.elements[n] * (bid.blocks == 0)
    bid.nats += band.nats[n, g]
    bid.blocks += band.widths[g]
    deal.holder[g], deal.price[g] = n, bid.worth * bid.scale * band.nats[n, g]


@kernel
def _enough(band: Band, deal: Deal, n: int) -> bool:
    bid = deal.bids[n]
    bits = band.layers[n] * carried_bits(band.curve, bid.nats, bid.blocks)
    return bool(bits > 0 and bits >= bid.bits - BIT_TOLERANCE)


@kernel
def squeeze_in(band: Band, deal: Deal, n: int) -> None:
    """Give a device its best group that is free or that another can spare, to keep it awake."""
    best, most = -1, 0.0
    for g, holder in enumerate(deal.holder):
        free = holder == FREE and deal.price[g] == 0
        spare = holder != FREE and deal.bids[holder].blocks > band.widths[g]
        if (free or spare) and band.nats[n, g] * (1 + free) > most:
            best, most = g, band.nats[n, g] * (1 + free)
    if best >= 0 and band.elements[n] <= deal.room[0]:
        hand(band, deal, best, n)


@kernel
def hand_out_the_rest(band: Band, deal: Deal, fallible: bool) -> None:
    """Free groups go to those who are awake anyway: for their data, and then against errors."""
    awake = [n for n in range(len(deal.bids)) if deal.bids[n].blocks]
    for g in range(len(deal.holder)):
        if deal.holder[g] != FREE or deal.price[g] > 0:
            continue
        best, least = FREE, _SPARE if fallible else 0.0
        for n in awake:
            bid, nats, width = deal.bids[n], band.nats[n, g], band.widths[g]
            wider = band.layers[n] * carried_bits(band.curve, bid.nats + nats, bid.blocks + width)
            cover = bid.scale * bid.nats / bid.bits
            if not _enough(band, deal, n):
                cover = -nats
            elif 2 * nats * bid.blocks < bid.nats * width or bid.bits > wider:
                continue
            if nats > 0 and cover < least:
                best, least = n, cover
        if best != FREE:
            hand(band, deal, g, best)
