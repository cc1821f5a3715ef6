"""Shows the queues to a scheduler, and pours them into what it granted."""

from typing import NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.clock import SLOTS_PER_S
from ltesim.compiled import kernel, lean_kernel
from ltesim.frame.arguments import QUEUED
from ltesim.frame.model import BIT_TOLERANCE, FULL_BUFFER_BITS
from ltesim.radio.harq import FATES, LOST, PENDING
from ltesim.sim.queues.records import CORRUPTED, PART, WAITING


class Backlog(NamedTuple):
    """What is queued as a frame starts, as `Frame` shows it."""

    demand_bits: FloatArray
    queue: Records
    queue_flow: IntArray
    queue_type: IntArray
    flow_bits: FloatArray


@kernel
def backlog(
    items: Records, queues: Records, devices: int, turns: int
) -> tuple[FloatArray, Records, IntArray, IntArray, FloatArray]:
    demand, flow_bits, count = np.zeros(devices), np.zeros(len(queues)), 0
    rows = np.empty(len(items), QUEUED)
    flows, types = np.empty(len(items), np.int64), np.empty(len(items), np.int64)
    for turn in range(turns):
        for item in items:
            queue = queues[item.flow]
            if queue.endless:
                item.unsent = FULL_BUFFER_BITS
            if queue.turn != turn or item.status != WAITING or item.unsent <= 0:
                continue
            demand[item.device] += item.unsent
            flow_bits[item.flow] += item.unsent
            if queue.live:
                row, flows[count], types[count] = rows[count], item.flow, item.type
                row.device, row.bits = item.device, item.unsent
                row.arrival_s = item.arrival / SLOTS_PER_S
                row.deadline_s = item.deadline / SLOTS_PER_S
                count += 1
    return demand, rows[:count], flows[:count], types[:count], flow_bits


@kernel
def pour(
    items: Records, queues: Records, grants: Records, devices: int, turns: int, step: int
) -> Records:
    """Pour each device's items, in order, into its transport blocks. Returns the parts."""
    current, following = np.full(devices, -1), np.empty(len(grants), np.int64)
    for g in range(len(grants) - 1, -1, -1):
        if grants[g].bits > 0:
            following[g], current[grants[g].device] = current[grants[g].device], g
    layer, used = np.zeros(devices, np.int64), np.zeros(devices)  # how far each device has got
    parts, count = np.empty(len(items) + 2 * len(grants), PART), 0
    for turn in range(turns):
        for item in items:
            n = item.device
            if queues[item.flow].turn != turn or item.status != WAITING:
                continue
            while item.unsent > 0 and current[n] >= 0:
                grant = grants[current[n]]
                if grant.start + step > item.deadline:
                    break
                poured = min(item.unsent, grant.bits / grant.layers - used[n])
                if poured > 0:
                    part = parts[count]
                    part.serial, part.device, part.bits = item.serial, n, poured
                    part.sent, part.layer = grant.start // step, layer[n]
                    item.parts_in_flight += 1
                    item.blocks += grant.blocks * poured / grant.bits
                    count += 1
                if item.unsent - poured <= 2 * BIT_TOLERANCE:
                    item.unsent, item.done = 0.0, max(item.done, grant.start + step)
                    used[n] += poured
                else:
                    item.unsent -= poured
                    used[n], layer[n] = 0.0, (layer[n] + 1) % grant.layers
                    if layer[n] == 0:
                        current[n] = following[current[n]]
    return parts[:count]


@kernel
def confirm(
    items: Records, queues: Records, old: Records, new: Records, fate: IntArray, step: int
) -> Records:
    """Tell each item what became of its parts. Returns those that are still in flight.

    `fate` is that of `Harq`, or empty where nothing can fail.
    """
    flying, count = np.empty(len(old) + len(new), PART), 0
    for parts in (old, new):
        for part in parts:
            row = _row_of(items, part.serial)
            if row < 0 or items[row].status != WAITING:
                continue
            item, queue = items[row], queues[items[row].flow]
            decoded = fate[part.device, part.sent % FATES, part.layer] if len(fate) else part.sent
            if decoded == PENDING:
                flying[count] = part
                count += 1
                continue
            item.parts_in_flight -= 1
            if decoded != LOST:
                item.done = max(item.done, (decoded + 1) * step)
                item.decoded += part.bits
            elif queue.resends:
                item.unsent += part.bits
            elif queue.endless:
                queue.dropped_bits += round(part.bits)
            else:
                item.status = CORRUPTED
    return flying[:count]


@lean_kernel
def _row_of(items: Records, serial: int) -> int:
    low, high = 0, len(items)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if items[middle].serial < serial else (low, middle)
    return low if low < len(items) and items[low].serial == serial else -1
