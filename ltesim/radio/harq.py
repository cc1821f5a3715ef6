"""Block errors and HARQ on the LTE link.

A frame is planned whole, before any of its errors is known. So a failed transport block goes out
again exactly one round trip later, on the same blocks at the same power, and displaces whatever
was planned there. The device adds up the SNRs of its tries (Chase combining).
"""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records
from ltesim.compiled import kernel
from ltesim.radio.link import Curve, Link, cqi_of, curve_of, information
from ltesim.radio.lte import BLER_SNR_DB, DATA_SYMBOLS, ROUND_TRIP

FATES = 128
"""How many subframes back `Harq.fate` reaches: more than a frame and all the tries of a block."""
PENDING, LOST = -1, -2
"""A block's fate is the subframe of its decoding, PENDING or LOST."""

_TENTH = 1.2815515655446004  # the normal deviate with a tail of 10%
_STEP_DB, _MOST_BACKOFF_DB = 0.5, 15.0
_BLOCK = np.dtype([("tries", "i8"), ("cqi", "i8"), ("sent", "i8"), ("snr", "f8"), ("bits", "f8")])


class Harq(NamedTuple):
    """The state of all HARQ processes. Subframe t uses process t % ROUND_TRIP."""

    decoder: Curve
    max_tries: int
    owner: IntArray  # (processes, subchannels) of the blocks to send again, or -1
    power: FloatArray
    block: Records  # (processes, devices)
    fate: IntArray  # (devices, FATES) by the subframe in which a block was first sent
    backoff_db: FloatArray  # (devices,) what would bring first tries to 10% errors


class Tries(NamedTuple):
    """What happened to each device in each subframe: (devices, subframes)."""

    bits: FloatArray  # of new transport blocks
    blocks: IntArray
    number: IntArray  # 1 for new data, 2 and more for retransmissions
    cqi: IntArray
    failed: BoolArray
    decoded_bits: FloatArray  # (devices,)
    lost_bits: FloatArray  # (devices,)


def new_harq(devices: int, subchannels: int, max_tries: int) -> Harq:
    return Harq(
        curve_of(Link("lte", "bler"), 0.0),
        max_tries,
        np.full((ROUND_TRIP, subchannels), -1),
        np.zeros((ROUND_TRIP, subchannels)),
        np.zeros((ROUND_TRIP, devices), _BLOCK),
        np.zeros((devices, FATES), np.int64),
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
def transmit(
    harq: Harq,
    curve: Curve,
    first: int,
    demand: FloatArray,
    reported: FloatArray,
    actual: FloatArray,
    noise_w: float,
    limit_w: float,
    listening: BoolArray,
    inactivity: IntArray,
    present: BoolArray,
    luck: FloatArray,
    owner: IntArray,
    power: FloatArray,
) -> Tries:
    """Send the frame from subframe `first`. `owner` and `power` become what really went out.

    The `reported` gains give the highest MCS. Where a lower one holds all that is left of the
    `demand`, that is used instead of padding. Decoding follows the `actual` gains, and `luck`
    holds a uniform number per block.
    """
    (subframes, subchannels), devices = owner.shape, len(reported)
    shape = devices, subframes
    tries = Tries(
        np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape, np.int64),
        np.zeros(shape, np.int64), np.zeros(shape, np.bool_), np.zeros(devices), np.zeros(devices),
    )  # fmt: skip
    kept_awake, unsent = np.full(devices, -1), demand.copy()
    expected, heard = np.zeros(devices), np.zeros(devices)
    for s in range(subframes):
        now, process = first + s, (first + s) % ROUND_TRIP
        gain, waiting = actual[min(s, len(actual) - 1)], harq.block[process]
        for n in range(devices):
            if waiting[n]["tries"] and not present[n]:
                _finish(harq, waiting, n, LOST, tries.lost_bits)
        for c in range(subchannels):
            n = owner[s, c]
            if n >= 0 and (waiting[n]["tries"] or not (listening[n, s] or s <= kept_awake[n])):
                owner[s, c], power[s, c] = -1, 0.0  # busy, or asleep since its grant was displaced
        displaced = _displace(
            harq.owner[process], harq.power[process], present, limit_w, owner[s], power[s]
        )
        for c in range(subchannels):
            n = owner[s, c]
            if n >= 0:
                tries.blocks[n, s] += 1
                expected[n] += information(curve, reported[n, c] * power[s, c] / noise_w)
                heard[n] += information(harq.decoder, gain[n, c] * power[s, c] / noise_w)
        for c in range(subchannels):
            n = owner[s, c]
            is_new = n >= 0 and not tries.number[n, s] and not waiting[n]["tries"]
            # Drop a grant that the retransmissions have left with too little to carry anything.
            if displaced and is_new and cqi_of(curve, expected[n], tries.blocks[n, s]) == 0:
                tries.blocks[n, s], expected[n], heard[n] = 0, 0.0, 0.0
                owner[s, c], power[s, c], n = -1, 0.0, -1
            if n >= 0 and not tries.number[n, s]:
                block, blocks = waiting[n], tries.blocks[n, s]
                if not block["tries"]:
                    cqi = cqi_of(curve, expected[n], blocks)
                    while cqi > 1 and curve.sizes[cqi - 1, blocks] >= unsent[n]:
                        cqi -= 1
                    block["cqi"], block["bits"] = cqi, curve.sizes[cqi, blocks]
                    block["sent"], block["snr"] = now, 0.0
                    unsent[n] -= block["bits"]
                    tries.bits[n, s], kept_awake[n] = block["bits"], s + inactivity[n]
                block["snr"] += harq.decoder.gap * math.expm1(heard[n] / blocks)
                expected[n], heard[n] = 0.0, 0.0
                _decode(harq, waiting, tries, n, s, now, luck[s, c])
            again = n >= 0 and waiting[n]["tries"] > 0
            harq.owner[process, c], harq.power[process, c] = n if again else -1, power[s, c]
    return tries


@kernel
def _displace(
    again: IntArray,
    again_w: FloatArray,
    present: BoolArray,
    limit_w: float,
    owner: IntArray,
    power: FloatArray,
) -> bool:
    """Put any retransmissions into a subframe, scaling the rest down to the limit. Whether any."""
    taken_w, planned_w = 0.0, 0.0
    for c in range(len(owner)):
        if again[c] >= 0 and present[again[c]]:
            taken_w += again_w[c]
        else:
            planned_w += power[c]
    squeezed = taken_w > 0 and planned_w > 0 and taken_w + planned_w > limit_w * (1 + 1e-9)
    for c in range(len(owner)):
        if again[c] >= 0 and present[again[c]]:
            owner[c], power[c] = again[c], again_w[c]
        elif squeezed:
            power[c] *= max(limit_w - taken_w, 0.0) / planned_w
    return taken_w > 0


@kernel
def _decode(
    harq: Harq, waiting: Records, tries: Tries, n: int, s: int, now: int, luck: float
) -> None:
    block = waiting[n]
    tries.number[n, s], tries.cqi[n, s] = block["tries"] + 1, block["cqi"]
    if not block["cqi"]:  # the device was woken for blocks that carry nothing
        return
    block["tries"] += 1
    failed = luck < block_error_rate(block["snr"], block["cqi"], tries.blocks[n, s])
    tries.failed[n, s] = failed
    if block["tries"] == 1:
        backoff = harq.backoff_db[n] + (_STEP_DB if failed else -_STEP_DB / 9)
        harq.backoff_db[n] = min(max(backoff, 0.0), _MOST_BACKOFF_DB)
    if not failed:
        _finish(harq, waiting, n, now, tries.decoded_bits)
    elif block["tries"] == harq.max_tries:
        _finish(harq, waiting, n, LOST, tries.lost_bits)
    else:
        harq.fate[n, block["sent"] % FATES] = PENDING


@kernel
def _finish(harq: Harq, waiting: Records, n: int, fate: int, tally: FloatArray) -> None:
    block = waiting[n]
    harq.fate[n, block["sent"] % FATES] = fate
    tally[n] += block["bits"]
    block["tries"] = 0
