"""Takes arrivals in, and decides what has become of each item."""

from typing import Any

import numpy as np

from ltesim.arrays import Records
from ltesim.compiled import kernel, lean_kernel
from ltesim.frame.model import BIT_TOLERANCE
from ltesim.sim.queues.records import ABANDONED, DELIVERED, LATE, UNDECODABLE, WAITING

_HISTORY = 2**62 - 1


@lean_kernel
def take_in(items: Records, arrivals: Records, queues: Records, serial: int) -> None:
    for i, given in enumerate(arrivals):
        item = items[i]
        item.flow, item.number, item.type = given.flow, given.number, given.type
        item.arrival, item.deadline, item.bits = given.arrival, given.deadline, given.bits
        item.needs, item.heals, item.device = given.needs, given.heals, queues[given.flow].device
        item.serial, item.status, item.done = serial + i, WAITING, given.arrival
        item.parts_in_flight = item.counted = 0
        item.unsent, item.decoded, item.blocks = given.bits, 0.0, 0.0


@kernel
def settle(items: Records, queues: Records, now: int, step: int) -> int:
    """Decide the fates that are known by now, and move those items to the front. How many.

    A flow's items settle in order, since a picture that arrived is still lost with one it needs.
    """
    missing, blocked = np.empty(len(queues), np.int64), np.zeros(len(queues), np.bool_)
    for f, queue in enumerate(queues):
        missing[f] = queue.missing
    kept, count, settled = np.empty(len(items), items.dtype), 0, 0
    for item in items:
        f, queue, status = item.flow, queues[item.flow], item.status
        whole = item.unsent == 0 and item.parts_in_flight == 0
        if status == WAITING and not whole and queue.leave <= min(now, item.deadline - 1):
            status = ABANDONED
        elif status <= DELIVERED and missing[f] & item.needs and not queue.heals:
            status = UNDECODABLE
        elif status == WAITING and whole:
            status = DELIVERED if item.done <= item.deadline else LATE
        elif status == WAITING and item.deadline < now + step:
            status = LATE
        item.status = status
        if not queue.live:  # a download counts bit by bit
            counted = item.bits if status == DELIVERED else int(item.decoded + BIT_TOLERANCE)
            queue.delivered_bits += counted - item.counted
            item.counted = counted
        missing[f] = (missing[f] << 1 | (status > DELIVERED)) & _HISTORY
        blocked[f] |= status == WAITING
        if blocked[f]:
            kept[count] = item
            count += 1
        else:
            _book(item, queue)
            items[settled] = item
            settled += 1
    for i in range(count):
        items[settled + i] = kept[i]
    return settled


@lean_kernel
def _book(item: Any, queue: Any) -> None:
    """Add an item to its queue's totals. Under intra refresh, only now is it known to be intact."""
    arrived = item.status == DELIVERED
    if arrived and queue.heals and queue.missing & item.needs:
        item.status = DELIVERED if 0 < item.heals <= queue.unbroken else UNDECODABLE
    queue.unbroken = (queue.unbroken + 1) * arrived
    queue.missing = (queue.missing << 1 | (item.status > DELIVERED)) & _HISTORY
    if item.status == DELIVERED:
        queue.delivered_bits += item.bits - item.counted
    elif not queue.endless:
        queue.dropped_bits += item.bits - item.counted
        queue.wasted_blocks += item.blocks
