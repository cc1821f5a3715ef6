"""Where each device stands as a frame starts: its channel, its queue and what waking it costs."""

import math
from typing import Any, NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE
from ltesim.radio.link import information
from ltesim.schedulers.energy.plan import habits
from ltesim.schedulers.energy.plan.blocks import Band
from ltesim.schedulers.energy.plan.power import concentrate

STANDING = np.dtype(
    [
        ("slot_bits", "f8"),  # of a whole slot; 0 if it cannot be served
        ("scale", "f8"),  # those over the slot's nats at equal power
        ("live_bits", "f8"),
        ("download_bits", "f8"),
        ("throughput_bps", "f8"),
        ("slot_j", "f8"),  # what a slot of receiving adds
        ("visit_j", "f8"),  # what being served in this frame adds to that; it may be a saving
        ("patience_s", "f8"),  # how long a picture that is yet to come could wait for a grant
        ("lateness", "f8"),  # the share of its time that a picture would have used, if put off
        ("weight", "f8"),  # of its most pressing picture
        ("due_bits", "f8"),  # to count in
        ("awake_until", "i8"),
        ("download_priority", "i8"),
        ("served", "?"),
        ("may_sleep", "?"),
        ("doomed", "?"),  # its first picture cannot be on time
    ],
    align=True,
)


class Known(NamedTuple):
    """A frame, as kernels read it."""

    now_s: float
    slot_s: float
    margin_s: float  # kept before a deadline for retransmissions
    max_power_w: float
    control_elements: float
    demand_bits: FloatArray
    throughput_bps: FloatArray
    buffer_s: FloatArray
    listening: BoolArray
    inactivity_slots: IntArray
    next_listen_s: FloatArray
    queue: Records
    queue_flow: IntArray
    expendable: BoolArray  # (queued,) B pictures
    flows: Records
    timers: Records
    profiles: Records
    resend_owner: IntArray
    resend_w: FloatArray


@kernel
def take_stock(known: Known, band: Band, seen: Records, standings: Records) -> None:
    """Fill in `standings` and `band.nats`, and add to what has been `seen`."""
    first_s = np.full(len(seen), known.now_s)
    for n, own in enumerate(standings):
        own.patience_s, own.awake_until, own.download_priority = math.inf, -1, 2**31
        own.throughput_bps = max(known.throughput_bps[n], 1.0)
        listens = False
        for slot in known.listening[n]:
            listens |= slot
        if listens and known.demand_bits[n] > BIT_TOLERANCE:
            _rate(band, n, own)
            habits.note_channel(seen[n], own.slot_bits, known.now_s)
    live_bits = np.zeros(len(known.flows))
    for row, picture in enumerate(known.queue):
        n = picture.device
        standings[n].live_bits += picture.bits
        live_bits[known.queue_flow[row]] += picture.bits
        if standings[n].slot_bits:
            habits.note_picture(seen[n], picture)
            first_s[n] = min(first_s[n], picture.arrival_s)
    for f, flow in enumerate(known.flows):
        own = standings[flow.device]
        own.patience_s = min(own.patience_s, flow.budget_s)
        if flow.bits > 0 and not live_bits[f]:
            own.download_priority = min(own.download_priority, flow.priority)
    for n, own in enumerate(standings):
        if own.slot_bits:
            _learn(known, n, own, seen[n], first_s[n])
            _price(known, n, own)


@kernel
def _rate(band: Band, n: int, own: Any) -> None:
    subchannels, size, nats = band.snr_per_w.shape[1], band.widths[0], 0.0
    for c in range(subchannels):
        block = information(band.curve, band.snr_per_w[n, c] * band.equal_w)
        band.nats[n, c // size] += block
        nats += block
    if band.curve.stepped and nats >= band.curve.thresholds[15] * subchannels:
        bits = band.layers[n] * band.curve.sizes[15, subchannels]
    else:
        owner, power = np.full(subchannels, n), np.full(subchannels, band.equal_w)
        bits = concentrate(band, n, math.inf, band.max_block_w, owner, power)
    if bits > BIT_TOLERANCE:
        own.slot_bits, own.scale = bits, bits / nats


@kernel
def _learn(known: Known, n: int, own: Any, habit: Any, first_s: float) -> None:
    timers, frame_s = known.timers[n], known.slot_s * known.listening.shape[1]
    rest_bits = known.demand_bits[n] - own.live_bits
    if rest_bits > BIT_TOLERANCE + 1e-12 * own.live_bits:
        own.download_bits, quiet_s = rest_bits, timers.long_cycle_s + 2 * frame_s
        habits.note_download(habit, rest_bits, known.buffer_s[n], quiet_s, known.now_s)
    habits.note_pause(habit, timers, known.profiles[n], first_s, own.download_bits > 0)
    sending_s = habit.largest_bits / habit.slot_bits * known.slot_s
    own.patience_s -= frame_s + known.margin_s + 2 * sending_s
    own.may_sleep = habits.may_sleep(habit, timers, own.patience_s, known.now_s)


@kernel
def _price(known: Known, n: int, own: Any) -> None:
    """Under DRX a visit ends the listening that is under way, and starts the short cycle.

    A device that may not sleep is never kept waiting, since only data keeps its timer running.
    """
    timers, profile, listening = known.timers[n], known.profiles[n], known.listening[n]
    own.slot_j = max(profile.receive_w - profile.rest_w, 0.0) * known.slot_s
    awake_w = profile.ping_w - profile.rest_w
    if not timers.long_cycle_s:
        own.visit_j = min(profile.wake_j, max(awake_w, 0.0) * known.slot_s * len(listening) / 2)
    elif own.may_sleep:
        awake_s = 0.0
        for slot in listening:
            awake_s += slot * known.slot_s
        own.visit_j = -awake_w * max(awake_s, timers.on_duration_s * listening[-1])
        if timers.short_span_s:
            more = timers.short_span_s * (1 / timers.short_cycle_s - 1 / timers.long_cycle_s)
            own.visit_j += more * (timers.on_duration_s * awake_w + profile.wake_j)
    else:
        own.visit_j = -math.inf
