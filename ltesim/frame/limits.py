"""Cuts an allocation down to what a station with `Limits` can send."""

from typing import NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.compiled import kernel, lean_kernel
from ltesim.frame.context import Limits
from ltesim.frame.model import FREE, Allocation, Frame
from ltesim.frame.validation import POWER_TOLERANCE

UNLIMITED = Limits()


class Breaches(NamedTuple):
    """In how many slots an allocation passed each limit."""

    block_groups: int = 0
    block_power: int = 0
    control_channel: int = 0


_NONE = Breaches()


def trim(frame: Frame, allocation: Allocation) -> tuple[Allocation, Breaches]:
    """A valid allocation within the frame's limits, and what had to be cut for that.

    A group of blocks goes whole to the device with the most of them, which spreads its power there
    over the group. Powers are capped. If the grants overfill the control channel, those with the
    fewest blocks go.
    """
    if frame.limits == UNLIMITED:
        return allocation, _NONE
    owner, power = allocation.owner.copy(), allocation.power_w.copy()
    counts = _trim(owner, power, frame.limits, frame.grant_elements)
    return Allocation(owner, power, allocation.sleep, allocation.release), Breaches(*counts)


@kernel
def _trim(
    owners: IntArray, powers: FloatArray, limits: Limits, elements: IntArray
) -> tuple[int, int, int]:
    split = loud = crowded = 0
    blocks = np.zeros(len(elements), np.int64)
    for s in range(len(owners)):
        split += _whole_groups(owners[s], powers[s], limits.group_blocks)
        over = False
        for c, watts in enumerate(powers[s]):
            over |= watts > limits.max_block_w * (1 + POWER_TOLERANCE)
            powers[s, c] = min(watts, limits.max_block_w)
        loud += over
        crowded += fit_grants(owners[s], powers[s], elements, limits.control_elements, blocks)
    return split, loud, crowded


@lean_kernel
def _whole_groups(owner: IntArray, power: FloatArray, size: int) -> bool:
    split = False
    for first in range(0, len(owner), size):
        group, winner, most, watts = range(first, min(first + size, len(owner))), FREE, 0, 0.0
        for c in group:
            count, total = 0, 0.0
            for other in group:
                count += owner[other] == owner[c]
                total += power[other] * (owner[other] == owner[c])
            if owner[c] != FREE and count > most:
                winner, most, watts = owner[c], count, total
        if 0 < most < len(group):
            split = True
            for c in group:
                owner[c], power[c] = winner, watts / len(group)
    return split


@lean_kernel
def fit_grants(
    owner: IntArray, power: FloatArray, elements: IntArray, room: float, blocks: IntArray
) -> bool:
    """Drop a slot's smallest grants until the rest fit in `room`. Whether any had to go.

    `blocks` is a zero for each device, to count in.
    """
    crowded = False
    for n in owner:
        if n != FREE:
            room -= elements[n] * (blocks[n] == 0)
            blocks[n] += 1
    while room < 0:
        smallest = FREE
        for n in owner:
            if n != FREE and (smallest == FREE or blocks[n] <= blocks[smallest]):
                smallest = n
        if smallest == FREE:
            break
        room, blocks[smallest], crowded = room + elements[smallest], 0, True
        withdraw(owner, power, smallest)
    for n in owner:
        if n != FREE:
            blocks[n] = 0
    return crowded


@lean_kernel
def withdraw(owner: IntArray, power: FloatArray, device: int) -> None:
    """Take a device's blocks of one slot away."""
    for c in range(len(owner)):
        if owner[c] == device:
            owner[c], power[c] = FREE, 0.0
