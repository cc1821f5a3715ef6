"""What goes into a frame's transmission, and what comes out of it."""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records
from ltesim.clock import SLOT_S, THROUGHPUT_WINDOW_S, Clock
from ltesim.compiled import kernel, lean_kernel
from ltesim.radio.field import Field

GRANT = np.dtype(
    [(name, "i8") for name in ("start", "cell", "device", "blocks", "layers", "cqi")]
    + [
        ("number", "i8"),  # 1 for new data, 2 and more for retransmissions
        ("tried", "i8"),  # transport blocks
        ("failed", "i8"),
        ("power_w", "f8"),
        ("bits", "f8"),  # room for new data
        ("payload", "f8"),  # what of that was not padding
    ]
)
"""What one device was sent in one of a frame's slots. Grants come by time, and then by cell."""

PROGRESS = np.dtype(
    [("unsent", "f8"), ("owed", "f8"), ("block_w", "f8"), ("seen", "i8"), ("served", "i8")]
)
"""How a device's frame is going. `block_w` is the most power that a displaced block was to have."""


class Orders(NamedTuple):
    """A frame as the stations planned it, with the devices numbered as in the run."""

    start: int
    owner: IntArray  # (cells, slots, subchannels)
    power_w: FloatArray
    sleep: BoolArray  # (devices,) who is to get the DRX command
    demand: FloatArray
    gain: FloatArray  # (devices, subchannels) as the stations know it
    layers: IntArray
    elements: IntArray
    noise_w: float


class Sheet(NamedTuple):
    """What a frame is worked out on."""

    grants: Records
    progress: Records  # (devices,)
    last_slots: IntArray  # (devices,)
    owing: BoolArray  # (cells,)


def new_sheet(grid: tuple[int, int, int], devices: int) -> Sheet:
    """For a grid of (cells, slots, subchannels)."""
    cells, slots, subchannels = grid
    grants = np.zeros(slots * min(cells * subchannels, devices), GRANT)
    return Sheet(
        grants, np.zeros(devices, PROGRESS), np.zeros(devices, np.int64), np.zeros(cells, bool)
    )


@lean_kernel
def find_last_slots(orders: Orders, last: IntArray) -> None:
    """Fill in the last slot planned for each device that is to get the DRX command, and else -1."""
    commands = False
    for n in range(len(last)):
        last[n], commands = -1, commands or orders.sleep[n]
    for cell in range(len(orders.owner) * commands):
        for s in range(orders.owner.shape[1]):
            for n in orders.owner[cell, s]:
                if n >= 0 and orders.sleep[n]:
                    last[n] = s


@lean_kernel
def note_sent(field: Field, orders: Orders, s: int) -> None:
    """Put a slot's powers on the air, for other cells' devices to hear."""
    if len(field.sent_w):
        sent_w = field.sent_w[(orders.start - field.first) // field.step + s]
        for cell in range(len(sent_w)):
            for c, watts in enumerate(orders.power_w[cell, s]):
                sent_w[cell, c] = watts


@kernel
def averaged(throughput: FloatArray, frames: int, grants: Records, clock: Clock) -> FloatArray:
    """The exponential average of what was sent, some frames on. Only the last one had grants."""
    slot_s, slots = clock.step * SLOT_S, clock.frame // clock.step
    fade = math.exp(-slot_s / THROUGHPUT_WINDOW_S)
    average, kept = throughput.copy(), fade**slots
    for n in range(len(average)):
        for _ in range(frames):
            if average[n] < 1e-200:  # further on, arithmetic gets slow
                average[n] = 0.0
                break
            average[n] *= kept
    for grant in grants:
        later = slots - 1 - grant.start % clock.frame // clock.step
        average[grant.device] += (1 - fade) * grant.payload / slot_s * fade**later
    return average
