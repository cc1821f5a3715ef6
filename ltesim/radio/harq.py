"""HARQ on the LTE link, and the outer loop that learns from it.

A failed transport block goes out again exactly one round trip later, on the same blocks at the same
power. The device adds up the information of its tries (incremental redundancy).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.compiled import lean_kernel
from ltesim.radio.decoding import block_error_rate, error_curves
from ltesim.radio.link import Curve, Link, curve_of
from ltesim.radio.lte import ROUND_TRIP

FATES = 128
"""How many subframes back `Harq.fate` reaches: more than a frame and all the tries of a block."""
PENDING, LOST = -1, -2
"""A block's fate is the subframe of its decoding, PENDING or LOST."""

_STEP_DB, _MOST_BACKOFF_DB = 0.5, 15.0
_PROCESS = np.dtype(
    [(name, "i8") for name in ("device", "tries", "cqi", "blocks", "layers", "sent")]
    + [("heard", "f8"), ("undecoded", "i8", 2), ("command", "?"), ("boldest", "?")],
    align=True,
)
"""One device's transport blocks of one subframe, a layer each. It is free while `tries` is 0.

`boldest` says that only the report kept their MCS from being higher."""


class Harq(NamedTuple):
    """The state of all HARQ processes. Subframe t uses process t % ROUND_TRIP."""

    decoder: Curve
    curves: FloatArray
    max_tries: int
    least_backoff_db: float
    owner: IntArray  # (cells, processes, subchannels) of the blocks to send again, or -1
    power: FloatArray
    processes: Records  # (processes, devices)
    fate: IntArray  # (devices, FATES, layers) by the subframe in which a block was first sent
    backoff_db: FloatArray  # (devices,) what would bring first tries to 10% errors


def new_harq(
    cells: int, devices: int, subchannels: int, max_tries: int, least_backoff_db: float
) -> Harq:
    processes = np.zeros((ROUND_TRIP, devices), _PROCESS)
    processes["device"] = np.arange(devices)
    return Harq(
        curve_of(Link("lte", "bler"), 0.0),
        error_curves(),
        max_tries,
        least_backoff_db,
        np.full((cells, ROUND_TRIP, subchannels), -1),
        np.zeros((cells, ROUND_TRIP, subchannels)),
        processes,
        np.zeros((devices, FATES, 2), np.int64),
        np.zeros(devices),
    )


@lean_kernel
def decode(harq: Harq, process: Any, nats: float, now: int, luck: float) -> int:
    """Try a process's transport blocks once more, given their information a symbol. How many fail.

    `luck` is uniform from 0 to 1, or 1 on a link without errors.
    """
    n, failures = process.device, 0
    process.tries += 1
    process.heard += nats
    curve = harq.curves[2 * (process.cqi - 1), process.blocks]
    chance = block_error_rate(curve, harq.decoder.gap * math.expm1(process.heard))
    for layer in range(process.layers):
        if process.undecoded[layer]:
            failed = process.undecoded[layer] = int(luck < chance)
            failures += failed
            harq.fate[n, process.sent % FATES, layer] = PENDING if failed else now
            if process.tries == 1:
                backoff = harq.backoff_db[n] + (_STEP_DB if failed else -_STEP_DB / 9)
                least = harq.least_backoff_db if process.boldest else min(harq.backoff_db[n], 0.0)
                harq.backoff_db[n] = min(max(backoff, least), _MOST_BACKOFF_DB)
        luck = luck * 2**24 % 1 if luck < 1 else luck  # its later digits serve the next layer
    if not failures or process.tries == harq.max_tries:
        give_up(harq.fate, process)
    return failures


@lean_kernel
def give_up(fate: IntArray, process: Any) -> None:
    """Free a process. What it has not decoded is lost."""
    for layer in range(process.layers):
        if process.undecoded[layer]:
            fate[process.device, process.sent % FATES, layer] = LOST
    process.tries = 0
