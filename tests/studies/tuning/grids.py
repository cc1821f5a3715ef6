"""Small cases whose full grids can be run, to hold the search to."""

from itertools import product

import ltesim
from ltesim.sim.simulation import Simulation
from ltesim.studies.tuning.search import Score, Search
from ltesim.studies.tuning.space import Space
from ltesim.studies.tuning.targets import all_targets, excess, stated_targets, with_wait

BURSTS = {"kind": "constant", "rate_kbps": 400, "interval_ms": 130, "deadline_ms": 300}
STREAM = {"kind": "stream", "ladder_kbps": [200, 400, 800], "buffer_s": 12, "refill_s": 5}
VIEWER = {
    "count": 1,
    "snr_db": 25,
    "profile": "narayanan2021",
    "path": {"latency_ms": 30},
    "wake": {"kind": "drx", "operator": "sprint"},
    "traffic": STREAM,
}
RECEIVERS = {"count": 2, "snr_db": 8, "profile": "huang2012", "wake": "drx", "traffic": BURSTS}
CASES = {
    "video": (
        ltesim.load_scenario("realistic", {"duration_s": 1, "devices.count": 3, "scheduler": "pf"}),
        {
            "long_cycle_ms": [10, 20, 32, 40, 64, 80, 128, 160, 256, 320],
            "on_duration_ms": [1, 2, 3, 4, 6, 8, 10],
            "inactivity_ms": [0, 1, 2, 4, 8, 10, 20, 40],
        },
    ),
    "bursts": (
        ltesim.load_scenario(
            {"duration_s": 2, "scheduler": "rr", "cell": {"link": "lte"}, "devices": [RECEIVERS]}
        ),
        {
            "long_cycle_ms": [20, 40, 64, 80, 128, 160, 256, 320],
            "on_duration_ms": [1, 2, 4, 8],
            "inactivity_ms": [0, 2, 5, 10, 40],
            "short_cycle_ms": [0, 10, 20, 40],
        },
    ),
    "stream": (
        ltesim.load_scenario(
            {"duration_s": 20, "scheduler": "pf", "cell": {"link": "lte"}, "devices": [VIEWER]},
            {"channel.fading": "none"},
        ),
        {
            "long_cycle_ms": [20, 40, 80, 160, 320, 640, 1280],
            "inactivity_ms": [0, 4, 10, 20, 40, 100, 200],
            "idle_after_ms": [500, 1000, 2000, 3000, 5000, 10000],
        },
    ),
}


def keyed(timers):
    return {f"devices.wake.{name}": values for name, values in timers.items()}


def summary_of(scenario):
    return with_wait(Simulation(scenario).run()["summary"])


def full_grid(scenario, timers):
    """The summary for each combination of values in which the short cycle divides the long."""
    found = {}
    for values in product(*timers.values()):
        one = dict(zip(timers, values, strict=True))
        if one["long_cycle_ms"] % (one.get("short_cycle_ms") or 1) == 0:
            found[values] = summary_of(scenario.changed(keyed(one)))
    return found


def searched(scenario, timers, grid, at_most):
    """The values that the search chooses, how many it tried, and the targets that it had."""
    space = Space(scenario, keyed(timers))
    own = summary_of(scenario)
    targets = [one.beside(own) for one in all_targets(stated_targets(at_most, None), own)]

    def measure(points):
        rows = [grid[tuple(space.named(point).values())] for point in points]
        return [Score(excess(targets, row), row["device_energy_j"]) for row in rows]

    search = Search(space, measure, most=len(grid))
    return tuple(space.named(search.run()).values()), len(search.scores), targets
