"""Lays a planned frame out again within the station's limits, for schedulers that plan without.

Who gets how much in which slot is kept as far as it fits, and the rest is carried to later slots.
Bits are those of one layer throughout: see `per_layer`.
"""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, read_only
from ltesim.compiled import kernel
from ltesim.frame.evaluation import slot_bits
from ltesim.frame.limits import UNLIMITED
from ltesim.frame.model import (
    BIT_TOLERANCE,
    FREE,
    Allocation,
    Frame,
    context_of,
    frame_curve,
    trusted_frame,
)
from ltesim.frame.validation import keep_awake
from ltesim.frame.waterfilling import best_first
from ltesim.schedulers.granting import RESENT, Band, grant, spread


class _Plan(NamedTuple):
    bits: FloatArray  # (devices, slots)
    blocks: IntArray  # (devices, slots)
    watts: FloatArray  # (devices, slots)
    total: FloatArray  # (devices,) the bits of the frame that are of use
    lately: FloatArray  # (devices,) throughput, from 0 to under 1
    listens: BoolArray
    inactivity: IntArray
    elements: IntArray
    control_elements: float
    resend_owner: IntArray
    resend_w: FloatArray


def altered(frame: Frame, **fields: object) -> Frame:
    """A frame with other fields, which are known to be valid and read-only."""
    kept = {name: value for name, value in vars(frame).items() if name != "block_bits"}
    return trusted_frame(kept | fields)


def per_layer(frame: Frame) -> Frame:
    """The same problem with one layer each: a device with two needs half of its bits on it."""
    if 2 not in frame.layers.tolist():
        return frame
    return altered(
        frame,
        demand_bits=read_only(frame.demand_bits / frame.layers),
        throughput_bps=read_only(frame.throughput_bps / frame.layers),
        _context=context_of(frame)._replace(layers=read_only(np.ones_like(frame.layers))),
    )


def fullest_slots(frame: Frame) -> FloatArray:
    """(devices,) what a slot of its own carries on one layer within the limits; 0 if unwanted."""
    return _fullest(_band(frame), (frame.demand_bits > BIT_TOLERANCE) & frame.listening.any(axis=1))


def reachable(frame: Frame) -> Frame:
    """The frame without the demand of devices that the limits put out of reach."""
    if frame.limits == UNLIMITED:
        return frame
    return altered(frame, demand_bits=read_only(frame.demand_bits * (fullest_slots(frame) > 0)))


def fitted(
    frame: Frame, planned: Allocation, *, least_power: bool = False, padding: bool = False
) -> Allocation:
    """An allocation within the frame's limits, and around its retransmissions, that follows a plan.

    With `least_power`, grants get no more power than their bits need. With `padding`, planned bits
    beyond the demand are kept too.
    """
    if frame.limits == UNLIMITED or not frame.devices:
        return planned
    owner, known = planned.owner, context_of(frame)
    bits, blocks = slot_bits(frame_curve(frame), frame.gain, frame.noise_w, owner, planned.power_w)
    cells = ((owner + 1) * frame.slots + np.arange(frame.slots)[:, None]).ravel()
    watts = np.bincount(cells, planned.power_w.ravel(), bits.size + frame.slots)[frame.slots :]
    plan = _Plan(
        bits=bits,
        blocks=blocks,
        watts=watts.astype(np.float64).reshape(bits.shape),
        total=np.minimum(
            bits.sum(axis=1), math.inf if padding else frame.demand_bits / frame.layers
        ),
        lately=frame.throughput_bps / (2 * frame.throughput_bps.max() + 1),
        listens=frame.listening.copy(),
        inactivity=frame.inactivity_slots,
        elements=known.grant_elements,
        control_elements=float(frame.limits.control_elements),
        resend_owner=known.resend_owner,
        resend_w=known.resend_w,
    )
    allocation = Allocation.empty(frame)
    _lay_out(_band(frame), plan, least_power, allocation.owner, allocation.power_w)
    return allocation


def _band(frame: Frame) -> Band:
    size = frame.limits.group_blocks
    quality = np.add.reduceat(frame.gain, np.arange(0, frame.subchannels, size), axis=1)
    strength, cap_w = frame.gain / frame.noise_w, float(frame.limits.max_block_w)
    return Band(frame_curve(frame), strength, quality, size, frame.max_power_w, cap_w)


@kernel
def _fullest(band: Band, wanted: BoolArray) -> FloatArray:
    bits, subchannels = np.zeros(len(wanted)), band.strength.shape[1]
    for n in range(len(wanted)):
        if wanted[n]:
            owner, power = np.full(subchannels, FREE), np.zeros(subchannels)
            bits[n] = grant(band, n, math.inf, 1.0, owner, power)
    return bits


@kernel
def _lay_out(
    band: Band, plan: _Plan, least_power: bool, owners: IntArray, powers: FloatArray
) -> None:
    devices, slots = plan.bits.shape
    due, sent, passed = np.zeros(devices), np.zeros(devices), np.zeros(devices)
    crowded = False  # whether the plan has had more grants in a slot than fit
    for s in range(slots):
        owner, power, room = owners[s], powers[s], plan.control_elements
        claim, got, planned_w = np.zeros(devices), np.zeros(devices), 0.0
        for n in range(devices):
            due[n] = min(due[n] + plan.bits[n, s], plan.total[n])
            claim[n] = _claim(plan, n, s, passed[n]) if due[n] - sent[n] > BIT_TOLERANCE else 0.0
        for c in range(len(owner)):
            n = plan.resend_owner[s, c]
            if n != FREE:
                room -= plan.elements[n] * (claim[n] >= 0)
                owner[c], power[c], claim[n] = RESENT, plan.resend_w[s, c], -1.0
        for n in range(devices):
            planned_w += plan.watts[n, s] * (claim[n] > 0)
        order = best_first(claim)
        for n in order:
            if claim[n] <= 0:
                break
            share = plan.watts[n, s] / planned_w if 0 < plan.watts[n, s] < planned_w else 1.0
            planned_w -= plan.watts[n, s]
            if plan.elements[n] <= room:
                got[n] = grant(band, n, due[n] - sent[n], share, owner, power)
                room -= plan.elements[n] * (got[n] > 0)
            passed[n] = 0 if got[n] else passed[n] + 1
            crowded |= not got[n] and plan.bits[n, s] > 0
        for n in order:  # where grants are short, one that is made spares later ones
            if crowded and 0 < got[n] < plan.total[n] - sent[n]:
                got[n] = grant(band, n, plan.total[n] - sent[n], 1.0, owner, power)
        for n in order:
            if got[n]:
                got[n] = min(got[n], plan.total[n] - sent[n])
                if least_power:
                    if not crowded:
                        got[n] = min(got[n], due[n] - sent[n])
                    spread(band, n, got[n], plan.blocks[n, s], owner, power)
                sent[n] += got[n]
                keep_awake(plan.listens[n], s, plan.inactivity[n])
        for c in range(len(owner)):
            if owner[c] == RESENT:
                owner[c], power[c] = FREE, 0.0


@kernel
def _claim(plan: _Plan, n: int, s: int, passed: float) -> float:
    """The slot's own devices come first, then those with bits carried over and no slot to come.

    Within each, first those passed over most often, then those that had least lately.
    """
    slots = plan.bits.shape[1]
    if not plan.listens[n, s]:
        return 0.0
    if plan.bits[n, s] > 0:
        return float(slots + 1 + passed - plan.lately[n])
    for later in range(s + 1, slots):
        if plan.bits[n, later] > 0 and plan.listens[n, later]:
            return 0.0
    return float(1 + passed - plan.lately[n])
