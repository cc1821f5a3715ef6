"""How runs and power states are told apart in a plot."""

import math
from collections.abc import Iterable, Mapping
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ltesim.analysis.energy import in_order
from ltesim.clock import SLOT_S
from ltesim.power.states import FIXED_STATES
from ltesim.report.style import GREY, SLEEP_COLOURS, STATE_COLOURS, literal, scheduler_styles
from ltesim.results.measures import bought, shown
from ltesim.results.run import Run

_DEPTHS = LinearSegmentedColormap.from_list("sleep", list(SLEEP_COLOURS))
_DASHES = ("-", "--", "-.", ":")
_SERVICE = (
    {"delivered_share": "{} delivered", "missed_share": "{} missed"},
    {"worst_flow_share": "{} in the worst flow"},
    {"mean_bitrate_kbps": "video {} kbit/s", "stall_s": "{} s stalled"},
    {"startup_s": "{} s to start"},
    {"download_mbps": "downloads {} Mbit/s"},
    {"file_kbps": "files {} kbit/s"},
)


def state_colours(runs: Mapping[str, Run], states: Iterable[str]) -> dict[str, str]:
    """A colour for each state, and paler greys for each deeper sleep.

    The colours of `states` depend on the whole of the runs, so they hold from window to window.
    """
    stays = pd.concat([run.states for run in runs.values()])
    stays = stays[stays.state != "off"].assign(time_s=lambda rows: rows.end_s - rows.start_s)
    names, wanted = in_order(stays), set(states)
    depths = [name for name in reversed(names) if name not in (*FIXED_STATES, *STATE_COLOURS)]
    greys = {
        name: to_hex(_DEPTHS(1 - i / max(len(depths) - 1, 2))) for i, name in enumerate(depths)
    }
    return {name: (STATE_COLOURS | greys)[name] for name in names if name in wanted}


def state_key(colours: Mapping[str, str]) -> list[Patch]:
    return [Patch(color=colour, label=label(name)) for name, colour in colours.items()]


def line_styles(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each run's colour and label, and a dash so that equal curves both show."""
    return {
        name: {"color": style["color"], "linestyle": _DASHES[i % 4], "label": label(name)}
        for i, (name, style) in enumerate(scheduler_styles(labels).items())
    }


def label(text: object, width: int = 28) -> str:
    """Users' text, on lines short enough to leave room for the plot."""
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    return "\n".join(map(literal, wrap(printable, width, max_lines=3, placeholder="...")))


def service(row: Mapping[Any, Any]) -> str:
    """What a row of `totals` got, to stand beside its energy: a line for each kind of traffic."""
    keys = bought([row])
    lines = [
        ", ".join(words.format(shown(key, row[key])) for key, words in kind.items() if key in keys)
        for kind in _SERVICE
    ]
    return "\n".join(filter(None, lines)) or "no traffic"


def step_for(runs: Mapping[str, Run], span_s: float, steps: int) -> float:
    """A step that gives at most that many: whole frames, or whole slots in a short span."""
    frame_s = max(run.scenario["cell"]["frame_ms"] for run in runs.values()) / 1000
    unit_s = frame_s if span_s >= 50 * frame_s else SLOT_S
    return float(unit_s * math.ceil(span_s / unit_s / steps - 1e-9))


def cumulative(ax: Axes, table: pd.DataFrame, column: str, empty: str, runs: Iterable[str]) -> None:
    """For each run, the share of its rows up to each value. NaN keeps a curve under 100%."""
    if table[column].isna().all():
        say_empty(ax, empty)
        return
    last = table[column].max() + abs(table[column].max()) * 0.05
    for name, style in line_styles(runs).items():
        values = table[column][table.run == name]
        steps, counts = np.unique(values.dropna(), return_counts=True)
        if len(values):
            shares = np.r_[0, counts.cumsum(), counts.sum()] / len(values)
            first = steps[0] if len(steps) else 0
            ax.step(np.r_[first, steps, last], shares, where="post", **style)
    ax.set_ylim(0, 1.03)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    key_above(ax)


def key_above(ax: Axes, handles: list[Any] | None = None, columns: int = 4) -> None:
    handles = handles or ax.get_legend_handles_labels()[0]
    if handles:
        ax.legend(
            handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns,
            frameon=False, borderaxespad=0.2, handlelength=1.6, columnspacing=1.2,
        )  # fmt: skip


def say_empty(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])


def log_if_wide(ax: Axes, axis: str, values: Iterable[float]) -> None:
    """A logarithmic axis with plain numbers where the values span decades, or else one from 0."""
    known = [value for value in values if value == value]
    scale = ax.xaxis if axis == "x" else ax.yaxis
    if known and min(known) > 0 and max(known) > 30 * min(known):
        ax.set(**{f"{axis}scale": "log"})
        scale.set_major_formatter("{x:,.10g}")
        scale.set_minor_formatter("")
    else:
        ax.set(**{f"{axis}lim": (0, 1.08 * max(known, default=0) or 1)})
