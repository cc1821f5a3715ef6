"""One viewer over time: the buffer, the bit rate, the radio's state and its power."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ltesim.analysis.energy import spread
from ltesim.analysis.viewing import buffer_curve, screens
from ltesim.analysis.window import Runs, Window, labelled
from ltesim.errors import InputError
from ltesim.report import marks
from ltesim.report.style import GREY, new_figure
from ltesim.report.timeline import state_pixels
from ltesim.results.run import Run

_STEPS = 300


def plot_viewer(
    runs: Runs, device: int | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """A viewer's buffer, bit rate, radio state and power in each run, on one time axis.

    By default it is the device that stalls longest in any run. Waits are shaded in the buffer.
    """
    runs = labelled(runs)
    device = worst_viewer(runs) if device is None else device
    flows = {name: _stream_of(name, run, device) for name, run in runs.items()}
    windows = {name: Window(run, start_s, end_s) for name, run in runs.items()}
    stays = {name: one.stays[one.stays.device == device] for name, one in windows.items()}
    colours = marks.state_colours(runs, pd.concat(stays).state.unique())
    heights = [1.5, 1.2, 0.15 + 0.25 * len(runs), 1.4]
    figure = new_figure(4, 1, (9.6, 1.9 + sum(heights)), sharex=True, height_ratios=heights)
    buffer, rate, radio, power = figure.axes
    last_s = max(one.end_s for one in windows.values())
    step_s = marks.step_for(runs, last_s - start_s, _STEPS)
    key: dict[str, Patch | Line2D] = {}
    for row, (name, style) in enumerate(marks.line_styles(runs).items()):
        window, own = windows[name], stays[name]
        key |= _draw_player(window, flows[name], (buffer, rate), style)
        extent = window.start_s, window.end_s, row + 0.42, row - 0.42
        pixels = state_pixels(window, own.assign(device=0), 1, colours)
        radio.imshow(pixels, extent=extent, aspect="auto", interpolation="nearest")
        edges = np.r_[np.arange(start_s, window.end_s - step_s / 2, step_s), window.end_s]
        edges = edges if len(edges) > 1 else np.r_[start_s, edges]
        (joules,) = spread(own, "energy_j", np.zeros(len(own), np.int64), 1, edges)
        power.stairs(joules / np.diff(edges) * 1000, edges, baseline=None, color=style["color"])
        moves = window.starting(window.run.handovers, "time_s")
        if len(times := moves.time_s[moves.device == device]):
            radio.plot(times, np.full(len(times), row), "v", color="black", markersize=5)
            key["move"] = Line2D([], [], color="k", marker="v", ls="", label="changes cell")
    group = next(iter(runs.values())).devices.group[device]
    buffer.set_title(f"Device {device} ({marks.label(group, 80)})", loc="right", fontsize=10)
    marks.key_above(buffer, [*buffer.lines, *(key[k] for k in key if k != "move")])
    buffer.set(ylabel="Buffer (s)", ylim=(0, None))
    rate.set(ylabel="Bit rate\n(kbit/s)", ylim=(0, rate.get_ylim()[1] * 1.05))
    radio.set_yticks(range(len(runs)), [marks.label(name, 14) for name in runs])
    radio.set_ylim(len(runs) - 0.5, -0.5)
    radio.grid(False)
    marks.key_above(radio, [*marks.state_key(colours), *(key[k] for k in key if k == "move")], 8)
    power.set(ylabel="Radio power\n(mW)", ylim=(0, None), xlim=(start_s, last_s))
    power.set_xlabel(f"Time (s); power is the mean over {step_s * 1000:,g} ms")
    power.ticklabel_format(axis="x", useOffset=False)
    figure.align_ylabels()
    return figure


def worst_viewer(runs: dict[str, Run]) -> int:
    """The device that stalls longest; of several, that with the lowest bit rate."""
    flows = pd.concat([run.flows[run.flows.traffic == "stream"] for run in runs.values()])
    if flows.empty:
        raise InputError('There is no viewer to show: no device has "stream" traffic.')
    flows = flows.assign(unseen=flows.startup_s.fillna(0) + flows.watched_s.fillna(0) == 0)
    flows["stalled_s"] = flows.stall_s + flows.startup_s * (flows.watched_s == 0)
    order = ["unseen", "stalled_s", "mean_bitrate_kbps"]
    return int(flows.sort_values(order, ascending=[True, False, True]).device.iloc[0])


def _stream_of(name: str, run: Run, device: int) -> int:
    streams = run.flows[(run.flows.traffic == "stream") & (run.flows.device == device)]
    if streams.empty:
        raise InputError(f'Device {device} has no "stream" traffic in {name}.')
    return int(streams.sort_values("stall_s", ascending=False, kind="stable").flow.iloc[0])


def _draw_player(
    window: Window, flow: int, panels: tuple[Axes, Axes], style: dict[str, Any]
) -> dict[str, Patch | Line2D]:
    """Returns the key to the shading, if there is any."""
    (buffer, rate), run = panels, window.run
    shown = screens(run).query(f"flow == {flow}")
    if shown.empty:
        return {}
    buffer.plot(*buffer_curve(run.segments[run.segments.flow == flow], shown.end_s.max()), **style)
    times = np.c_[shown.start_s, shown.end_s].ravel()
    rate.plot(times, shown.bitrate_kbps.repeat(2), **style)
    waits = window.cut(shown[shown.shows != "play"])
    spans = list(zip(waits.start_s, waits.time_s, strict=True))
    across = buffer.get_xaxis_transform()
    buffer.broken_barh(spans, (0, 1), transform=across, facecolor=style["color"], alpha=0.2)
    return {"wait": Patch(facecolor=GREY, alpha=0.3, label="start-up or stall")} if spans else {}
