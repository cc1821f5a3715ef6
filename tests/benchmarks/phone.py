"""The tables and plots of docs/findings/phone.md. Name `levers` or `probes`.

`probes` takes the measured delays as a CSV file of operator, gap_s, min_ms, median_ms and max_ms.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.patches import Patch

import ltesim
from ltesim.report.style import GREY, OKABE_ITO, new_figure
from tests import phones

IMAGES = Path(__file__).parents[2] / "docs/images"
SEEDS = (1, 2, 3)
MARKS, RELEASE = {"devices.traffic.refill_s": 10}, {"devices.wake.idle_after_ms": 2000}
TIMERS = {"devices.wake.inactivity_ms": 20, "devices.wake.short_cycle_ms": 0}
LEVERS = {
    ("", "As it is"): {},
    ("Scheduler", "Round robin"): {"scheduler": "rr"},
    ("Scheduler", "The paper's ea"): {"scheduler": {"kind": "ea", "rotate": True}},
    ("Scheduler", "ea-plan"): {"scheduler": "ea-plan"},
    ("DRX", "Long cycle of 1,280 ms"): {"devices.wake.long_cycle_ms": 1280},
    ("DRX", "Inactivity 20 ms, no short cycle"): TIMERS,
    ("Release timer", "Idle after 2 s"): RELEASE,
    ("Release timer", "Idle after 0.3 s"): {"devices.wake.idle_after_ms": 300},
    ("Player", "Refill at 30 s"): {"devices.traffic.refill_s": 30},
    ("Player", "Refill at 10 s"): MARKS,
    ("Together", "Refill at 10 s, idle after 2 s"): MARKS | RELEASE,
    ("Together", "Refill at 10 s, ea-plan"): MARKS | {"scheduler": "ea-plan"},
}
PHONES = {"narayanan2021": "A phone of 2021", "huang2012": "A phone of 2012"}
COLOURS = ("sky", "orange", "green", "purple", "blue")
KEPT = ("mean_bitrate_kbps", "stall_s", "startup_s")


def measure(job):
    (lever, change), seed = job
    scenario = ltesim.load_scenario("phone", LEVERS[lever, change] | {"seed": seed})
    run = ltesim.simulate(scenario)
    if scenario.scheduler.kind == "ea-plan":  # it plans by the profile
        older = ltesim.simulate(scenario.changed({"devices.profile": "huang2012"}))
    else:
        older = ltesim.reprice(run, "huang2012")
    powers = {
        name: x.summary["mean_power_mw"] for name, x in zip(PHONES, (run, older), strict=True)
    }
    kept = {key: run.summary[key] for key in KEPT}
    return {"lever": lever, "change": change, "seed": seed, **powers, **kept}


def levers():
    with ProcessPoolExecutor() as pool:
        runs = pd.DataFrame(pool.map(measure, product(LEVERS, SEEDS)))
    own = runs[runs.lever == ""].set_index("seed")
    for phone in PHONES:
        runs[f"{phone} %"] = 100 * (1 - runs[phone] / runs.seed.map(own[phone]))
    by_change = runs.drop(columns="seed").groupby(["lever", "change"], sort=False)
    table = by_change.mean()
    for end in ("min", "max"):
        table[end] = by_change["narayanan2021 %"].agg(end)
    print(table.round(2).to_string())
    draw_levers(table)


def draw_levers(table):
    rows = table.iloc[1:].reset_index().sort_values("narayanan2021 %")
    colours = dict(zip(table.index.unique(0)[1:], map(OKABE_ITO.get, COLOURS), strict=True))
    figure = new_figure(1, 2, (9.0, 4.2), sharey=True, sharex=True)
    for axes, (phone, title) in zip(figure.axes, PHONES.items(), strict=True):
        saved = rows[f"{phone} %"]
        bars = axes.barh(rows.change, saved, color=rows.lever.map(colours))
        axes.bar_label(bars, [f"{round(x)}%" for x in saved], padding=3)
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.set_title(f"{title}: {table[phone].iloc[0]:,.0f} mW as it is", loc="left")
        axes.set_xlabel("Radio energy saved, %")
        axes.grid(axis="y", visible=False)
        axes.margins(x=0.14)
    keys = [Patch(color=colour, label=lever) for lever, colour in colours.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys))
    figure.savefig(IMAGES / "phone.png", dpi=110)


def probes(measured_csv):
    measured, figure = pd.read_csv(measured_csv), new_figure(1, 2, (9.0, 3.4), sharey=True)
    for axes, (name, real) in zip(
        figure.axes, measured.groupby("operator", sort=False), strict=True
    ):
        awake_ms, gaps_s = {"Verizon": 65, "T-Mobile": 62}[name], np.arange(0.05, 20, 0.5)
        with tempfile.TemporaryDirectory() as folder:
            ours = phones.probes(Path(folder), name.lower(), gaps_s, phones=200) + awake_ms
        idle_s = {"Verizon": 10.2, "T-Mobile": 5}[name]
        for part, chosen in (
            ("DRX", (gaps_s > 0.5) & (gaps_s < idle_s - 0.3)),
            ("idle", gaps_s > idle_s + 0.3),
        ):
            print(f"{name}, {part}: {ours[:, chosen].mean() - awake_ms:.0f} ms")
        low, middle, high = np.percentile(ours, [0, 50, 100], axis=0)
        axes.vlines(real.gap_s, real.min_ms, real.max_ms, GREY, linewidth=0.5)
        axes.plot(real.gap_s, real.median_ms, ".", color="black", markersize=3, label="Measured")
        axes.fill_between(gaps_s, low, high, color=OKABE_ITO["sky"], alpha=0.25, linewidth=0)
        axes.plot(gaps_s, middle, color=OKABE_ITO["blue"], label="ltesim")
        axes.set_title(name, loc="left")
        axes.set_xlabel("Silence before the probe, s")
    figure.axes[0].set(ylabel="Round trip, ms: median and range", ylim=(0, 1800))
    figure.axes[0].legend(loc="upper left")
    figure.savefig(IMAGES / "probes.png", dpi=110)


if __name__ == "__main__":
    {"levers": levers, "probes": probes}[sys.argv[1]](*sys.argv[2:])
