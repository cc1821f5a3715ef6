"""Plots of a network: its map, and how SINR and throughput are spread over its devices."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ltesim.analysis.aggregates import totals
from ltesim.analysis.window import RunLike, Runs, Window, as_run, labelled
from ltesim.errors import InputError
from ltesim.report import marks
from ltesim.report.canvas import canvas
from ltesim.results.run import Run
from ltesim.scenario.schema import validated
from ltesim.sim.places.territory import Grid, Territory

_MOST_POINTS, _MOST_LINKS = 160, 400_000
"""Along the map's longer side; and its points times the sites, which is what it costs."""
_MOST_NUMBERED, _MOST_ROUTES = 60, 40
_INK = "#1C2430"
_MOVES: dict[str, dict[str, Any]] = {
    "handover": {"marker": "o", "markerfacecolor": "#FFFFFF"},
    "ping-pong": {"marker": "D", "markerfacecolor": "#F0E442"},
    "link failure": {"marker": "X", "markerfacecolor": "#FF3B30", "markersize": 9},
    "reselection": {"marker": "s", "markerfacecolor": "#BBBBBB"},
}


def plot_map(
    run: RunLike, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """Cells and their SINR outdoors at full load, under the devices, their routes and handovers."""
    window = Window(as_run(run), start_s, end_s)
    run = window.run
    if not run.scenario.get("network"):
        raise InputError("This run has no [network], so it has no map.")
    grid = _grid(run)
    width, height = np.ptp(grid.x_m), np.ptp(grid.y_m)
    figure, ax = canvas(ax, (9.0, 1.3 + min(7.2 * height / width, 6.6)))
    half = (grid.x_m[1] - grid.x_m[0]) / 2
    extent = grid.x_m[0] - half, grid.x_m[-1] + half, grid.y_m[0] - half, grid.y_m[-1] + half
    image = ax.imshow(
        grid.geometry_db, "GnBu", vmin=-5, vmax=30, origin="lower", extent=extent,
        interpolation="none", alpha=0.85,
    )  # fmt: skip
    figure.colorbar(
        image, ax=ax, label="SINR outdoors at full load (dB)", extend="both", shrink=0.7
    )
    _draw_borders(ax, grid, half)
    size = 3.5 if len(run.devices) <= 200 else 2
    ax.plot(run.devices.x_m, run.devices.y_m, "o", color=_INK, ms=size, mew=0, label="device")
    _draw_sites(ax, run.cells, max(width, height))
    _draw_routes(ax, window, max(width, height))
    ax.set(xlabel="x (m)", ylabel="y (m)", xlim=extent[:2], ylim=extent[2:])
    ax.grid(False)
    marks.key_above(ax)
    return figure


def _grid(run: Run) -> Grid:
    """From only those settings that name no file and no code."""
    settings = {key: run.scenario[key] for key in ("seed", "cell", "channel", "network")}
    scenario = validated(settings | {"devices": [{"count": 1}]}, "The run's network", Path())
    assert scenario.network is not None
    territory = Territory(scenario, scenario.network)
    low, high = territory.corners(scenario.network.site_distance_m / math.sqrt(3))
    places = pd.concat([run.devices[["x_m", "y_m"]], run.routes[["x_m", "y_m"]]]).dropna()
    x, y = np.r_[low.real, high.real, places.x_m], np.r_[low.imag, high.imag, places.y_m]
    span = max(np.ptp(x), np.ptp(y))
    margin = complex(0.02 * span, max(0.02 * span, (span / 4 - np.ptp(y)) / 2))
    points = min(_MOST_POINTS, math.isqrt(_MOST_LINKS // len(territory.sites)))
    corners = complex(x.min(), y.min()) - margin, complex(x.max(), y.max()) + margin
    return territory.grid(points, corners)


def _draw_borders(ax: Axes, grid: Grid, half: float) -> None:
    places = grid.x_m + 1j * grid.y_m[:, None]
    upright = places[:, :-1][np.diff(grid.cell, axis=1) != 0] + half
    level = places[:-1][np.diff(grid.cell, axis=0) != 0] + 1j * half
    gap = complex(np.nan, np.nan)
    ends = np.r_[
        upright[:, None] + [-1j * half, 1j * half, gap], level[:, None] + [-half, half, gap]
    ].ravel()
    ax.plot(ends.real, ends.imag, color=_INK, linewidth=0.4, alpha=0.35, rasterized=True)


def _draw_sites(ax: Axes, cells: pd.DataFrame, span_m: float) -> None:
    sites = (cells.x_m + 1j * cells.y_m).to_numpy()
    facing = np.exp(1j * np.radians(cells.azimuth_deg.to_numpy()))
    reach = span_m * (0.03 if len(cells) <= 30 else 0.018 if len(cells) <= 60 else 0.008)
    arms = np.c_[sites, sites + 0.7 * reach * facing, np.full(len(sites), np.nan)].ravel()
    ax.plot(arms.real, arms.imag, color="#8C1D40", linewidth=1.6)
    ax.plot(sites.real, sites.imag, "^", color="#8C1D40", mec="white", ms=8, label="site")
    places = sites + 1.5 * reach * np.where(np.isnan(facing), 1j, facing)
    for cell, place in zip(
        cells.cell, places if len(cells) <= _MOST_NUMBERED else (), strict=False
    ):
        ax.text(
            place.real, place.imag, str(cell), ha="center", va="center", fontsize=7, color=_INK,
            bbox={"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.8, "linewidth": 0},
        )  # fmt: skip


def _draw_routes(ax: Axes, window: Window, span_m: float) -> None:
    """Of many devices, those that change cell most."""
    routes, moves = window.run.routes, window.starting(window.run.handovers, "time_s")
    counts = moves.device.value_counts().reindex(routes.device.unique(), fill_value=0)
    chosen = counts.sort_values(ascending=False, kind="stable").index[:_MOST_ROUTES]
    label = "route" if len(chosen) == len(counts) else f"routes, {len(chosen)} of {len(counts)}"
    moves = moves[moves.device.isin(chosen)].assign(place=0j)
    for device in chosen:
        own, mine = routes[routes.device == device], moves.device == device
        times, places = own.time_s.to_numpy(), (own.x_m + 1j * own.y_m).to_numpy()
        wraps = np.r_[False, np.abs(np.diff(places)) > span_m / 3]
        line = np.where(wraps, complex(np.nan, np.nan), places)
        at = moves.time_s[mine].to_numpy()
        between = np.interp(at, times, line)
        nearby = places[times.searchsorted(at).clip(max=len(times) - 1)]
        moves.loc[mine, "place"] = np.where(np.isnan(between), nearby, between)
        line = line[(times >= window.start_s) & (times <= window.end_s)]
        ax.plot(line.real, line.imag, color="#D55E00", linewidth=1.6, label=label)
        label = ""
    kinds = moves.outcome.map({"done": "handover", "reselected": "reselection"})
    kinds = kinds.fillna("link failure").mask(moves.ping_pong, "ping-pong")
    for kind, style in _MOVES.items():
        if len(places := moves.place[kinds == kind].to_numpy()):
            ax.plot(places.real, places.imag, linestyle="", color=_INK, label=kind, **style)


def plot_sinr(runs: Runs, ax: Axes | None = None) -> Figure:
    """The distribution of the devices' SINR at their start, before fading and at full load."""
    runs = labelled(runs)
    table = pd.concat([run.devices.assign(run=name) for name, run in runs.items()])
    figure, ax = canvas(ax, (5.0, 3.6))
    ax.set(xlabel="SINR at the start, at full load (dB)", ylabel="Devices with no more")
    marks.cumulative(ax, table, "geometry_db", "There is no device.", runs)
    return figure


def plot_throughput(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """The distribution of throughput over the devices that have any flow."""
    runs = labelled(runs)
    table = totals(runs, "device", start_s=start_s, end_s=end_s).dropna(subset="throughput_kbps")
    served = {name: set(run.flows.device) for name, run in runs.items()}
    table = table.loc[[n in served[run] for run, n in zip(table.run, table.device, strict=True)]]
    figure, ax = canvas(ax, (5.0, 3.6))
    ax.set(xlabel="Throughput (kbit/s)", ylabel="Devices with no more")
    marks.cumulative(ax, table, "throughput_kbps", "No device has traffic.", runs)
    ax.set_xlim(left=0)
    return figure
