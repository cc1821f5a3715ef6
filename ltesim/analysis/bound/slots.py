"""The fewest slots in which one device can get its pictures."""

import heapq
import math

import numpy as np

from ltesim.arrays import FloatArray, IntArray

_ROUNDING = 1e-9


def fewest_slots(first: IntArray, last: IntArray, shares: FloatArray) -> int:
    """Picture i fills `shares[i]` slots, from `first[i]` to `last[i]`. Slots may coincide.

    It is best to open slots only when a picture is due, and to fill what is left of them with the
    pictures that are due next.
    """
    coming = sorted(zip(first.tolist(), last.tolist(), shares.tolist(), strict=True), reverse=True)
    waiting: list[tuple[int, float]] = []
    slots = 0
    for now in np.unique(last).tolist():
        while coming and coming[-1][0] <= now:
            heapq.heappush(waiting, coming.pop()[1:])
        due = 0.0
        while waiting and waiting[0][0] == now:
            due += heapq.heappop(waiting)[1]
        opened = math.ceil(due - _ROUNDING)
        slots, room = slots + opened, opened - due
        while waiting and room > 0:
            deadline, share = heapq.heappop(waiting)
            if share > room:
                heapq.heappush(waiting, (deadline, share - room))
            room -= share
    return slots
