"""A frame on the LTE link. In each subframe all stations transmit, and then devices decode."""

from typing import Any, NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records
from ltesim.clock import SLOTS_PER_MS
from ltesim.compiled import kernel
from ltesim.power.drx import Heard, Trail, listens, receive
from ltesim.radio.field import Field, gains
from ltesim.radio.harq import Harq, decode, give_up
from ltesim.radio.link import Curve, cqi_of, information
from ltesim.radio.lte import ROUND_TRIP
from ltesim.sim.air.grants import GRANT, Orders, last_slots


class Air(NamedTuple):
    curve: Curve
    harq: Harq
    limit_w: FloatArray  # (cells,)
    radios: Records
    trail: Trail


@kernel
def transmit(orders: Orders, air: Air, field: Field, luck: FloatArray, sure: BoolArray) -> Records:
    """`luck` holds a uniform number for each block. `orders` become what really went out."""
    cells, subframes, subchannels = orders.owner.shape
    harq, devices = air.harq, len(air.radios)
    grants, count = np.empty(cells * subframes * min(subchannels, devices), GRANT), 0
    unsent, last, served = orders.demand.copy(), last_slots(orders), np.full(devices, -1)
    kept_awake = np.full(devices, -1)
    for s in range(subframes):
        now = orders.start + s * SLOTS_PER_MS
        turn = now // SLOTS_PER_MS % ROUND_TRIP
        for cell in range(cells):
            _lay_out(orders, air, field.noise_w, cell, s, sure[:, s] | (s <= kept_awake))
        for cell in range(cells):
            owner, power = orders.owner[cell, s], orders.power_w[cell, s]
            for c, n in enumerate(owner):
                if n >= 0 and served[n] < s:
                    served[n], grant, count = s, grants[count], count + 1
                    grant.start, grant.cell, grant.device = now, cell, n
                    process = harq.processes[turn, n]
                    grant.number, grant.bits, grant.payload = process.tries + 1, 0.0, 0.0
                    if not process.tries:
                        nats, blocks = held(
                            air.curve, orders.gain[n], field.noise_w, owner, power, n
                        )
                        process.blocks, process.layers = blocks, orders.layers[n]
                        process.command = s == last[n]
                        _encode(air.curve, process, grant, nats, unsent[n])
                        unsent[n] -= grant.payload
                        kept_awake[n] = s + air.radios[n].inactivity // SLOTS_PER_MS
                    heard = _decode(harq, field, process, grant, (owner, power), luck[cell, s, c])
                    receive(air.radios[n], heard, air.trail)
                again = n >= 0 and harq.processes[turn, n].tries > 0
                harq.owner[cell, turn, c], harq.power[cell, turn, c] = n if again else -1, power[c]
    return grants[:count]


@kernel
def held(
    curve: Curve, gain: FloatArray, noise_w: float, owner: IntArray, power: FloatArray, n: int
) -> tuple[float, int]:
    """The information of a device's blocks in a subframe, and how many they are."""
    nats, blocks = 0.0, 0
    for c in range(len(owner)):
        if owner[c] == n:
            nats += information(curve, gain[c] * power[c] / noise_w)
            blocks += 1
    return nats, blocks


@kernel
def _encode(curve: Curve, process: Any, grant: Any, nats: float, unsent: float) -> None:
    """The report gives the highest MCS. A lower one that holds all the data replaces padding."""
    cqi, sizes = cqi_of(curve, nats, process.blocks), curve.sizes[:, process.blocks]
    while cqi > 1 and process.layers * sizes[cqi - 1] >= unsent:
        cqi -= 1
    process.cqi, process.sent, process.heard = cqi, grant.start // SLOTS_PER_MS, 0.0
    process.undecoded[0], process.undecoded[1] = 1, process.layers - 1
    grant.bits = process.layers * sizes[cqi]
    grant.payload = min(grant.bits, unsent)


@kernel
def _decode(
    harq: Harq,
    field: Field,
    process: Any,
    grant: Any,
    sent: tuple[IntArray, FloatArray],
    luck: float,
) -> Heard:
    (owner, power), n, now = sent, grant.device, grant.start
    grant.blocks, grant.layers, grant.cqi = process.blocks, process.layers, process.cqi
    grant.tried, grant.failed = process.undecoded[0] + process.undecoded[1], 0
    grant.power_w = 0.0
    for c in range(len(owner)):
        grant.power_w += power[c] * (owner[c] == n)
    command = process.command and process.cqi > 0
    if process.cqi:  # or else the device was woken for blocks that carry nothing
        nats = 0.0
        for gain in gains(field, n, now, process.layers):
            nats += held(harq.decoder, gain, field.noise_w, owner, power, n)[0]
        symbols = process.blocks * process.layers
        grant.failed = decode(harq, process, nats / symbols, now // SLOTS_PER_MS, luck)
    return Heard(
        now, now + SLOTS_PER_MS, grant.number == 1, grant.failed > 0, command, grant.payload
    )


@kernel
def _lay_out(orders: Orders, air: Air, noise_w: float, cell: int, s: int, sure: BoolArray) -> None:
    """Put any retransmissions into a subframe, and scale the rest down to the power limit."""
    now, harq = orders.start + s * SLOTS_PER_MS, air.harq
    turn, limit_w = now // SLOTS_PER_MS % ROUND_TRIP, air.limit_w[cell]
    owner, power = orders.owner[cell, s], orders.power_w[cell, s]
    again, again_w = harq.owner[cell, turn], harq.power[cell, turn]
    taken_w, planned_w = 0.0, 0.0
    for c, n in enumerate(again):
        if n >= 0 and not listens(air.radios[n], now, air.trail):
            give_up(harq.fate, harq.processes[turn, n])
            again[c] = -1
    for c, n in enumerate(owner):
        if n >= 0 and (harq.processes[turn, n].tries or not sure[n]):
            owner[c], power[c] = -1, 0.0  # busy, or asleep since its grant was displaced
        if again[c] >= 0:
            taken_w += again_w[c]
        else:
            planned_w += power[c]
    if not taken_w:
        return
    squeezed = planned_w > 0 and taken_w + planned_w > limit_w * (1 + 1e-9)
    for c in range(len(owner)):
        if again[c] >= 0:
            owner[c], power[c] = again[c], again_w[c]
        elif squeezed:
            power[c] *= max(limit_w - taken_w, 0.0) / planned_w
    for n in owner:
        if n >= 0 and not harq.processes[turn, n].tries:
            nats, blocks = held(air.curve, orders.gain[n], noise_w, owner, power, n)
            for c in range(len(owner) if cqi_of(air.curve, nats, blocks) == 0 else 0):
                if owner[c] == n:
                    owner[c], power[c] = -1, 0.0
