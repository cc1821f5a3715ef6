"""Plots of energy: by state, by device and over time."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ltesim.analysis.aggregates import totals
from ltesim.analysis.energy import by_state, power
from ltesim.analysis.window import Runs, Window, labelled
from ltesim.clock import FRAME_S, SLOT_S
from ltesim.report import marks
from ltesim.report.canvas import canvas
from ltesim.report.style import GREY, scheduler_styles
from ltesim.results.measures import shown

_STEPS = 100


def plot_energy(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """A bar for each run: its device energy by state, beside what it delivered."""
    runs = labelled(runs)
    states = by_state(runs, start_s=start_s, end_s=end_s)
    rows = totals(runs, start_s=start_s, end_s=end_s).to_dict("records")
    figure, ax = canvas(ax, (9.6, 1.0 + 0.48 * len(runs)))
    colours = marks.state_colours(runs, states.state[states.energy_j > 0])
    places, left = np.arange(len(runs)), np.zeros(len(runs))
    for state, colour in colours.items():
        joules = states[states.state == state].set_index("run").energy_j
        widths = joules.reindex(list(runs), fill_value=0.0).to_numpy()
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
    """Each device's mean power against its SNR. A hollow mark is a device with late pictures."""
    runs = labelled(runs)
    table = totals(runs, "device", start_s=start_s, end_s=end_s)
    figure, ax = canvas(ax, (5.0, 3.6))
    for name, style in scheduler_styles(runs).items():
        rows = table[table.run == name]
        snr_db = runs[name].devices.set_index("device").snr_db[rows.device].to_numpy()
        late = rows.late_pictures.to_numpy() > 0
        style.update(linestyle="", markersize=5 if len(rows) <= 60 else 3, alpha=0.85)
        ax.plot(snr_db[~late], rows.mean_power_mw[~late], label=marks.label(name), **style)
        ax.plot(snr_db[late], rows.mean_power_mw[late], markerfacecolor="none", **style)
    hollow = "; hollow: late pictures" if table.late_pictures.any() else ""
    ax.set(xlabel=f"Mean SNR at the start (dB){hollow}", ylabel="Mean power (mW)")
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
        unit_s = FRAME_S if span_s >= 1 else SLOT_S
        step_s = unit_s * math.ceil(span_s / unit_s / _STEPS - 1e-9)
    table = power(runs, step_s, start_s=start_s, end_s=end_s)
    figure, ax = canvas(ax, (5.0, 3.6))
    for name, style in marks.line_styles(runs).items():
        rows = table[table.run == name]
        edges = [*rows.start_s, rows.end_s.iloc[-1]]
        style["linestyle"] = "-"
        ax.stairs(rows.power_mw / 1000, edges, baseline=None, **style)
    ax.set(xlabel=f"Time (s), in steps of {step_s * 1000:g} ms", ylabel="Power of all devices (W)")
    ax.set_xlim(start_s, table.end_s.max())
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(axis="x", useOffset=False)
    marks.log_if_wide(ax, "y", table.power_mw / 1000)
    marks.key_above(ax)
    return figure
