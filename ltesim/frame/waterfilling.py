"""Water-filling: the most bits for a power, and the least power for some bits, in one slot.

`strength` is gain / (noise * the link's gap), per watt. A block filled to a water level takes
level - 1 / strength watts and holds ln(level * strength) nats.
"""

import math

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.radio.link import Curve

AIM = 1 + 1e-11
"""Fill this much past a target, so that rounding never leaves it short."""

WEAKEST = 1e-9
"""A block whose SNR stays under this with the whole budget on it is dead."""

HIGHEST_LOG_LEVEL = 600.0
"""Keeps the level of a hopeless demand finite."""


@kernel
def water_fill(gain_to_noise: FloatArray, budget_w: float) -> FloatArray:
    """Split a power budget over subchannels for the highest total rate.

    p[c] = max(level - 1 / gain_to_noise[c], 0), with the level that spends the budget.
    Both arrays have shape (subchannels,).
    """
    floors, best = np.zeros(len(gain_to_noise)), 0.0
    for strength in gain_to_noise:
        best = max(best, strength)
    if best * budget_w < WEAKEST:
        return floors
    # Heights count from the lowest floor, which keeps their digits where floors dwarf the budget.
    for c, strength in enumerate(gain_to_noise):
        floors[c] = 1 / strength - 1 / best
    level, filled = budget_w, -1
    while True:  # each pass drops the blocks that stick out of the water
        total, count = 0.0, 0
        for floor in floors:
            if floor < level:
                total += floor
                count += 1
        if count == filled:
            break
        level, filled = min(level, (budget_w + total) / count), count
    power = np.zeros(len(floors))
    for c, floor in enumerate(floors):
        power[c] = max(level - floor, 0.0)
    return power


@kernel
def best_first(values: FloatArray) -> IntArray:
    """Indices by falling value; of equal values, the lowest index first."""
    order = np.arange(len(values))
    gap = len(values)
    while gap > 1:  # Shell's sort: on 50 values it compiles and runs faster than NumPy's
        gap = max(gap * 3 // 10, 1) | 1
        for i in range(gap, len(values)):
            item, j = order[i], i
            while j >= gap and (
                values[order[j - gap]] < values[item]
                or (values[order[j - gap]] == values[item] and order[j - gap] > item)
            ):
                order[j] = order[j - gap]
                j -= gap
            order[j] = item
    return order


@kernel
def log_level(logs: FloatArray, nats: float, cap: float) -> float:
    """Solve sum(clip(x + logs, 0, cap)) = nats for x. `logs` falls; inf if there is no answer."""
    capped, filled, total = 0, 0, 0.0
    while capped < len(logs):
        fills_next = -logs[filled] if filled < len(logs) else math.inf
        caps_next = cap - logs[capped] if capped < filled else math.inf
        if capped < filled:
            x = (nats - (capped * cap if capped else 0.0) - total) / (filled - capped)
            if x <= min(fills_next, caps_next):
                return float(x)
        if fills_next == math.inf and caps_next == math.inf:
            break
        if fills_next <= caps_next:
            total += logs[filled]
            filled += 1
        else:
            total -= logs[capped]
            capped += 1
    return math.inf


@kernel
def _relative_logs(strength: FloatArray) -> FloatArray:
    logs = np.zeros(len(strength))
    for i in range(len(strength)):
        logs[i] = math.log(strength[i] / strength[0])
    return logs


@kernel
def _pour(
    strength: FloatArray, logs: FloatArray, nats: float, cap: float, out: FloatArray
) -> float:
    """Put into `out` the least powers at which blocks, best first, hold `nats`. Their sum.

    `logs` is ln(strength / strength[0]).
    """
    rise = log_level(logs, nats * AIM, cap)
    if rise > HIGHEST_LOG_LEVEL:
        return math.inf
    depth, top, total = math.expm1(rise) / strength[0], math.expm1(cap), 0.0
    for i in range(len(logs)):
        watts = max(depth - (1 / strength[i] - 1 / strength[0]), 0.0)
        out[i] = min(watts, top / strength[i]) if strength[i] else 0.0
        total += out[i]
    return total


@kernel
def fullest_slot(curve: Curve, strength: FloatArray, budget_w: float) -> tuple[float, FloatArray]:
    """The most bits that one slot carries on a budget, and the powers of the blocks that it uses.

    `strength` lists the blocks on offer, best first; the first len(powers) of them are used.
    """
    if not len(strength) or strength[0] * budget_w < WEAKEST:
        return 0.0, np.zeros(0)
    if not curve.stepped:
        power = water_fill(strength, budget_w)
        nats, used = 0.0, 0
        while used < len(power) and power[used] > 0:
            nats += math.log1p(strength[used] * power[used])
            used += 1
        return curve.bits_per_nat * nats, power[:used]
    logs, power = _relative_logs(strength), np.zeros(len(strength))
    bits, used, nats, cqi = 0.0, 0, 0.0, 15
    for blocks in range(1, len(strength) + 1):  # a further, weaker block never raises the CQI
        while cqi > 0 and budget_w < _pour(
            strength, logs[:blocks], blocks * curve.thresholds[cqi], curve.cap, power
        ):
            cqi -= 1
        if curve.sizes[cqi, blocks] > bits:
            bits, used, nats = curve.sizes[cqi, blocks], blocks, blocks * curve.thresholds[cqi]
    _pour(strength, logs[:used], nats, curve.cap, power)
    return bits, power[:used]


@kernel
def cheapest_slot(curve: Curve, strength: FloatArray, bits: float) -> tuple[float, FloatArray]:
    """The least power at which one slot carries `bits`, or inf, and the powers of its blocks.

    `strength` lists the blocks on offer, best first; the first len(powers) of them are used.
    """
    if not len(strength) or strength[0] == 0:
        return math.inf, np.zeros(0)
    logs, power = _relative_logs(strength), np.zeros(len(strength))
    if not curve.stepped:
        watts = _pour(strength, logs, bits / curve.bits_per_nat, curve.cap, power)
        return watts, power[: (power > 0).sum()]
    watts, used, nats, cqi = math.inf, 0, 0.0, 16
    for blocks in range(1, len(strength) + 1):
        before = cqi
        while cqi > 1 and curve.sizes[cqi - 1, blocks] >= bits:
            cqi -= 1
        if cqi < before:  # at the same CQI, a further block only costs more
            trial = _pour(strength, logs[:blocks], blocks * curve.thresholds[cqi], curve.cap, power)
            if trial < watts:
                watts, used, nats = trial, blocks, blocks * curve.thresholds[cqi]
    _pour(strength, logs[:used], nats, curve.cap, power)
    return watts, power[:used]


@kernel
def filled_power(nats: float, blocks: float, log_sum: float, floor_sum: float) -> float:
    """The power at which blocks that all lie under one level hold `nats`.

    `log_sum` and `floor_sum` add up their ln(strength) and 1 / strength.
    """
    return blocks * math.exp(min((nats - log_sum) / blocks, HIGHEST_LOG_LEVEL)) - floor_sum
