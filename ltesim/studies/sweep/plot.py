"""A sweep's table as a plot: energy, beside what was delivered and what was late."""

from textwrap import fill, shorten
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ltesim.errors import InputError, suggest
from ltesim.report.style import literal, new_figure, scheduler_styles
from ltesim.studies.seed_means import estimate

_PANELS = {
    "device_energy_j": ("Device energy (J)", 1),
    "delivered_mbps": ("Delivered (Mbit/s)", 1),
    "delivered_share": ("Delivered (% of bits offered)", 100),
    "late_share": ("Late (% of pictures)", 100),
}
_MOST_ROWS = 12


def plot_sweep(table: pd.DataFrame, x: str | None = None) -> Figure:
    """Means over the seeds with 95% intervals, against the key `x`: by default, the first.

    Each combination of the other keys gets a row of panels.
    """
    if not {"scheduler", *_PANELS} <= set(table.columns) or table.empty:
        raise InputError("This is not the table of a sweep with at least one finished run.")
    keys = list(table.columns[: list(table.columns).index("scheduler")])
    x = x or (keys[0] if keys else "scheduler")
    if x not in (*keys, "scheduler"):
        raise InputError(f"{x} was not varied. {suggest(x, keys)}")
    others = [key for key in keys if key != x]
    parts = list(table.groupby(others, sort=False, dropna=False)) if others else [((), table)]
    rows = min(len(parts), _MOST_ROWS)
    figure = new_figure(rows, len(_PANELS), (13, 1 + 2.9 * rows), sharey="col")
    styles = scheduler_styles(table["scheduler"].unique())
    for row, (values, part) in enumerate(parts[:rows]):
        panels = figure.axes[row * len(_PANELS) : (row + 1) * len(_PANELS)]
        title = ", ".join(f"{key} = {value}" for key, value in zip(others, values, strict=True))
        panels[0].set_title(literal(fill(title[:160], 42)), loc="left", fontsize=9)
        for axes, name in zip(panels, _PANELS, strict=True):
            _draw(axes, part, name, x, _positions(axes, table[x]), styles)
    for axes, name in zip(figure.axes, _PANELS, strict=False):
        top = max(axes.get_ylim()[1], {"delivered_share": 100, "late_share": 1}.get(name, 0))
        top = min(top, 100) if name.endswith("_share") else top
        axes.set_ylim(-0.04 * top, 1.04 * top)
    handles: dict[Any, Any] = {
        line.get_label(): line for axes in figure.axes for line in axes.containers
    }
    where: dict[str, Any] = {"loc": "outside lower center", "ncols": min(len(styles), 8)}
    figure.legend(list(handles.values()), list(handles), frameon=False, **where)
    figure.suptitle(_caption(table, len(parts)), x=0.005, ha="left", fontsize=11)
    return figure


def _caption(table: pd.DataFrame, rows: int) -> str:
    seeds, failed = table["seed"].nunique(), table["device_energy_j"].isna().sum()
    text = f"Means of {seeds} seeds, with 95% intervals." if seeds > 1 else "One seed."
    if failed:
        text += f" Failed and left out: {failed} of {len(table)} runs."
    if rows > _MOST_ROWS:
        text += f" Only the first {_MOST_ROWS} of {rows} combinations are shown."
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


def _draw(
    axes: Axes,
    table: pd.DataFrame,
    name: str,
    x: str,
    positions: dict[Any, float],
    styles: dict[str, dict[str, Any]],
) -> None:
    label, scale = _PANELS[name]
    axes.set_ylabel(label)
    numeric = table[x].dtype.kind in "iuf"
    for scheduler, runs in table.groupby("scheduler", sort=False):
        points = [
            (positions[at], *estimate(one[name] * scale)) for at, one in runs.groupby(runs[x])
        ]
        at, mean, margin = np.array(sorted(points, key=lambda point: point[0]), float).T
        if not numeric and x != "scheduler":  # side by side
            at += 0.6 * ((list(styles).index(str(scheduler)) + 0.5) / len(styles) - 0.5)
        axes.errorbar(
            at, mean, np.nan_to_num(margin) if np.isfinite(margin).any() else None,
            label=literal(scheduler), linestyle="-" if numeric else "none", capsize=3,
            markersize=5, linewidth=1.3, **styles[str(scheduler)],
        )  # fmt: skip
