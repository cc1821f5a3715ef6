"""A frame while the ranking base gives it out: how it starts, and moves from slot to slot."""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records
from ltesim.clock import THROUGHPUT_WINDOW_S
from ltesim.compiled import kernel, lean_kernel, pinned
from ltesim.frame.model import BIT_TOLERANCE, FREE, Frame, context_of, frame_curve
from ltesim.frame.validation import POWER_ROOM, keep_awake
from ltesim.radio.link import Curve, carried_bits, information

_HAND = np.dtype(
    [("nats", "f8"), ("bits", "f8"), ("sent", "f8")]
    + [(name, "i8") for name in ("layers", "elements", "inactivity", "blocks", "taken", "kept")]
)
"""A device, and what it holds of the slot: of the groups `taken`, the first `kept` carry `bits`."""

_ROOM = np.dtype([("elements", "f8"), ("watts", "f8"), ("devices", "i8")])
"""What is left of a slot's control channel and power, and how many devices it serves."""


class Board(NamedTuple):
    """A frame while it is being given out."""

    curve: Curve
    size: int  # blocks in a group
    block_w: float
    slot_s: float
    turn_bits: float  # NaN where ranks stand for the whole slot
    nats: FloatArray  # (devices, groups) of the blocks that are good enough for any MCS
    listens: BoolArray  # (devices, slots)
    hands: Records  # (devices,)
    remaining: FloatArray
    throughput: FloatArray
    last_turn: IntArray
    ready: BoolArray
    rooms: Records  # (slots,)
    owner: IntArray  # (slots, subchannels)
    power: FloatArray
    resend_owner: IntArray
    place: IntArray  # (groups,) which of its owner's groups each is; 0 if free, -1 if barred


def set_up(
    frame: Frame, size: int, turn_bits: float, last_turn: IntArray
) -> tuple[Board, FloatArray, int]:
    """A frame's board, each block's rate, and the first slot in which anyone is ready."""
    known, (devices, subchannels) = context_of(frame), frame.gain.shape
    groups, grid, limits = -(-subchannels // size), (frame.slots, subchannels), known.limits
    board = Board(
        curve=frame_curve(frame),
        size=int(size),
        block_w=float(min(frame.max_power_w / subchannels, limits.max_block_w)),
        slot_s=float(frame.slot_s),
        turn_bits=turn_bits,
        nats=np.zeros((devices, groups)),
        listens=frame.listening.copy(),
        hands=np.zeros(devices, _HAND),
        remaining=frame.demand_bits.copy(),
        throughput=np.maximum(frame.throughput_bps, 1.0),
        last_turn=last_turn,
        ready=np.zeros(devices, np.bool_),
        rooms=np.zeros(frame.slots, _ROOM),
        owner=np.empty(grid, np.int64),
        power=np.zeros(grid),
        resend_owner=np.ascontiguousarray(known.resend_owner, np.int64),
        place=np.zeros(groups, np.int64),
    )
    hands, rooms = board.hands, board.rooms
    hands["layers"], hands["elements"] = known.layers, known.grant_elements
    hands["inactivity"] = frame.inactivity_slots
    rooms["elements"], rooms["watts"] = limits.control_elements, frame.max_power_w * POWER_ROOM
    rate_bps = np.multiply(frame.gain, board.block_w / frame.noise_w, order="C")
    return board, rate_bps, _fill(board, rate_bps, np.array(known.resend_w, np.float64, order="C"))


@pinned
@kernel
def _fill(board: Board, rate_bps: FloatArray, resend_w: FloatArray) -> int:
    """`rate_bps` comes with each block's SNR, and is left with its rate."""
    curve, (devices, subchannels) = board.curve, rate_bps.shape
    enough = curve.gap * math.exp(curve.cap)  # more SNR adds nothing
    for n in range(devices):
        rates, held, layers = rate_bps[n], board.nats[n], board.hands[n].layers
        heard, snr, nats, bits, rate, g, end = False, 0.0, 0.0, 0.0, 0.0, 0, board.size
        for c in range(subchannels):
            if min(rates[c], enough) != snr:  # neighbouring blocks are often alike
                snr = min(rates[c], enough)
                nats = information(curve, snr)
                carried = carried_bits(curve, nats * subchannels, subchannels)
                if carried != bits:
                    bits, rate = carried, layers * carried / subchannels / board.slot_s
                    heard |= rate > 0
            rates[c] = rate
            if c == end:
                g, end = g + 1, end + board.size
            if nats > 0 and nats >= curve.thresholds[1]:
                held[g] += nats
        for s in range(0 if heard else len(board.rooms)):
            board.listens[n, s] = False
    resent_in = np.full(devices, -1)
    for s in range(len(board.rooms)):
        room = board.rooms[s]
        for c in range(subchannels):
            n, board.owner[s, c] = board.resend_owner[s, c], FREE
            if n != FREE:
                room.watts -= resend_w[s, c]
                room.elements -= board.hands[n].elements * (resent_in[n] != s)
                resent_in[n] = s
    return _open(board, 0)


@lean_kernel
def close_slot(board: Board, s: int) -> int:
    """Settle a slot that has been dealt, and open the next."""
    hands, owner = board.hands, board.owner
    for g in range(len(board.place)):
        for c in range(g * board.size, min((g + 1) * board.size, owner.shape[1])):
            if board.place[g] > 0 and board.place[g] <= hands[owner[s, c]].kept:
                board.power[s, c] = board.block_w
            else:  # free, or it only lowered the MCS
                owner[s, c] = FREE
    for n in range(len(hands)):
        hand = hands[n]
        hand.sent = min(hand.bits, board.remaining[n])
        board.remaining[n] -= hand.sent
        if hand.bits:
            keep_awake(board.listens[n], s, hand.inactivity)
        hand.nats, hand.bits, hand.blocks, hand.taken, hand.kept = 0.0, 0.0, 0, 0, 0
    return _open(board, s + 1)


@lean_kernel
def _open(board: Board, first: int) -> int:
    """Bring the standings up to the first slot from `first` on in which anyone is ready."""
    weight, ready = -math.expm1(-board.slot_s / THROUGHPUT_WINDOW_S), board.ready
    for s in range(first, len(board.rooms)):
        count = 0
        for n in range(len(ready)):
            if s:
                rate, mean = board.hands[n].sent * (s == first) / board.slot_s, board.throughput[n]
                board.throughput[n] = max(mean + weight * (rate - mean), 1.0)
            ready[n] = board.remaining[n] > BIT_TOLERANCE and board.listens[n, s]
            count += ready[n]
        for g in range(len(board.place) if count else 0):
            board.place[g] = 0
        for c in range(board.owner.shape[1] if count else 0):
            n = board.resend_owner[s, c]
            if n != FREE:
                count -= ready[n]
                board.place[c // board.size], ready[n] = -1, False
        if count:
            return s
    return len(board.rooms)
