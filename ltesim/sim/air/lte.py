"""A frame on the LTE link. In each subframe all stations transmit, and then devices decode."""

from typing import Any

import numpy as np

from ltesim.arrays import FloatArray, Records
from ltesim.clock import SLOTS_PER_MS
from ltesim.compiled import kernel
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.power.drx import Heard, receive
from ltesim.radio.field import Field, gains, noise_rise
from ltesim.radio.harq import Harq, decode
from ltesim.radio.link import Curve, cqi_of
from ltesim.radio.lte import ROUND_TRIP
from ltesim.sim.air.grants import GRANT, Orders, last_slots, note_sent
from ltesim.sim.air.layout import PROGRESS, Air, Subframe, held, lay_out


@kernel
def transmit(orders: Orders, air: Air, field: Field, luck: FloatArray) -> Records:
    """`luck` holds a uniform number for each block. `orders` become what really went out."""
    cells, subframes, subchannels = orders.owner.shape
    harq, devices = air.harq, len(air.radios)
    grants, count = np.empty(cells * subframes * min(subchannels, devices), GRANT), 0
    last, served, owing = last_slots(orders), np.full(devices, -1), np.zeros(cells, np.bool_)
    progress: Records = np.empty(devices, PROGRESS)
    for n, own in enumerate(progress):
        own.unsent, own.owed, own.block_w, own.seen = orders.demand[n], 0.0, 0.0, -1
    for s in range(subframes):
        now = orders.start + s * SLOTS_PER_MS
        turn = now // SLOTS_PER_MS % ROUND_TRIP
        processes = harq.processes[turn]
        for cell in range(cells):
            sub = Subframe(cell, now, orders.owner[cell, s], orders.power_w[cell, s], processes)
            owing[cell] = lay_out(orders, air, sub, progress, owing[cell])
        note_sent(field, orders, s)
        for cell in range(cells):
            sub = Subframe(cell, now, orders.owner[cell, s], orders.power_w[cell, s], processes)
            for c, n in enumerate(sub.owner):
                if n != FREE and served[n] < s:
                    grant, process, own = grants[count], processes[n], progress[n]
                    served[n], count = s, count + 1
                    grant.start, grant.cell, grant.device = now, cell, n
                    grant.number, grant.bits, grant.payload = process.tries + 1, 0.0, 0.0
                    if not process.tries:
                        nats, process.blocks = held(air.curve, orders.gain[n], air.noise_w, sub, n)
                        process.layers = orders.layers[n]
                        process.command = 0 <= last[n] <= s and own.owed <= BIT_TOLERANCE
                        _encode(air.curve, process, grant, nats, own.unsent)
                        own.unsent -= grant.payload
                    heard = _decode(harq, field, sub, grant, luck[cell, s, c])
                    receive(air.radios[n], heard, air.trail)
                again = n != FREE and processes[n].tries > 0
                harq.owner[cell, turn, c] = n if again else FREE
                harq.power[cell, turn, c] = sub.power[c] * again
    return grants[:count]


@kernel
def _encode(curve: Curve, process: Any, grant: Any, nats: float, unsent: float) -> None:
    """The report gives the highest MCS. A lower one that holds all the data replaces padding."""
    highest, sizes = cqi_of(curve, nats, process.blocks), curve.sizes[:, process.blocks]
    cqi = highest
    while cqi > 1 and process.layers * sizes[cqi - 1] >= unsent:
        cqi -= 1
    process.cqi, process.boldest = cqi, cqi == highest < 15
    process.sent, process.heard = grant.start // SLOTS_PER_MS, 0.0
    process.undecoded[0], process.undecoded[1] = 1, process.layers - 1
    grant.bits = process.layers * sizes[cqi]
    grant.payload = min(grant.bits, unsent)


@kernel
def _decode(harq: Harq, field: Field, sub: Subframe, grant: Any, luck: float) -> Heard:
    """Each transport block spans all the layers, so both of two have the same chance."""
    n, now = grant.device, grant.start
    process = sub.processes[n]
    grant.blocks, grant.layers, grant.cqi = process.blocks, process.layers, process.cqi
    grant.tried, grant.failed = process.undecoded[0] + process.undecoded[1], 0
    grant.power_w = 0.0
    for c, owner in enumerate(sub.owner):
        grant.power_w += sub.power[c] * (owner == n)
    if process.cqi:  # or else the device was woken for blocks that carry nothing
        nats, layers = 0.0, gains(field, n, now, process.layers)
        if len(field.sent_w):
            for c, rise in enumerate(noise_rise(field, n, now)):
                for layer in range(len(layers)):
                    layers[layer, c] /= rise
        for layer in range(len(layers)):
            nats += held(harq.decoder, layers[layer], field.noise_w, sub, n)[0]
        symbols = process.blocks * process.layers
        grant.failed = decode(harq, process, nats / symbols, now // SLOTS_PER_MS, luck)
    command, new = process.command and process.cqi > 0, grant.number == 1
    return Heard(now, now + SLOTS_PER_MS, new, grant.failed > 0, command, grant.payload)
