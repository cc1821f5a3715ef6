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
from ltesim.analysis.energy import by_state
from ltesim.analysis.finding import finding
from ltesim.analysis.window import Gathered, Runs, Window
from ltesim.clock import FRAME_S
from ltesim.report.energy import plot_devices, plot_energy, plot_power
from ltesim.report.output import replacing_file
from ltesim.report.style import new_figure, scheduler_styles
from ltesim.report.timeline import plot_frames, plot_timeline
from ltesim.report.waiting import plot_delays, plot_sleeps, plot_tradeoff
from ltesim.results import measures
from ltesim.results.run import Run
from ltesim.version import __version__

_SIGNATURE = '<!DOCTYPE html>\n<html lang="en" data-made-by="ltesim report">\n'
_ZOOMS_S = (0.2, 2.0)
_MOST_LISTED = 40
"""Rows of devices or groups for each run. Past this, those that draw the most are listed."""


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
            content = _words(runs, start_s, end_s) | _pictures(runs, start_s, end_s)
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
    state_columns = ("run", "state", "energy_j", "energy_share", "time_share")
    return {
        "runs": runs,
        "colours": {name: style["color"] for name, style in scheduler_styles(runs).items()},
        "start_s": start_s,
        "end_s": max(Window(run, start_s, end_s).end_s for run in runs.values()),
        "device_counts": sorted({run.summary["devices"] for run in runs.values()}),
        "finding": finding(cell, states, alike=not unlike),
        "mismatches": unlike,
        "notes": runs.notes(),
        "main": measures.written(
            rows, ("run", *measures.MAIN, "battery_hours", "transmit_energy_j")
        ),
        "habits": measures.written(rows, ("run", *measures.HABITS, *measures.FAIRNESS)),
        "states": measures.written(states.to_dict("records"), state_columns),
        "groups": _listed(groups, "group", "run", "devices") if len(groups) > len(runs) else None,
        "devices": _listed(devices, "device", "group", "run"),
        "most_listed": _MOST_LISTED,
        "varied": [["Setting", *runs], *settings[varied].reset_index().to_numpy().tolist()],
        "settings": settings[~varied].iloc[:, 0].to_dict(),
    }


def _listed(table: pd.DataFrame, key: str, *more: str) -> dict[str, Any]:
    """The groups or devices that draw the most in any run, each with its rows from every run."""
    most = table.groupby(key, sort=False).mean_power_mw.max()
    chosen = most.nlargest(_MOST_LISTED).index if len(most) > _MOST_LISTED else most.index
    place = pd.Index(chosen).get_indexer(pd.Index(table[key]))
    rows = table.assign(place=place)[place >= 0].sort_values("place", kind="stable")
    columns = (key, *more, *measures.BOUGHT, "duty_cycle", "battery_hours")
    return {"rows": measures.written(rows.to_dict("records"), columns), "count": len(most)}


def _pictures(runs: Mapping[str, Run], start_s: float, end_s: float | None) -> dict[str, Any]:
    plots = {
        "energy": plot_energy,
        "power": plot_power,
        "delays": plot_delays,
        "sleeps": plot_sleeps,
        "tradeoff": plot_tradeoff,
    }
    drawn = {
        name: _inline(plot(runs, start_s=start_s, end_s=end_s)) for name, plot in plots.items()
    }
    wide = new_figure(1, 1, (9.6, 3.4)).axes[0]
    drawn["devices"] = _inline(plot_devices(runs, wide, start_s=start_s, end_s=end_s))
    captured = {name: run for name, run in runs.items() if run.captured_frames}
    return {
        "plots": drawn,
        "frames": _inline(plot_frames(captured)) if captured else None,
        "timelines": {
            name: _inline(plot_timeline(runs, start_s=start, end_s=end))
            for name, start, end in _zooms(runs, start_s, end_s)
        },
    }


def _zooms(
    runs: Mapping[str, Run], start_s: float, end_s: float | None
) -> Iterator[tuple[str, float, float | None]]:
    """Close-ups from the middle of the window, and then all of it."""
    last_s = min(Window(run, start_s, end_s).end_s for run in runs.values())
    middle_s = int((start_s + last_s) / 2 / FRAME_S + 1e-7) * FRAME_S
    for length_s in _ZOOMS_S:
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
