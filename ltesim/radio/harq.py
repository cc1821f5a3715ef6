"""HARQ on the LTE link, and the outer loop that learns from it.

A failed transport block goes out again exactly one round trip later, on the same blocks at the same
power. The device adds up the SNRs of its tries (Chase combining).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray, Records
from ltesim.compiled import kernel
from ltesim.radio.link import Curve, Link, curve_of
from ltesim.radio.lte import BLER_SNR_DB, DATA_SYMBOLS, ROUND_TRIP

FATES = 128
"""How many subframes back `Harq.fate` reaches: more than a frame and all the tries of a block."""
PENDING, LOST = -1, -2
"""A block's fate is the subframe of its decoding, PENDING or LOST."""

_TENTH = 1.2815515655446004  # the normal deviate with a tail of 10%
_STEP_DB, _MOST_BACKOFF_DB = 0.5, 15.0
_PROCESS = np.dtype(
    [(name, "i8") for name in ("device", "tries", "cqi", "blocks", "layers", "sent")]
    + [("heard", "f8"), ("undecoded", "i8", 2), ("command", "?")],
    align=True,
)
"""One device's transport blocks of one subframe, a layer each. It is free while `tries` is 0."""


class Harq(NamedTuple):
    """The state of all HARQ processes. Subframe t uses process t % ROUND_TRIP."""

    decoder: Curve
    max_tries: int
    owner: IntArray  # (cells, processes, subchannels) of the blocks to send again, or -1
    power: FloatArray
    processes: Records  # (processes, devices)
    fate: IntArray  # (devices, FATES, layers) by the subframe in which a block was first sent
    backoff_db: FloatArray  # (devices,) what would bring first tries to 10% errors


def new_harq(cells: int, devices: int, subchannels: int, max_tries: int) -> Harq:
    processes = np.zeros((ROUND_TRIP, devices), _PROCESS)
    processes["device"] = np.arange(devices)
    return Harq(
        curve_of(Link("lte", "bler"), 0.0),
        max_tries,
        np.full((cells, ROUND_TRIP, subchannels), -1),
        np.zeros((cells, ROUND_TRIP, subchannels)),
        processes,
        np.zeros((devices, FATES, 2), np.int64),
        np.zeros(devices),
    )


@kernel
def block_error_rate(snr: float, cqi: int, blocks: int) -> float:
    """The chance that a transport block fails at a linear effective SNR.

    It is 10% at the CQI's threshold, and falls as the normal approximation for a code of this many
    symbols does: Q(sqrt(symbols / V) * (ln(1 + snr) - ln(1 + threshold)) + Q^-1(0.1)), with the
    dispersion V = 1 - (1 + threshold)^-2.
    """
    threshold = 10 ** (BLER_SNR_DB[cqi - 1] / 10)
    spread = math.sqrt((1 - (1 + threshold) ** -2) / (DATA_SYMBOLS * blocks))
    deviate = (math.log1p(snr) - math.log1p(threshold)) / spread + _TENTH
    return math.erfc(deviate / math.sqrt(2)) / 2


@kernel
def decode(harq: Harq, process: Any, nats: float, now: int, luck: float) -> int:
    """Try a process's transport blocks once more, given their information a symbol. How many fail.

    `luck` is uniform from 0 to 1, or 1 on a link without errors.
    """
    n, failures = process.device, 0
    process.tries += 1
    process.heard += harq.decoder.gap * math.expm1(nats)
    chance = block_error_rate(process.heard, process.cqi, process.blocks)
    for layer in range(process.layers):
        if process.undecoded[layer]:
            failed = process.undecoded[layer] = int(luck < chance)
            failures += failed
            harq.fate[n, process.sent % FATES, layer] = PENDING if failed else now
            if process.tries == 1:
                backoff = harq.backoff_db[n] + (_STEP_DB if failed else -_STEP_DB / 9)
                harq.backoff_db[n] = min(max(backoff, 0.0), _MOST_BACKOFF_DB)
        luck = luck * 2**24 % 1 if luck < 1 else luck  # its later digits serve the next layer
    if not failures or process.tries == harq.max_tries:
        give_up(harq.fate, process)
    return failures


@kernel
def give_up(fate: IntArray, process: Any) -> None:
    """Free a process. What it has not decoded is lost."""
    for layer in range(process.layers):
        if process.undecoded[layer]:
            fate[process.device, process.sent % FATES, layer] = LOST
    process.tries = 0
