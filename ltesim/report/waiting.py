"""Plots of waiting: pictures' delays, devices' sleeps, and energy against delay."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ltesim.analysis.aggregates import delays, totals
from ltesim.analysis.energy import sleeps
from ltesim.analysis.window import Runs, labelled
from ltesim.report import marks
from ltesim.report.canvas import canvas
from ltesim.report.style import scheduler_styles


def plot_delays(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """The share of all pictures delivered within each delay. Dropped ones keep it under 100%."""
    runs = labelled(runs)
    table = delays(runs, start_s=start_s, end_s=end_s)
    figure, ax = canvas(ax, (5.0, 3.6))
    ax.set(xlabel="Delay (ms)", ylabel="Pictures delivered by then")
    _cumulative(ax, table, "delay_ms", marks.line_styles(runs), "No picture was delivered.")
    ax.set_xlim(left=0)
    return figure


def plot_sleeps(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """The share of whole sleeps that are no longer than each length."""
    runs = labelled(runs)
    table = sleeps(runs, start_s=start_s, end_s=end_s)
    table = table[table.whole]
    figure, ax = canvas(ax, (5.0, 3.6))
    ax.set(xlabel="Length of a sleep (ms)", ylabel="Sleeps no longer than this")
    _cumulative(ax, table, "length_ms", marks.line_styles(runs), "No device slept and woke again.")
    marks.log_if_wide(ax, "x", table.length_ms.unique())
    return figure


def _cumulative(
    ax: Axes, table: pd.DataFrame, column: str, styles: dict[str, dict[str, Any]], empty: str
) -> None:
    if table[column].isna().all():
        marks.say_empty(ax, empty)
        return
    for name, style in styles.items():
        values = table[column][table.run == name]
        steps, counts = np.unique(values.dropna(), return_counts=True)
        if len(values):
            shares = np.r_[0, counts.cumsum(), counts.sum()] / len(values)
            first = steps[0] if len(steps) else 0
            ax.step(np.r_[first, steps, table[column].max() * 1.05], shares, where="post", **style)
    ax.set_ylim(0, 1.03)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    marks.key_above(ax)


def plot_tradeoff(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """Each run's energy against its 95th percentile of delay, with what it delivered in the key.

    Where no run delivers a picture, as with full buffers, throughput takes the place of delay.
    """
    table = totals(runs, start_s=start_s, end_s=end_s)
    figure, ax = canvas(ax, (5.0, 3.6))
    across, title = "delay_p95_ms", "Delay of delivered pictures, 95th percentile (ms)"
    if table[across].isna().all():
        across, title = "throughput_kbps", "Throughput (kbit/s a device)"
    styles = scheduler_styles(table.run)
    for row in table.to_dict("records"):
        text = f"{marks.label(row['run'])}: {marks.service(row)}"
        style = styles[row["run"]]
        ax.plot(
            row[across],
            row["energy_j"],
            label=text,
            markersize=8,
            linestyle="",
            clip_on=False,
            **style,
        )
    ax.set(xlabel=title, ylabel="Device energy (J)")
    marks.log_if_wide(ax, "x", table[across])
    marks.log_if_wide(ax, "y", table.energy_j)
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), frameon=False, borderaxespad=0.2, fontsize=9,
        handletextpad=0.2, labelspacing=0.3,
    )  # fmt: skip
    return figure
