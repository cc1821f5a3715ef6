"""Adds a frame's grants and deliveries to the rows that count them."""

from typing import Any, NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, Records
from ltesim.clock import SLOT_S
from ltesim.compiled import kernel, lean_kernel

CELL = np.dtype(
    [(name, "f8") for name in ("idle_w", "slope", "sleep_w")]
    + [(name, "f8") for name in ("transmit_energy_j", "waking_energy_j", "sent_bits")]
    + [(name, "i8") for name in ("blocks", "transmissions", "block_errors")]
    + [(name, "i8") for name in ("first_tries", "first_errors")]
)
"""A station's supply and its totals. `waking_energy_j` is what it drew above its sleep power."""

TRANSFER = np.dtype([(name, "i8") for name in ("frame", "flow", "delivered_bits", "dropped_bits")])


class Counts(NamedTuple):
    cells: Records
    queues: Records
    seen: Records  # the queues' totals as far as they are counted
    step: int


@kernel
def count_frame(
    counts: Counts, rows: Records, index: int, demand: FloatArray, grants: Records
) -> Records:
    """Fill in a row of the frames table. Returns what each download got or lost in it.

    By the EARTH model, a station draws idle + slope * radiated in a slot in which it transmits.
    """
    row, slot_s, radiated_w = rows[index], counts.step * SLOT_S, 0.0
    for bits in demand:
        row.demand_bits += bits
    for g, grant in enumerate(grants):
        cell = counts.cells[grant.cell]
        _count_grant(row, grant)
        _count_grant(cell, grant)
        row.wake_slots += counts.step
        cell.first_tries += grant.tried * (grant.number == 1)
        cell.first_errors += grant.failed * (grant.number == 1)
        radiated_w += grant.power_w
        after = grants[min(g + 1, len(grants) - 1)]
        if g + 1 == len(grants) or (after.start, after.cell) != (grant.start, grant.cell):
            waking_w = cell.idle_w + cell.slope * radiated_w - cell.sleep_w if radiated_w else 0.0
            row.transmit_energy_j += radiated_w * slot_s
            cell.transmit_energy_j += radiated_w * slot_s
            row.supply_energy_j += waking_w * slot_s
            cell.waking_energy_j += waking_w * slot_s
            radiated_w = 0.0
    transfers, count = np.empty(len(counts.queues), TRANSFER), 0
    for f, queue in enumerate(counts.queues):
        seen, new = counts.seen[f], transfers[count]
        new.frame, new.flow = row.frame, f
        new.delivered_bits = queue.delivered_bits - seen.delivered_bits
        new.dropped_bits = queue.dropped_bits - seen.dropped_bits
        seen.delivered_bits, seen.dropped_bits = queue.delivered_bits, queue.dropped_bits
        row.delivered_bits += new.delivered_bits
        row.dropped_bits += new.dropped_bits
        count += not queue.live and new.delivered_bits + new.dropped_bits > 0
    return transfers[:count]


@lean_kernel
def _count_grant(row: Any, grant: Any) -> None:
    row.sent_bits += grant.payload
    row.blocks += grant.blocks
    row.transmissions += grant.tried
    row.block_errors += grant.failed
