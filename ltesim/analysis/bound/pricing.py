"""The least that a device spends, if it receives in so many slots. Times are in slots.

Its stay falls into periods that no sleep spans: DRX cycles, or else frames.
"""

import math

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.clock import SLOT_S, SLOTS_PER_MS, Clock
from ltesim.power.timeline import Sleeper


def least_energy_j(sleeper: Sleeper, clock: Clock, receptions: int) -> float:
    """With cost[k] the least that a period with k receptions costs, and any price p >= 0,

        energy >= p * receptions + the sum over the periods of min(cost[k] - p * k).

    Bisection finds the price that makes this highest.
    """
    periods = [
        (count, _period_j(sleeper, clock.step, length, awake))
        for count, length, awake in _periods(sleeper, clock)
        if count > 0 and length > 0
    ]

    def at(price_j: float) -> tuple[float, int]:
        joules, taken = price_j * receptions, 0
        for count, cost_j in periods:
            net_j = cost_j - price_j * np.arange(len(cost_j))
            joules, taken = joules + count * net_j.min(), taken + count * int(net_j.argmin())
        return float(joules), taken

    low, high = 0.0, max((2 * float(cost_j.max()) for _, cost_j in periods), default=0.0)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if at(middle)[1] < receptions else (low, middle)
    return at(low)[0]


def _periods(sleeper: Sleeper, clock: Clock) -> list[tuple[int, int, int]]:
    """How many there are of each kind, their length, and their on-duration."""
    join, leave, timers = sleeper.join, sleeper.leave, sleeper.timers
    if not timers.long_cycle:
        return [((leave - join) // clock.frame, clock.frame, 0)]
    start = min(join + (timers.offset - join) % timers.long_cycle, leave)
    cycles, rest = divmod(leave - start, timers.long_cycle)
    return [
        (1, start - join, 0),
        (cycles, timers.long_cycle, timers.on_duration),
        (1, rest, min(timers.on_duration, rest)),
    ]


def _period_j(sleeper: Sleeper, step: int, length: int, on_duration: int) -> FloatArray:
    """For each number of receptions. Any one may bring the DRX command, and end the on-duration."""
    profile, receiving = sleeper.profile, np.arange(0, length + 1, step)
    awake_mw = profile.listen_mw
    if sleeper.wake == "drx" and profile.ping_mw is not None:
        awake_mw = min(awake_mw, profile.ping_mw)
    listening = on_duration * (receiving == 0)
    millijoules = _rest_mj(sleeper, awake_mw, length - receiving - listening)
    millijoules += (receiving * profile.receive_mw + listening * awake_mw) * SLOT_S
    return millijoules / 1000


def _rest_mj(sleeper: Sleeper, awake_mw: float, gap: IntArray) -> FloatArray:
    """The cost of one unbroken gap. Several that add up to it never cost less."""
    least_mj = awake_mw * SLOT_S * gap.astype(np.float64)
    for sleep in sleeper.profile.sleeps if sleeper.wake != "always-on" else ():
        fits = gap > math.ceil(sleep.wake_ms * SLOTS_PER_MS)
        asleep_mj = sleep.power_mw * SLOT_S * gap + sleep.wake_mj
        least_mj = np.where(fits, np.minimum(least_mj, asleep_mj), least_mj)
    return least_mj
