"""Runs side by side: each device's states over time, and one frame under each scheduler."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ltesim.analysis.energy import spread
from ltesim.analysis.window import Runs, Window, labelled
from ltesim.arrays import FloatArray
from ltesim.clock import SLOTS_PER_S
from ltesim.errors import InputError
from ltesim.frame.codec import decode
from ltesim.frame.evaluation import evaluate
from ltesim.report import marks
from ltesim.report.grid import plot_frame
from ltesim.report.style import new_figure
from ltesim.results.measures import shown
from ltesim.results.run import Run, contents_of

_MOST_ROWS, _MOST_COLUMNS = 500, 500
_MOST_GROUPS_NAMED = 12


def plot_timeline(runs: Runs, *, start_s: float = 0.0, end_s: float | None = None) -> Figure:
    """A panel for each run, with a row for each device, coloured by its state.

    Where several states, or devices, fall on one spot, their colours mix by their shares of it.
    """
    runs = labelled(runs)
    windows = {name: Window(run, start_s, end_s) for name, run in runs.items()}
    seen = [state for one in windows.values() for state in one.stays.state.unique()]
    colours = marks.state_colours(runs, seen)
    heights = [min(max(0.09 * len(one.run.devices), 1.0), 3.2) for one in windows.values()]
    size_in = 9.6, 0.8 + sum(heights) + 0.35 * len(heights)
    figure = new_figure(len(windows), 1, size_in, sharex=True, height_ratios=heights)
    for ax, (name, window) in zip(figure.axes, windows.items(), strict=True):
        count = len(window.run.devices)
        extent = window.start_s, window.end_s, count - 0.5, -0.5
        pixels = state_pixels(window, window.stays, count, colours)
        ax.imshow(pixels, extent=extent, aspect="auto", interpolation="nearest")
        if count <= 40:
            ax.hlines(np.arange(count - 1) + 0.5, *extent[:2], color="white", linewidth=0.8)
        ax.set_title(marks.label(name).replace("\n", " "), loc="left", fontsize=11, weight="bold")
        ax.set_ylabel("Device")
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5]))
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.grid(False)
        _name_groups(ax, window)
    figure.axes[-1].set(xlabel="Time (s)", xlim=(start_s, max(w.end_s for w in windows.values())))
    if key := marks.state_key(colours):
        figure.legend(
            handles=key,
            loc="outside upper right",
            ncols=8,
            columnspacing=1.2,
            handlelength=1.6,
            frameon=False,
        )
    return figure


def state_pixels(
    window: Window, stays: pd.DataFrame, count: int, colours: dict[str, str]
) -> FloatArray:
    """(rows, columns, 3) colours of the stays of `count` devices."""
    slots = math.ceil((window.end_s - window.start_s) * SLOTS_PER_S - 1e-6)
    edges = np.linspace(window.start_s, window.end_s, min(max(slots, 1), _MOST_COLUMNS) + 1)
    row_of = np.arange(count) * min(count, _MOST_ROWS) // count
    area_s = np.outer(np.bincount(row_of), np.diff(edges))
    pixels = np.ones((*area_s.shape, 3))
    for state, colour in colours.items():
        own = stays[stays.state == state]
        time_s = spread(own, "time_s", row_of[own.device], len(area_s), edges)
        pixels -= (time_s / area_s)[..., None] * (1 - np.array(to_rgb(colour)))
    return pixels.clip(0, 1)


def _name_groups(ax: Axes, window: Window) -> None:
    groups = window.run.devices.group
    starts = np.flatnonzero(groups != groups.shift())
    if not 1 < len(starts) <= _MOST_GROUPS_NAMED:
        return
    for start, end in zip(starts, [*starts[1:], len(groups)], strict=True):
        if start:
            ax.axhline(start - 0.5, color="black", linewidth=0.6)
        if end - start >= len(groups) / 15:
            ax.text(
                1.01, (start + end - 1) / 2, marks.label(groups.iloc[start]), va="center",
                transform=ax.get_yaxis_transform(), fontsize=8,
            )  # fmt: skip


def plot_frames(runs: Runs, index: int | None = None, *, cell: int | None = None) -> Figure:
    """`plot_frame` of one captured frame in each run: by default, the first that all captured.

    In a network it is one cell's: by default, that with the most demand in the first run.
    """
    runs = labelled(runs)
    columns = 2 if len(runs) == 4 else min(len(runs), 3)
    rows = math.ceil(len(runs) / columns)
    figure = new_figure(rows, columns, (9.6 if columns > 1 else 6.4, 3.9 * rows))
    shared = set.intersection(*(set(run.captured_frames) for run in runs.values()))
    for ax in figure.axes[len(runs) :]:
        ax.remove()
    place = None
    for i, (ax, (name, run)) in enumerate(zip(figure.axes, runs.items(), strict=True)):
        if index is None and not run.captured_frames:
            raise InputError(f"{name} captured no frame. Simulate it with record.frames = [0].")
        chosen = min(shared or run.captured_frames) if index is None else index
        network = len(run.cells) > 1
        place = _busiest(run, chosen, place) if network and cell is None else cell
        frame, allocation = run.capture(chosen, place)
        outcome = evaluate(frame, allocation)
        useful = np.minimum(outcome.bits, frame.demand_bits).sum()
        plot_frame(frame, allocation, ax, " ")
        joules = shown("energy_j", outcome.device_energy_j * 1000)
        facts = f"{joules} mJ receiving, {shown('bits', float(useful) / 1000)} kbit"
        where = f"frame {frame.index}" + f" of cell {place}" * network
        ax.set_title(f"{marks.label(name)}, {where}\n{facts}", loc="left", fontsize=10)
        if i % columns:
            ax.set_ylabel("")
    return figure


def _busiest(run: Run, index: int, earlier: int | None) -> int | None:
    """The cell with the most demand, unless the run has the one of an `earlier` panel."""
    demand = {
        row["cell"]: decode(row["json"], f"Frame {index}")[0].demand_bits.sum()
        for row in contents_of(run).tables["captures"]().to_pylist()
        if row["frame"] == index
    }
    return earlier if earlier in demand else max(demand, key=demand.__getitem__, default=None)
