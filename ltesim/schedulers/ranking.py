"""The base of schedulers that only rank devices. It does the allocating."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records
from ltesim.clock import THROUGHPUT_WINDOW_S
from ltesim.compiled import kernel
from ltesim.errors import AllocationError
from ltesim.frame.model import BIT_TOLERANCE, FREE, Allocation, Frame, frame_curve
from ltesim.frame.validation import keep_awake
from ltesim.radio.link import Curve, carried_bits, information
from ltesim.schedulers.base import Scheduler


@dataclass(eq=False)
class Slot:
    """Where things stand as a slot is about to be given out. Arrays are (devices,) unless said."""

    frame: Frame
    index: int
    rate_bps: FloatArray
    """(devices, subchannels) the rate of one block at equal power."""
    remaining_bits: FloatArray
    throughput_bps: FloatArray
    """The frame's average, brought up to this slot. At least 1, so it can be divided by."""
    last_turn: IntArray
    """Rises with each device served: the lowest has waited longest."""
    ready: BoolArray
    """Who has bits left, listens and can receive. Only their ranks count."""

    @property
    def delay_s(self) -> FloatArray:
        """The age at the slot's end of each device's first unsent picture; 0 without one."""
        return self._heads()[0]

    @property
    def budget_s(self) -> FloatArray:
        """The time from that picture's arrival to its deadline; inf without one."""
        return self._heads()[1]

    def _heads(self) -> tuple[FloatArray, FloatArray]:
        frame = self.frame
        end_s = frame.time_s + (self.index + 1) * frame.slot_s
        return _heads(frame.queue, frame.demand_bits - self.remaining_bits, end_s)


class RankingScheduler(Scheduler):
    """In each slot, each block goes at equal power to the device ranked highest on it.

    A device takes its best blocks first and stops once its demand is met. `group_blocks`
    neighbouring blocks go together, as LTE's resource block groups do.
    """

    group_blocks = 1
    _last_turn: IntArray = np.zeros(0, np.int64)

    def __init__(self, group_blocks: Annotated[int, Field(ge=1)] = 1) -> None:
        self.group_blocks = group_blocks

    @abstractmethod
    def rank(self, frame: Frame, slot: Slot) -> ArrayLike:
        """Higher goes first: shape (devices,), or (devices, subchannels) to rank block by block.

        A device ranked -inf gets nothing. Ties go to the lower device number.
        """

    def most_groups(self, frame: Frame, slot: Slot) -> int:
        """How many block groups one device may take in this slot."""
        return frame.subchannels

    def allocate(self, frame: Frame) -> Allocation:
        if len(self._last_turn) != frame.devices:
            self._last_turn = np.zeros(frame.devices, np.int64)
        allocation, curve, bits = Allocation.empty(frame), frame_curve(frame), frame.block_bits
        block_w = frame.max_power_w / frame.subchannels
        nats = _nats(curve, frame.gain, block_w / frame.noise_w)
        listens = frame.listening & bits.any(axis=1, keepdims=True)
        remaining, throughput = frame.demand_bits.copy(), np.maximum(frame.throughput_bps, 1)
        ready = (remaining > BIT_TOLERANCE) & listens[:, 0]
        slot = Slot(frame, 0, bits / frame.slot_s, remaining, throughput, self._last_turn, ready)
        anyone, ranks, most = bool(ready.any()), np.zeros((frame.devices, 1)), 0
        for slot.index in range(frame.slots):
            if anyone:
                ranks, most = self._ranks(frame, slot), self.most_groups(frame, slot)
            sent = _deal(
                curve, nats, ranks, ready, remaining, self.group_blocks, most,
                self._last_turn, allocation.owner[slot.index],
            )  # fmt: skip
            anyone = _move_on(
                sent, slot.index, frame.slot_s, frame.inactivity_slots,
                remaining, throughput, listens, ready,
            )  # fmt: skip
        allocation.power_w[allocation.owner != FREE] = block_w
        return allocation

    def _ranks(self, frame: Frame, slot: Slot) -> FloatArray:
        ranks = np.array(self.rank(frame, slot), dtype=np.float64, order="C")
        if ranks.shape not in (slot.ready.shape, frame.gain.shape, (frame.devices, 1)):
            raise AllocationError(
                f"rank returned shape {ranks.shape}, not (devices,) = {slot.ready.shape} or "
                f"(devices, subchannels) = {frame.gain.shape}.",
                "rank",
            )
        ranks = ranks.reshape(frame.devices, -1)
        if (device := _first_nan(ranks, slot.ready)) >= 0:
            raise AllocationError(
                f"rank returned NaN for device {device} in slot {slot.index}.", "rank"
            )
        return ranks


@kernel
def _nats(curve: Curve, gain: FloatArray, snr_per_gain: float) -> FloatArray:
    """Each block's information at equal power; 0 where that is too little for any MCS."""
    nats = np.empty(gain.shape)
    for n in range(gain.shape[0]):
        for c in range(gain.shape[1]):
            value = information(curve, gain[n, c] * snr_per_gain)
            nats[n, c] = value if value >= curve.thresholds[1] else 0.0
    return nats


@kernel
def _first_nan(ranks: FloatArray, ready: BoolArray) -> int:
    for n in range(len(ranks)):
        for value in ranks[n]:
            if math.isnan(value) and ready[n]:
                return n
    return -1


@kernel
def _deal(
    curve: Curve,
    nats: FloatArray,
    ranks: FloatArray,
    ready: BoolArray,
    remaining: FloatArray,
    size: int,
    most: int,
    last_turn: IntArray,
    owner: IntArray,
) -> FloatArray:
    """Give out one slot's groups of `size` blocks, the highest rank first. Each device's bits."""
    devices, subchannels = nats.shape
    bits, waiting = np.zeros(devices), np.flatnonzero(ready)
    groups = -(-subchannels // size) if len(waiting) else 0
    rank, quality = np.zeros((groups, len(waiting))), np.zeros((groups, len(waiting)))
    for c in range(subchannels):
        g, column = c // size, min(c, ranks.shape[1] - 1)
        share = 1 / min(size, subchannels - g * size)
        for w, n in enumerate(waiting):
            rank[g, w] += ranks[n, column] * share
            quality[g, w] += nats[n, c]
    for g, w in np.ndindex(rank.shape):
        if quality[g, w] == 0:
            rank[g, w] = -math.inf
    leader = np.array([np.argmax(rank[g]) for g in range(groups)], dtype=np.int64)
    total, blocks = np.zeros(devices), np.zeros(devices, np.int64)
    taken, kept = np.zeros(devices, np.int64), np.zeros(devices, np.int64)
    place = np.zeros(subchannels, np.int64)  # which of its owner's groups a block is in
    for _ in range(groups):
        best, claim = -1, (-math.inf, 0, 0.0)
        for g in range(groups):
            w = leader[g]
            if w >= 0 and (rank[g, w], -w, quality[g, w]) > claim:
                best, claim = g, (rank[g, w], -w, quality[g, w])
        if claim[0] == -math.inf:
            break
        w, leader[best] = leader[best], -1
        n = waiting[w]
        taken[n] += 1
        for c in range(best * size, min((best + 1) * size, subchannels)):
            owner[c], place[c] = n, taken[n]
            blocks[n] += 1
        total[n] += quality[best, w]
        carried = carried_bits(curve, total[n], blocks[n])
        if carried > bits[n]:
            if not bits[n]:
                last_turn[n] = last_turn.max() + 1
            bits[n], kept[n] = carried, taken[n]
        if remaining[n] - bits[n] <= BIT_TOLERANCE or taken[n] >= most:
            for g in range(groups):
                rank[g, w] = -math.inf
                if leader[g] == w:
                    leader[g] = np.argmax(rank[g])
    for c in range(subchannels):
        if owner[c] != FREE and place[c] > kept[owner[c]]:  # it only lowered the MCS
            owner[c] = FREE
    return bits


@kernel
def _move_on(
    bits: FloatArray,
    s: int,
    slot_s: float,
    inactivity: IntArray,
    remaining: FloatArray,
    throughput: FloatArray,
    listens: BoolArray,
    ready: BoolArray,
) -> bool:
    """Bring the standings from slot `s` to the next. Whether anyone is ready in it."""
    weight = -math.expm1(-slot_s / THROUGHPUT_WINDOW_S)
    for n in range(len(bits)):
        sent = min(bits[n], remaining[n])
        remaining[n] -= sent
        throughput[n] = max(throughput[n] + weight * (sent / slot_s - throughput[n]), 1.0)
        if bits[n]:
            keep_awake(listens[n], s, inactivity[n])
        ready[n] = remaining[n] > BIT_TOLERANCE and s + 1 < listens.shape[1] and listens[n, s + 1]
    return bool(ready.any())


@kernel
def _heads(queue: Records, sent: FloatArray, now_s: float) -> tuple[FloatArray, FloatArray]:
    delay, budget = np.zeros(len(sent)), np.full(len(sent), math.inf)
    for picture in queue:
        n = picture["device"]
        sent[n] -= picture["bits"]
        if sent[n] < -BIT_TOLERANCE and budget[n] == math.inf:
            delay[n] = now_s - picture["arrival_s"]
            budget[n] = picture["deadline_s"] - picture["arrival_s"]
    return delay, budget
