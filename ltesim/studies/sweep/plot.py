"""A sweep's table as a plot: energy, beside what it bought."""

from collections import defaultdict
from math import ceil
from textwrap import fill, shorten
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ltesim.errors import InputError, suggest
from ltesim.report.style import literal, new_figure, scheduler_styles
from ltesim.results.measures import HEADINGS, MISSED, bought, moved
from ltesim.studies.seed_means import estimate_of

_LABELS = {
    "device_energy_j": "Device energy (J)",
    "delivered_mbps": "Delivered (Mbit/s)",
    "delivered_share": "Delivered (% of live bits)",
    "worst_flow_share": "Delivered in the worst\nkind of flow (%)",
    "download_mbps": "Downloads (Mbit/s)",
    "missed_share": "Late, undecodable or lost\n(% of pictures)",
    "delay_p95_ms": "Delay, 95th percentile (ms)",
}
_MOST_ROWS, _MOST_COLUMNS = 12, 5


def plot_sweep(table: pd.DataFrame, x: str | None = None) -> Figure:
    """Means over the seeds with 95% intervals, against the key `x`: by default, the first.

    Each combination of the other keys gets a row of panels.
    """
    if not {"scheduler", "device_energy_j", "late_share"} <= set(table.columns) or table.empty:
        raise InputError("This is not the table of a sweep with at least one finished run.")
    keys = list(table.columns[: list(table.columns).index("scheduler")])
    x = x or (keys[0] if keys else "scheduler")
    if x not in (*keys, "scheduler"):
        raise InputError(f"{x} was not varied. {suggest(x, keys)}")
    if "missed_share" not in table:  # as in a sweep.csv of the first release
        table = table.assign(missed_share=table.filter(MISSED).sum(axis=1, min_count=1))
    others = [key for key in keys if key != x]
    parts = list(table.groupby(others, sort=False, dropna=False)) if others else [((), table)]
    figure, panels = _panels(min(len(parts), _MOST_ROWS), shown_measures(table))
    styles, unsure = scheduler_styles(table["scheduler"].unique()), False
    for (values, part), row in zip(parts, panels, strict=False):
        title = ", ".join(f"{key} = {value}" for key, value in zip(others, values, strict=True))
        row["device_energy_j"].set_title(literal(fill(title[:160], 42)), loc="left", fontsize=9)
        for name, axes in row.items():
            places = part[x].map(_positions(axes, table[x]))
            spread = table[x].dtype.kind not in "iuf" and x != "scheduler"
            for i, (scheduler, style) in enumerate(styles.items()):
                own = part["scheduler"] == scheduler
                aside = 0.6 * ((i + 0.5) / len(styles) - 0.5) * spread
                line = "-" if table[x].dtype.kind in "iuf" else "none"
                look = {"label": literal(scheduler), "linestyle": line, **style}
                unsure |= _draw(axes, places[own] + aside, part.loc[own, name], look)
    for name in panels[0]:
        _share_scale([row[name] for row in panels], name)
    handles: dict[Any, Any] = {
        line.get_label(): line for axes in figure.axes for line in axes.containers
    }
    where: dict[str, Any] = {"loc": "outside lower center", "ncols": min(len(styles), 8)}
    figure.legend(list(handles.values()), list(handles), frameon=False, **where)
    figure.suptitle(_caption(table, len(parts), unsure), x=0.005, ha="left", fontsize=11)
    return figure


def shown_measures(table: pd.DataFrame) -> list[str]:
    most = [table.max(numeric_only=True).dropna().to_dict()]
    names = ("device_energy_j", "delivered_mbps", *bought(most), *moved(most))
    return [name for name in names if name in table]


def _panels(parts: int, names: list[str]) -> tuple[Figure, list[dict[str, Axes]]]:
    """For each part of the table, a panel for each measure. A long row goes on in a second line."""
    lines = ceil(len(names) / _MOST_COLUMNS)
    columns = ceil(len(names) / lines)
    figure = new_figure(parts * lines, columns, (max(9, 3.2 * columns), 1 + 2.9 * parts * lines))
    blocks = [figure.axes[i * lines * columns :][: lines * columns] for i in range(parts)]
    for spare in (axes for block in blocks for axes in block[len(names) :]):
        spare.remove()
    return figure, [dict(zip(names, block, strict=False)) for block in blocks]


def _share_scale(panels: list[Axes], name: str) -> None:
    """One scale from zero for a measure's panels."""
    top = max(axes.get_ylim()[1] for axes in panels)
    if name.endswith("_share"):
        top = min(max(top, 1 if name == "missed_share" else 100), 100)
    heading = HEADINGS.get(name, name).replace("\n", " ") + " (%)" * name.endswith("_share")
    for axes in panels:
        axes.set(ylim=(-0.04 * top, 1.04 * top), ylabel=_LABELS.get(name, heading))


def _caption(table: pd.DataFrame, rows: int, unsure: bool) -> str:
    seeds, failed = table["seed"].nunique(), table["device_energy_j"].isna().sum()
    text = f"Means of {seeds} seeds, with 95% intervals." if seeds > 1 else "One seed."
    if unsure and seeds > 1:
        text += " A point without a bar has no interval: too few of its seeds differ."
    if failed:
        text += f"\nFailed and left out: {failed} of {len(table)} runs."
    if rows > _MOST_ROWS:
        text += f"\nOnly the first {_MOST_ROWS} of {rows} combinations are shown."
    return text


def _positions(axes: Axes, column: "pd.Series[Any]") -> dict[Any, float]:
    """Set up the horizontal axis. Returns where each value stands on it."""
    values = column.unique().tolist()
    axes.set_xlabel(literal(column.name))
    if column.dtype.kind not in "iuf":
        labels = [fill(shorten(str(value), 90), max(8, 36 // len(values))) for value in values]
        axes.set_xticks(range(len(values)), map(literal, labels), fontsize=8)
        if len(values) > 5:
            axes.set_xticklabels([literal(str(value)[:40]) for value in values], rotation=90)
        axes.set_xlim(-0.5, len(values) - 0.5)
        return {value: i for i, value in enumerate(values)}
    if len(values) > 2 and min(values) > 0 and max(values) >= 5 * np.median(values):
        axes.set_xscale("log")
        if len(values) <= 8:
            axes.set_xticks(values, [f"{value:g}" for value in values])
            axes.xaxis.set_minor_locator(NullLocator())
    elif column.dtype.kind != "f":
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return {value: value for value in values}


def _draw(axes: Axes, places: "pd.Series[Any]", values: "pd.Series[Any]", look: Any) -> bool:
    """One scheduler's means. Whether any of them has no interval."""
    name, seeds = str(values.name), defaultdict(list)
    scale = 100 if name.endswith("_share") else 1
    for place, value in zip(places, values.astype(float) * scale, strict=True):
        seeds[place].append(value)
    points = [(place, *estimate_of(name, seeds[place])) for place in sorted(seeds)]
    at, mean, margin = np.array(points, float).reshape(-1, 3).T
    bars = margin if np.isfinite(margin).any() else None
    axes.errorbar(at, mean, bars, capsize=3, markersize=5, linewidth=1.3, **look)
    return bool((np.isfinite(mean) & np.isnan(margin)).any())
