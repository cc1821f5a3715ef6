"""A proven lower bound on a whole run's device energy. docs/findings/ea-plan.md has the proof."""

import numpy as np

from ltesim.analysis.bound.foresight import foresee
from ltesim.analysis.bound.pricing import least_energy_j
from ltesim.analysis.bound.slots import fewest_slots
from ltesim.clock import SLOTS_PER_S
from ltesim.errors import InputError
from ltesim.frame.model import BIT_TOLERANCE
from ltesim.scenario.devices import flows_of
from ltesim.scenario.loading import ScenarioLike, load_scenario
from ltesim.scenario.schema import Scenario, clock_of
from ltesim.sim.population import population


def energy_bound(scenario: ScenarioLike, *, seed: int | None = None) -> float:
    """Joules of device energy that no scheduler goes under, unless it drops live traffic.

    The bound knows the future, and gives each device the whole cell. It raises InputError for a
    network, downloads or idle mode, and for a picture that could not be on time even so.
    """
    chosen = load_scenario(scenario, {} if seed is None else {"seed": seed})
    _check_boundable(chosen)
    clock, (pictures, slot_bits) = clock_of(chosen), foresee(chosen)
    total_j = 0.0
    for n, member in enumerate(population(chosen)):
        own = pictures[n][pictures[n]["deadline"] <= member.leave]
        steps = clock.frame // clock.step
        first, last = -(-own["arrival"] // clock.frame) * steps, own["deadline"] // clock.step - 1
        shares = np.zeros(len(own))
        for i, bits in enumerate(own["bits"] - 2 * BIT_TOLERANCE):
            window = slot_bits[np.arange(first[i], last[i] + 1) // steps, n]
            if window.sum() < bits:
                raise InputError(
                    f"No energy bound for seed {chosen.seed}: the {own['bits'][i]:,} bits that "
                    f"come for device {n} at {own['arrival'][i] / SLOTS_PER_S:g} s cannot be on "
                    "time, even with the whole cell. Allow a later deadline, or a lower rate."
                )
            shares[i] = bits / window.max()
        total_j += least_energy_j(member.sleeper, clock, fewest_slots(first, last, shares))
        total_j += member.sleeper.profile.mw_per_mbps * 1e-9 * own["bits"].sum()
    return float(total_j)


def _check_boundable(scenario: Scenario) -> None:
    if scenario.network:
        raise InputError(
            "No energy bound for a network: a device's channel and cell there depend on what the "
            "schedulers do. It covers a lone cell."
        )
    for index, group in enumerate(scenario.devices):
        for traffic in flows_of(group).values() if group.count else ():
            if not traffic.live:
                raise InputError(
                    f"No energy bound for devices[{index}]: {traffic.kind} traffic has no "
                    "deadlines, so a scheduler could save energy by sending none of it."
                )
        if group.count and getattr(group.wake, "idle_after_ms", None):
            raise InputError(
                f"No energy bound for devices[{index}]: it covers connected devices, and these go "
                "idle. Give DRX's timers without idle_after_ms or an operator."
            )
