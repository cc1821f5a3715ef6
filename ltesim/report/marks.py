"""How runs and power states are told apart in a plot."""

from collections.abc import Iterable, Mapping
from textwrap import wrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.patches import Patch

from ltesim.analysis.energy import by_state, in_order
from ltesim.analysis.window import Runs
from ltesim.power.states import FIXED_STATES
from ltesim.report.style import GREY, SLEEP_COLOURS, STATE_COLOURS, literal, scheduler_styles
from ltesim.results.measures import missed, shown

_DEPTHS = LinearSegmentedColormap.from_list("sleep", SLEEP_COLOURS)
_DASHES = ("-", "--", "-.", ":")


def state_colours(runs: Runs, states: Iterable[str]) -> dict[str, str]:
    """A colour for each state, and paler greys for each deeper sleep.

    The colours of `states` depend on the whole of the runs, so they hold from window to window.
    """
    names, wanted = in_order(by_state(runs)), set(states)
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


def label(text: object) -> str:
    """Users' text, on lines short enough to leave room for the plot."""
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    return "\n".join(map(literal, wrap(printable, 28, max_lines=3, placeholder="...")))


def service(row: Mapping[Any, Any]) -> str:
    """What a row of `totals` delivered, to stand beside its energy."""
    if not row["pictures"]:
        return f"{shown('throughput_kbps', row['throughput_kbps'])} kbit/s a device"
    delivered = shown("delivered_share", row["delivered_share"])
    return f"{delivered} delivered, {missed(row, ('late_share', 'lost_share'))}"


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
