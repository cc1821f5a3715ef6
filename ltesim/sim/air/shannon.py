"""A frame on the Shannon link, where every block carries all its information."""

import numpy as np

from ltesim.arrays import FloatArray, Records
from ltesim.compiled import kernel, lean_kernel
from ltesim.power.drx import Heard, Trail, receive
from ltesim.radio.field import Field, find_net_gains
from ltesim.radio.link import Curve, information
from ltesim.sim.air.grants import Orders, Sheet, find_last_slots, note_sent


@lean_kernel
def transmit(
    orders: Orders, curve: Curve, actual: FloatArray, radios: Records, trail: Trail, sheet: Sheet
) -> int:
    """How many of the sheet's grants went out.

    `actual` holds each block's gain, or is empty where the stations know it.
    """
    (cells, slots, subchannels), (grants, progress, last, _), count = orders.owner.shape, sheet, 0
    for n, own in enumerate(progress):
        own.unsent, own.served = orders.demand[n], -1
    find_last_slots(orders, last)
    for s in range(slots):
        first, now = count, orders.start + s
        for cell in range(cells):
            for c in range(subchannels):
                n, watts = orders.owner[cell, s, c], orders.power_w[cell, s, c]
                if n < 0:
                    continue
                if progress[n].served < first:
                    progress[n].served, grant, count = count, grants[count], count + 1
                    grant.start, grant.cell, grant.device = now, cell, n
                    grant.layers = grant.number = grant.tried = 1
                    grant.blocks = grant.cqi = grant.failed = 0
                    grant.power_w = grant.bits = 0.0
                grant = grants[progress[n].served]
                grant.blocks += 1
                grant.power_w += watts
                if watts > 0:
                    gain = actual[cell, s, c] if len(actual) else orders.gain[n, c]
                    grant.bits += information(curve, gain * watts / orders.noise_w)
        for grant in grants[first:count]:
            n = grant.device
            grant.bits *= curve.bits_per_nat
            grant.payload = min(grant.bits, progress[n].unsent)
            progress[n].unsent -= grant.payload
            receive(radios[n], Heard(now, now + 1, True, False, s == last[n], grant.payload), trail)
    return count


@kernel
def interfered(orders: Orders, field: Field) -> FloatArray:
    """Each block's gain to its owner, over the noise and what other cells send in that slot."""
    cells, slots, subchannels = orders.owner.shape
    actual = np.zeros((cells, slots, subchannels))
    for s in range(slots):
        note_sent(field, orders, s)
        for cell in range(cells):
            owner = orders.owner[cell, s]
            for first, n in enumerate(owner):
                if n >= 0 and not actual[cell, s, first]:
                    find_net_gains(field, n, orders.start, 1, orders.start + s)
                    for c in range(first, subchannels):
                        if owner[c] == n:
                            actual[cell, s, c] = field.work.gain[0, c]
    return actual
