"""The report: one HTML page that needs nothing else."""

import base64
import io
import os
import warnings
from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from ltesim.analysis.aggregates import totals
from ltesim.analysis.comparison import mismatches, settings_of
from ltesim.analysis.energy import by_phase, by_state
from ltesim.analysis.finding import finding
from ltesim.analysis.window import Gathered, Runs, Window
from ltesim.report.energy import plot_devices, plot_energy, plot_phases, plot_power
from ltesim.report.network import plot_map, plot_sinr, plot_throughput
from ltesim.report.output import replacing_file
from ltesim.report.style import new_figure, scheduler_styles
from ltesim.report.timeline import plot_frames, plot_timeline
from ltesim.report.viewer import plot_viewer, worst_viewer
from ltesim.report.waiting import plot_delays, plot_sleeps, plot_tradeoff
from ltesim.results import measures
from ltesim.results.run import Run
from ltesim.version import __version__

_SIGNATURE = '<!DOCTYPE html>\n<html lang="en" data-made-by="ltesim report">\n'
_ZOOMS_S = (0.2, 2.0, 30.0)
_VIEWER_ZOOM_S = 60.0
_MOST_MEASURES = 8
_AIR = ("used_block_share", "wasted_block_share", "block_error_share")
_MOST_LISTED, _MOST_CELLS = 40, 60
"""Rows of devices, groups or cells for each run. Past this, those that draw the most are listed."""


def write_report(
    runs: Runs,
    path: str | os.PathLike[str] = "report.html",
    *,
    title: str | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
) -> Path:
    """Write the page, whole or not at all. It replaces no file but an earlier report."""
    target = Path(path).expanduser()
    with replacing_file(target, _SIGNATURE, "report") as file:
        runs = Gathered(runs)
        source = files("ltesim.report").joinpath("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(
            source, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw them
            content = _words(runs, start_s, end_s)
            content |= _pictures(runs, content["has"], start_s, end_s)
        file.write(_SIGNATURE + template.render(title=title, version=__version__, **content))
    return target


def _words(runs: Gathered, start_s: float, end_s: float | None) -> dict[str, Any]:
    window: dict[str, Any] = {"start_s": start_s, "end_s": end_s}
    cell, states = totals(runs, **window), by_state(runs, **window)
    groups, devices = totals(runs, "group", **window), totals(runs, "device", **window)
    unlike, rows = mismatches(runs), cell.to_dict("records")
    settings = pd.DataFrame({name: dict(settings_of(run.scenario)) for name, run in runs.items()})
    settings = settings.fillna("unset")
    varied = settings.nunique(axis=1) > 1
    shares, phases = ("energy_j", "energy_share", "time_share"), by_phase(runs, **window)
    networks = {name: run for name, run in runs.items() if len(run.cells) > 1}
    has = {
        "pictures": cell.pictures.any(),
        "viewers": any(len(run.segments) for run in runs.values()),
        "phases": phases.phase.isin(["promotion", "idle"]).any(),
        "network": next(iter(networks), None),
    }
    station = ("transmit_energy_j", "supply_energy_j", *measures.MOBILITY * bool(networks))
    air = _AIR if not start_s and end_s is None else ()  # a run keeps these only as a whole
    stations = [run.summary | row for run, row in zip(runs.values(), rows, strict=True)]
    of_cells = (*("supply_energy_j", "used_block_share") * bool(air), "handovers", "link_failures")
    service = measures.in_detail(rows)
    service = service if len(service) <= _MOST_MEASURES else measures.bought(rows)
    return {
        "has": has,
        "runs": runs,
        "colours": {name: style["color"] for name, style in scheduler_styles(runs).items()},
        "start_s": start_s,
        "end_s": max(Window(run, start_s, end_s).end_s for run in runs.values()),
        "device_counts": sorted({run.summary["devices"] for run in runs.values()}),
        "finding": finding(cell, states, alike=not unlike),
        "mismatches": unlike,
        "notes": runs.notes(),
        "main": measures.written(rows, ("run", "energy_j", *service, "other_mw", "battery_hours")),
        "habits": measures.written(rows, ("run", *measures.HABITS, *measures.FAIRNESS)),
        "stations": measures.written(stations, ("run", "energy_per_bit_j", *air, *station)),
        "states": measures.written(states.to_dict("records"), ("run", "state", *shares)),
        "phases": measures.written(phases.to_dict("records"), ("run", "phase", *shares)),
        "groups": _listed(groups, ("group", "run", "devices")) if len(groups) > len(runs) else None,
        "devices": _listed(devices, ("device", "group", "run")),
        "cells": networks
        and _listed(totals(networks, "cell", **window), ("cell", "run", "devices"), of_cells),
        "varied": [["Setting", *runs], *settings[varied].reset_index().to_numpy().tolist()],
        "settings": settings[~varied].iloc[:, 0].to_dict(),
    }


def _listed(
    table: pd.DataFrame,
    keys: tuple[str, ...],
    more: tuple[str, ...] = ("duty_cycle", "other_mw", "battery_hours"),
) -> dict[str, Any]:
    """The groups, devices or cells that draw the most in any run, with their rows in every run."""
    most = table.groupby(keys[0], sort=False).mean_power_mw.max()
    room = _MOST_CELLS if keys[0] == "cell" else _MOST_LISTED
    chosen = most.nlargest(room).index if len(most) > room else most.index
    place = pd.Index(chosen).get_indexer(pd.Index(table[keys[0]]))
    listed = table.assign(place=place)[place >= 0].sort_values("place", kind="stable")
    rows = listed.to_dict("records")
    columns = (*keys, "energy_j", *measures.bought(rows), *more)
    return {"rows": measures.written(rows, columns), "count": len(most), "listed": len(chosen)}


def _pictures(
    runs: Mapping[str, Run], has: Mapping[str, Any], start_s: float, end_s: float | None
) -> dict[str, Any]:
    window: dict[str, Any] = {"start_s": start_s, "end_s": end_s}
    plots = {
        "energy": plot_energy,
        "phases": has["phases"] and plot_phases,
        "power": plot_power,
        "sleeps": plot_sleeps,
        "delays": has["pictures"] and plot_delays,
        "throughput": (has["network"] or not has["pictures"]) and plot_throughput,
        "tradeoff": plot_tradeoff,
    }
    drawn = {name: _inline(plot(runs, **window)) for name, plot in plots.items() if plot}
    drawn["devices"] = _inline(plot_devices(runs, new_figure(1, 1, (9.6, 3.4)).axes[0], **window))
    if has["network"]:
        drawn["map"] = _inline(plot_map(runs[has["network"]], **window))
        drawn["sinr"] = _inline(plot_sinr(runs))
    captured = {name: run for name, run in runs.items() if run.captured_frames}
    busy = any(run.frames.blocks[run.captured_frames].iloc[0] for run in captured.values())
    frame_s = min(run.scenario["cell"]["frame_ms"] for run in runs.values()) / 1000
    lengths_s = [0.02] * (frame_s < 0.005) + [*_ZOOMS_S]
    return {
        "plots": drawn,
        "captured": bool(captured),
        "frames": _inline(plot_frames(captured)) if busy else None,
        "timelines": {
            name: _inline(plot_timeline(runs, start_s=start, end_s=end))
            for name, start, end in _zooms(runs, lengths_s, start_s, end_s)
        },
        "viewers": _viewers(runs, start_s, end_s) if has["viewers"] else {},
    }


def _viewers(runs: Mapping[str, Run], start_s: float, end_s: float | None) -> dict[str, str]:
    device = worst_viewer(dict(runs))
    own = {name: run for name, run in runs.items() if (run.segments.device == device).any()}
    return {
        name: _inline(plot_viewer(own, device, start_s=start, end_s=end))
        for name, start, end in _zooms(own, [_VIEWER_ZOOM_S], start_s, end_s)
    }


def _zooms(
    runs: Mapping[str, Run], lengths_s: list[float], start_s: float, end_s: float | None
) -> Iterator[tuple[str, float, float | None]]:
    """Close-ups from the middle of the window, and then all of it."""
    windows = [Window(run, start_s, end_s) for run in runs.values()]
    last_s, frame_s = min(one.end_s for one in windows), max(one.frame_s for one in windows)
    middle_s = max(int((start_s + last_s) / 2 / frame_s + 1e-7) * frame_s, start_s)
    for length_s in lengths_s:
        if 2 * length_s <= last_s - start_s:
            name = f"{length_s:g} s" if length_s >= 1 else f"{length_s * 1000:g} ms"
            yield name, round(middle_s, 9), round(middle_s + length_s, 9)
    yield "All", start_s, end_s


def _inline(figure: Figure) -> str:
    """A figure as the address of an image. In an image, nothing can run or load."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "ltesim"}):
        figure.savefig(buffer, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
