"""Plots of energy: by state, by phase, by device and over time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ltesim.analysis.aggregates import totals
from ltesim.analysis.energy import PHASES, by_phase, by_state, power
from ltesim.analysis.window import Runs, Window, labelled
from ltesim.report import marks
from ltesim.report.canvas import canvas
from ltesim.report.style import GREY, STATE_COLOURS, scheduler_styles
from ltesim.results.measures import shown

_STEPS = 100
_PHASE_COLOURS = {
    phase: STATE_COLOURS[state]
    for phase, state in zip(PHASES, ("promotion", "receive", "listen", "idle"), strict=True)
}


def plot_energy(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """A bar for each run: its device energy by state, beside what that bought."""
    runs = labelled(runs)
    states = by_state(runs, start_s=start_s, end_s=end_s)
    colours = marks.state_colours(runs, states.state[states.energy_j > 0])
    parts = states.rename(columns={"state": "part"})
    return _bars(totals(runs, start_s=start_s, end_s=end_s), parts, colours, ax)


def plot_phases(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """As `plot_energy`, by promotion, transfer, tail and idle."""
    runs = labelled(runs)
    parts = by_phase(runs, start_s=start_s, end_s=end_s).rename(columns={"phase": "part"})
    return _bars(totals(runs, start_s=start_s, end_s=end_s), parts, _PHASE_COLOURS, ax)


def _bars(
    table: pd.DataFrame, parts: pd.DataFrame, colours: dict[str, str], ax: Axes | None
) -> Figure:
    runs, rows = table.run.tolist(), table.to_dict("records")
    lines = max(marks.service(row).count("\n") + 1 for row in rows)
    height_in = max(0.48, 0.14 + 0.18 * lines) * len(runs) + 0.22 * (len(colours) > 6)
    figure, ax = canvas(ax, (9.6, 1.0 + height_in))
    places, left = np.arange(len(runs)), np.zeros(len(runs))
    for part, colour in colours.items():
        joules = parts[parts.part == part].set_index("run").energy_j
        widths = joules.reindex(runs, fill_value=0.0).to_numpy()
        ax.barh(places, widths, 0.62, left, color=colour)
        left = left + widths
    for place, row in enumerate(rows):
        text = f"{shown('energy_j', row['energy_j'])} J"
        ax.annotate(
            text, (row["energy_j"], place), (5, 0), textcoords="offset points", va="center",
            weight="bold",
        )  # fmt: skip
        ax.text(
            1.02, place, marks.service(row), transform=ax.get_yaxis_transform(), va="center",
            color=GREY,
        )  # fmt: skip
    ax.set_yticks(places, [marks.label(name) for name in runs])
    ax.set(xlabel="Device energy (J)", xlim=(0, left.max() * 1.17 or 1))
    ax.set_ylim(len(runs) - 0.5, -0.5)
    ax.grid(False, axis="y")
    marks.key_above(ax, marks.state_key(colours), columns=6)
    return figure


def plot_devices(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """Each device's mean power against its SINR. A hollow mark missed pictures, or stalled."""
    runs = labelled(runs)
    table = totals(runs, "device", start_s=start_s, end_s=end_s)
    figure, ax = canvas(ax, (5.0, 3.6))
    table["failed"] = (table.missed_share > 0) | (table.stall_s > 0)
    for name, style in scheduler_styles(runs).items():
        rows = table[table.run == name]
        snr_db = runs[name].devices.set_index("device").geometry_db[rows.device].to_numpy()
        failed = rows.failed.to_numpy()
        style.update(linestyle="", markersize=5 if len(rows) <= 60 else 3, alpha=0.85)
        ax.plot(snr_db[~failed], rows.mean_power_mw[~failed], label=marks.label(name), **style)
        ax.plot(snr_db[failed], rows.mean_power_mw[failed], markerfacecolor="none", **style)
    hollow = "; hollow: missed pictures or stalled" if table.failed.any() else ""
    network = any(run.scenario.get("network") for run in runs.values())
    ax.set(
        xlabel=f"Mean {'SINR' if network else 'SNR'} at the start (dB){hollow}",
        ylabel="Mean power (mW)",
    )
    marks.log_if_wide(ax, "y", table.mean_power_mw)
    marks.key_above(ax)
    return figure


def plot_power(
    runs: Runs,
    ax: Axes | None = None,
    *,
    step_s: float | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
) -> Figure:
    """The power of all devices over time. The step is chosen to suit the window, if not given."""
    runs = labelled(runs)
    if step_s is None:
        span_s = max(Window(run, start_s, end_s).end_s for run in runs.values()) - start_s
        step_s = marks.step_for(runs, span_s, _STEPS)
    table = power(runs, step_s, start_s=start_s, end_s=end_s)
    figure, ax = canvas(ax, (5.0, 3.6))
    for name, style in marks.line_styles(runs).items():
        rows = table[table.run == name]
        edges = [*rows.start_s, rows.end_s.iloc[-1]]
        style["linestyle"] = "-"
        ax.stairs(rows.power_mw / 1000, edges, baseline=None, **style)
    ax.set(xlabel=f"Time (s), in steps of {step_s * 1000:,g} ms", ylabel="Power of all devices (W)")
    ax.set_xlim(start_s, table.end_s.max())
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(axis="x", useOffset=False)
    marks.log_if_wide(ax, "y", table.power_mw / 1000)
    marks.key_above(ax)
    return figure
