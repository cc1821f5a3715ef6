"""The paper's Figures 2 to 5, and how its ratios depend on the fitted SNR."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ltesim.frame.evaluation import evaluate
from ltesim.frame.model import FREE
from ltesim.report.style import GREY, OKABE_ITO, new_figure, scheduler_style
from ltesim.schedulers.loading.registry import get_scheduler
from ltesim.studies.paper.batches import BOUND, SCHEDULERS
from ltesim.studies.paper.cell import DEVICE_SWEEP, POWER_SWEEP, SNR_SWEEP, Point, example
from ltesim.studies.paper.claims import ratio_name
from ltesim.studies.paper.tables import ENERGIES, RATIOS, at

_PANELS = "(a) Devices", "(b) Station, radiated", "(c) Both"
_DEVICE_COLOURS = [OKABE_ITO[name] for name in ("sky", "orange", "green", "purple")]


def draw_all(means: pd.DataFrame, ratios: pd.DataFrame, timing: pd.DataFrame) -> dict[str, Figure]:
    by_power = _energies(means, POWER_SWEEP, "max_power_w", "Power limit (W)")
    by_power.suptitle("Figure 4. Energy per frame with 20 devices: means and 95% intervals")
    by_devices = _energies(means, DEVICE_SWEEP, "devices", "Devices")
    by_devices.suptitle("Figure 5. Energy per frame at 20 W: means and 95% intervals")
    return {
        "figure2": _example(),
        "figure3": _running_times(timing),
        "figure4": by_power,
        "figure5": by_devices,
        "snr": _snr(ratios),
    }


def _example() -> Figure:
    frame, figure = example(), new_figure(1, 4, (12, 3.9), sharey=True)
    for axes, letter, name in zip(figure.axes, "abcd", ("ra", "ma", "ea", "ea-pack"), strict=True):
        allocation = get_scheduler(name).allocate(frame)
        for (s, c), n in np.ndenumerate(allocation.owner):
            colour = "#F2F2F2" if n == FREE else to_rgba(_DEVICE_COLOURS[n], 0.6)
            axes.add_patch(Rectangle((s + 0.5, c + 0.5), 1, 1, fc=colour, ec="white", lw=2))
            if n != FREE:
                text = (
                    f"device {n + 1}\ngain {frame.gain[n, c]:g}\n{allocation.power_w[s, c]:.2f} W"
                )
                axes.text(s + 1, c + 1, text, ha="center", va="center", size=9)
        energy_uj = evaluate(frame, allocation).device_energy_j * 1e6
        axes.set(title=f"({letter}) {name}: {energy_uj:.0f} µJ", xlabel="Slot")
        axes.set(xlim=(0.5, 3.5), ylim=(4.5, 0.5), xticks=range(1, 4), yticks=range(1, 5))
        axes.grid(False)
    figure.axes[0].set_ylabel("Subchannel")
    figure.suptitle("Figure 2. One frame under each objective, and the devices' energy")
    return figure


def _running_times(timing: pd.DataFrame) -> Figure:
    figure = new_figure(1, 2, (9.6, 4.2))
    titles = {"small": "(a) 3 slots, 4 subchannels, full", "paper": "(b) 40 slots, 50 subchannels"}
    for axes, (frame, title) in zip(figure.axes, titles.items(), strict=True):
        here = timing[timing["frame"] == frame]
        for name, rows in here.groupby("scheduler"):
            _curve(axes, str(name), rows["devices"], rows[["seconds", "seconds_margin"]] * 1000)
        if cut := here["timed_out"].sum():
            title += f"\n{cut} frames stopped at the time limit"
        axes.set(title=title, xlabel="Devices", ylabel="Time per frame (ms)")
        _logarithmic(axes)
    _legend_below(figure)
    figure.axes[0].xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.suptitle("Figure 3. Processor time on this computer: means and 95% intervals")
    return figure


def _energies(means: pd.DataFrame, points: list[Point], key: str, label: str) -> Figure:
    figure = new_figure(1, 3, (12, 4.2))
    for axes, energy, title in zip(figure.axes, ENERGIES, _PANELS, strict=True):
        for name in (*SCHEDULERS, BOUND) if energy == ENERGIES[0] else SCHEDULERS:
            rows = at(means, points, scheduler=name)
            _curve(axes, name, rows[key], rows[[energy, f"{energy}_margin"]] * 1000)
        axes.set(title=title, xlabel=label, ylabel="Energy (mJ)", xticks=rows[key])
        _logarithmic(axes)
    _legend_below(figure)
    return figure


def _snr(ratios: pd.DataFrame) -> Figure:
    figure = new_figure(2, 2, (9.6, 6.6), sharex=True)
    panels = {
        "(a) The rivals against ea": [RATIOS[1], RATIOS[2]],
        "(b) Against the lower bound": [RATIOS[0], RATIOS[5]],
        "(c) The station's side": [RATIOS[3], RATIOS[6]],
        "(d) Devices and station together": [RATIOS[4]],
    }
    for axes, (title, curves) in zip(figure.axes, panels.items(), strict=True):
        for energy, name, baseline in curves:
            rows = at(ratios, SNR_SWEEP, energy=energy, scheduler=name, baseline=baseline)
            label = ratio_name(energy, name, baseline)
            _curve(axes, name, rows["snr_db"], rows[["ratio", "margin"]], label)
        axes.axvline(Point().snr_db, color=GREY, linestyle=":")
        axes.set(title=title, ylabel="Ratio of means")
        axes.legend(edgecolor="none", framealpha=1)
    _logarithmic(figure.axes[2])
    figure.supxlabel("Mean SNR of a block at 100 m with 0.4 W (dB); dotted: the fit", size="medium")
    figure.suptitle("The ratios against the fitted SNR, with 20 devices at 20 W: 95% intervals")
    return figure


def _curve(axes: Axes, name: str, x: pd.Series, values: pd.DataFrame, label: str = "") -> None:
    """Draw the first column of `values`, with the second as its margin."""
    mean, margin = values.to_numpy().T
    style: dict[str, Any] = scheduler_style(name) | {"markersize": 5}
    if name == BOUND:  # over ea-pack, which would hide it
        style = {"color": "black", "linestyle": "--", "linewidth": 1, "zorder": 3}
    axes.plot(x, mean, label=label or name, **style)
    axes.errorbar(x, mean, margin, fmt="none", color=style["color"], capsize=3, linewidth=1)


def _legend_below(figure: Figure) -> None:
    lines = {
        label: line
        for axes in figure.axes
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=5, frameon=False)


def _logarithmic(axes: Axes) -> None:
    """A log scale with plain numbers, which no interval that reaches 0 may stretch."""
    lines = axes.get_legend_handles_labels()[0]
    means = np.concatenate([line.get_ydata() for line in axes.lines if line in lines])
    if not np.isfinite(means).any():
        return
    low, high = np.nanmin(means), np.nanmax(means)
    axes.set(yscale="log", ylim=(low / 1.5, high * 2))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
