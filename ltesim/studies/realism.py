"""How much of EA's saving is left as the paper's model is made real, one step at a time."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from ltesim.report.style import GREY, new_figure, scheduler_styles
from ltesim.results.measures import MISSED
from ltesim.results.spreadsheet import write_csv
from ltesim.scenario.loading import load_scenario
from ltesim.studies.compare import compare
from ltesim.studies.seed_means import ratio_of_means

STEPS: dict[str, dict[str, Any]] = {
    "The paper's model": {},
    "Physical link budget": {
        "channel.budget": {"kind": "physical", "interference_margin_db": 6, "extra_loss_db": 5},
        "channel.path_loss": "macro",
    },
    "LTE link": {"cell.link": {"kind": "lte", "outer_loop": True}, "channel.fading": "epa"},
    "Cost of waking": {"devices.profile": "tr38840"},
    "DRX, 10 ms timer": {"devices.wake": "drx"},
    "DRX, 100 ms timer": {"devices.wake.inactivity_ms": 100},
    "Network of 21 cells": {
        "network": {"layout": "hex", "rings": 1},
        "channel.budget.interference_margin_db": 0,
        "devices.count": 105,
        "devices.place": "even",
        "devices.traffic": {"source": "synthetic", "rate_kbps": 500},
    },
}
"""Each step's settings come on top of all those before it."""
SCHEDULERS = ("ea", "ra", "ma", "pf", "ea-burst", "ea-plan")
IN_A_NETWORK = ("ea", "pf", "ea-plan")


def realism_table(
    seeds: int, duration_s: float, workers: int | None, progress: Callable[[float], None] | None
) -> pd.DataFrame:
    """A row for each step and scheduler, with `ratio` its mean device energy over `ea`'s."""
    scenario, rows = load_scenario("paper", {"duration_s": duration_s}), []
    for done, (step, settings) in enumerate(STEPS.items()):

        def within_step(share: float, done: int = done) -> None:
            if progress:
                progress((done + share) / len(STEPS))

        scenario = scenario.changed(settings)
        names = IN_A_NETWORK if scenario.network else SCHEDULERS
        result = compare(scenario, names, seeds=seeds, workers=workers, progress=within_step)
        energy = result.runs.pivot(index="seed", columns="scheduler", values="device_energy_j")
        for name in names:
            ratio, margin = ratio_of_means(energy[name], energy["ea"])
            kept = (
                "device_energy_j",
                "delivered_share",
                *MISSED,
                "used_block_share",
                "block_error_share",
            )
            rows.append(
                {"step": step, "scheduler": name, "ratio": ratio, "ratio_margin": margin}
                | {key: result.means[key][name] for key in kept}
            )
    return pd.DataFrame(rows)


def write_realism(table: pd.DataFrame, folder: Path) -> None:
    """The table as CSV, and its plot."""
    write_csv(table, folder / "realism.csv")
    figure = new_figure(3, size_in=(9.8, 6.5), sharex=True, height_ratios=[3.5, 1.3, 1])
    ratio, delivered, missed = figure.axes
    for name, style in scheduler_styles(SCHEDULERS).items():
        rows = table[table.scheduler == name]
        x = [list(STEPS).index(step) for step in rows.step]
        ratio.errorbar(x, rows.ratio, rows.ratio_margin.fillna(0), label=name, capsize=3, **style)
        delivered.plot(x, rows.delivered_share * 100, **style)
        missed.plot(x, rows[list(MISSED)].sum(axis=1) * 100, **style)
    ticks = [0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 40]
    ratio.set(yscale="log", ylabel="Device energy over ea's")
    ratio.set_yticks(ticks, [f"{tick:g}x" for tick in ticks])
    ratio.minorticks_off()
    ratio.set_title("What is left of EA's saving as the model becomes real", loc="left")
    ratio.set_title("95% intervals", loc="right", color=GREY, fontsize="small")
    delivered.set_ylabel("Delivered\nbits, %")
    missed.set_ylabel("Missed\npictures, %")
    labels = [
        step.replace(" ", "\n", 1) if i else "The paper's\nmodel" for i, step in enumerate(STEPS)
    ]
    missed.set_xticks(
        range(len(STEPS)), [f"+ {label}" if i else label for i, label in enumerate(labels)]
    )
    figure.legend(loc="outside right upper", frameon=False)
    for suffix in ("png", "pdf"):
        figure.savefig(folder / f"realism.{suffix}")
