"""A tuning as a plot: each setting's energy against its delay, and against the other limits."""

from math import ceil
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ltesim.report.style import GREY, OKABE_ITO, new_figure
from ltesim.results.measures import HEADINGS
from ltesim.studies.tuning.targets import WAIT, front_measure

if TYPE_CHECKING:
    from ltesim.studies.tuning.outcome import Tuning

_ENERGY = "device_energy_j"
_LABELS = {
    WAIT: "Start-up and stalls (s a viewer)",
    "delay_p95_ms": "Delay, 95th percentile (ms)",
    "missed_share": "Late, undecodable or lost (% of pictures)",
    "mean_bitrate_kbps": "Video (kbit/s)",
    "stall_s": "Stalls (s a viewer)",
    "startup_s": "Start-up (s)",
}
_COLUMNS = 2


def plot_tuning(tuning: "Tuning") -> Figure:
    measures = list(dict.fromkeys([front_measure(tuning.own)[0], *tuning.limits["measure"]]))
    rows, columns = ceil(len(measures) / _COLUMNS), min(len(measures), _COLUMNS)
    figure = new_figure(rows, columns, (10, 1.1 + 3.5 * rows), sharey=True)
    for axes, measure in zip(figure.axes, measures, strict=False):
        _panel(axes, tuning, measure)
    for spare in figure.axes[len(measures) :]:
        spare.remove()
    first, tried = figure.axes[0], tuning.tried
    front = tried[tried["on_front"]].sort_values(_ENERGY, ascending=False)
    label = "front, within the other limits"
    first.step(front[measures[0]], front[_ENERGY], where="post", lw=1.2, label=label)
    for axes in figure.axes[::columns]:
        axes.set_ylabel("Device energy (J)")
    first.set_ylim(0, 1.08 * max(tried[_ENERGY].max(), tuning.own[_ENERGY]) or 1)
    entries = {
        name: handle
        for axes in figure.axes
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=6, frameon=False)
    seeds = f"means of {len(tuning.seeds)} seeds" if len(tuning.seeds) > 1 else "on one seed"
    state = "" if tuning.confirmed else " On fresh seeds, the choice broke the limits."
    state = state if tuning.found else " None meets the limits."
    figure.suptitle(f"{len(tried):,} settings, {seeds}.{state}", x=0.005, ha="left", fontsize=11)
    return figure


def _panel(axes: Axes, tuning: "Tuning", measure: str) -> None:
    tried, scale = tuning.tried, 100 if measure.endswith("_share") else 1
    x, y, within = tried[measure] * scale, tried[_ENERGY], tried["within_limits"]
    axes.plot(x[~within], y[~within], "x", color="#AAAAAA", ms=4, label="outside a limit")
    axes.plot(x[within], y[within], "o", color=OKABE_ITO["blue"], ms=4, label="within the limits")
    if (own := tuning.own[measure]) is not None:
        axes.plot(own * scale, tuning.own[_ENERGY], "ks", mfc="none", ms=9, label="scenario's own")
    chosen, name = tried["chosen"], "choice" if tuning.found else "nearest"
    axes.plot(x[chosen], y[chosen], "*", color=OKABE_ITO["vermilion"], ms=13, label=name, zorder=3)
    for limit in tuning.limits.loc[tuning.limits["measure"] == measure, "limit"]:
        axes.axvline(limit * scale, color=GREY, linestyle="--", lw=1, label="limit")
    heading = HEADINGS.get(measure, measure).replace("\n", " ") + " (%)" * (scale > 1)
    axes.set_xlabel(_LABELS.get(measure, heading))
    if scale > 1 and x.max() > 10 and x.min() < 1:  # a limit on loss lies near 0
        axes.set_xscale("symlog", linthresh=1)
        axes.set_xticks([0, 0.5, 1, 3, 10, 30, 100], ["0", "0.5", "1", "3", "10", "30", "100"])
        axes.set_xlim(-0.1, 110)
    elif x.max() > 8 * x.min() > 0:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
