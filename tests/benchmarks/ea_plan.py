"""The tables of docs/findings/ea-plan.md, on seeds 101 to 110.

Run it from the repository: python -m tests.benchmarks.ea_plan [load] [typical] [drx] [phone]
"""

import sys
import time

import numpy as np
import pandas as pd

import ltesim
from ltesim.schedulers.classic.pf import ProportionalFair

SEEDS = range(101, 111)


class SleepyPf(ProportionalFair):
    skips_empty_frames = True

    def allocate(self, frame):
        allocation = super().allocate(frame)
        allocation.sleep = ltesim.evaluate(frame, allocation).bits >= frame.demand_bits
        return allocation


def dropped_percent(rows):
    """Of the bits whose fate is known, so that pictures held past the end hide nothing."""
    return 100 * rows["dropped_bits"] / np.maximum(rows["dropped_bits"] + rows["delivered_bits"], 1)


def measure(scenario, scheduler, seed):
    began = time.process_time()
    run = ltesim.simulate(scenario, scheduler, seed=seed)
    spent_s, summary = time.process_time() - began, run.summary
    return {
        "scheduler": summary["scheduler"],
        "energy_j": summary["device_energy_j"],
        "dropped_%": dropped_percent(summary),
        "worst_device_%": dropped_percent(run.devices).max(),
        "queued_%": 100 * summary["queued_bits"] / summary["offered_bits"],
        **{key: summary[key] for key in ("delay_mean_ms", "transmit_energy_j")},
        **{key: summary[key] for key in ("mean_bitrate_kbps", "stalls", "startup_s")},
        "frame_us": 1e3 * spent_s * scenario.cell.frame_ms / scenario.duration_s,
    }


def table(name, settings, schedulers):
    """Means over the seeds. The ratio of energies is to the first scheduler's."""
    scenario = ltesim.load_scenario(name, settings)
    runs = pd.DataFrame([measure(scenario, one, seed) for one in schedulers for seed in SEEDS])
    by_scheduler = runs.dropna(axis=1, how="all").groupby("scheduler", sort=False)
    means = by_scheduler.mean().assign(frame_us=by_scheduler.frame_us.median())
    means.insert(1, "ratio", means.energy_j / means.energy_j.iloc[0])
    print(f"\n{name} {settings}\n{means.round(3).to_string()}", flush=True)
    return scenario


def load(typical=False):
    for count in (10, 16, 22, 28):
        settings = {"devices.count": count, "cell.link.typical": typical}
        table("hd-video", settings, ["m-lwdf", "pf", "exp-pf", "ea-plan"])


def drx():
    scenario = table("realistic", {"devices.wake.inactivity_ms": 100}, ["pf", SleepyPf, "ea-plan"])
    print(f"bound {np.mean([ltesim.energy_bound(scenario, seed=seed) for seed in SEEDS]):.3f} J")


PARTS = {
    "load": load,
    "typical": lambda: load(typical=True),
    "drx": drx,
    "phone": lambda: table("phone", {}, ["pf", "ea-plan"]),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
