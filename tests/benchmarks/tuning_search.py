"""How often the search of `tune` finds a full grid's best setting, and in how many runs.

python -m tests.benchmarks.tuning_search
"""

import numpy as np

from ltesim.studies.tuning.targets import excess, front_measure
from tests.studies.tuning.grids import CASES, full_grid, searched, summary_of

SEEDS = (2, 3, 4)  # the search was designed on seed 1
LIMITS = 10


def trials(scenario, timers):
    grid, measure = full_grid(scenario, timers), front_measure(summary_of(scenario))[0]
    delays = [row[measure] for row in grid.values() if row[measure] is not None]
    for limit in np.geomspace(min(delays), max(delays), LIMITS + 1)[1:]:
        choice, tried, targets = searched(scenario, timers, grid, {measure: limit})
        scores = {key: (excess(targets, row), row["device_energy_j"]) for key, row in grid.items()}
        ours, best = scores[choice], min(scores.values())
        yield len(grid), tried, ours == best, ours[1] / best[1] - 1, ours[0] > 0 == best[0]


if __name__ == "__main__":
    print("| Case | Grid | Tried, mean | Most | Same best | Worst extra energy | Limits missed |")
    for name, (scenario, timers) in CASES.items():
        rows = [row for seed in SEEDS for row in trials(scenario.changed({"seed": seed}), timers)]
        size, tried, same, extra, missed = np.array(rows).T
        print(
            f"| {name} | {size[0]:.0f} | {tried.mean():.0f} | {tried.max():.0f} "
            f"| {same.sum():.0f} of {len(same)} | {extra.max():.1%} | {missed.sum():.0f} |",
            flush=True,
        )
