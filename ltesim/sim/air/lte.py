"""A frame on the LTE link. In each subframe all stations transmit, and then devices decode."""

from typing import Any

from ltesim.arrays import FloatArray
from ltesim.clock import SLOTS_PER_MS
from ltesim.compiled import lean_kernel
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.power.drx import Heard, receive
from ltesim.radio.field import Field, find_net_gains
from ltesim.radio.harq import Harq, decode
from ltesim.radio.link import Curve, cqi_of
from ltesim.radio.lte import ROUND_TRIP
from ltesim.sim.air.grants import Orders, Sheet, find_last_slots, note_sent
from ltesim.sim.air.layout import Air, Subframe, held, lay_out


@lean_kernel
def transmit(
    orders: Orders, air: Air, field: Field, luck: FloatArray, sheet: Sheet
) -> tuple[int, bool]:
    """How many of the sheet's grants went out, and whether any waits to go out again.

    `luck` holds a uniform number for each block. `orders` become what really went out.
    """
    (cells, subframes, _), harq, count = orders.owner.shape, air.harq, 0
    grants, progress, last, owing = sheet
    find_last_slots(orders, last)
    for n, own in enumerate(progress):
        own.unsent, own.owed, own.block_w, own.seen, own.served = orders.demand[n], 0.0, 0.0, -1, -1
    for cell in range(cells):
        owing[cell] = False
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
                if n != FREE and progress[n].served < s:
                    grant, process, own = grants[count], processes[n], progress[n]
                    own.served, count = s, count + 1
                    grant.start, grant.cell, grant.device = now, cell, n
                    grant.number, grant.bits, grant.payload = process.tries + 1, 0.0, 0.0
                    if not process.tries:
                        nats, process.blocks = held(
                            air.curve, orders.gain[n], orders.noise_w, sub, n
                        )
                        process.layers = orders.layers[n]
                        process.command = 0 <= last[n] <= s and own.owed <= BIT_TOLERANCE
                        _encode(air.curve, process, grant, nats, own.unsent)
                        own.unsent -= grant.payload
                    heard = _decode(harq, field, sub, grant, luck[cell, s, c])
                    receive(air.radios[n], heard, air.trail)
                again = n != FREE and processes[n].tries > 0
                harq.owner[cell, turn, c] = n if again else FREE
                harq.power[cell, turn, c] = sub.power[c] * again
    resending = False
    for owner in harq.owner.flat:
        resending |= owner != FREE
    return count, resending


@lean_kernel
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


@lean_kernel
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
        find_net_gains(field, n, now, process.layers, now)
        nats = 0.0
        for layer in range(process.layers):
            nats += held(harq.decoder, field.work.gain[layer], field.noise_w, sub, n)[0]
        symbols = process.blocks * process.layers
        grant.failed = decode(harq, process, nats / symbols, now // SLOTS_PER_MS, luck)
    command, new = process.command and process.cqi > 0, grant.number == 1
    return Heard(now, now + SLOTS_PER_MS, new, grant.failed > 0, command, grant.payload)
