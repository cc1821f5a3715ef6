"""Plots of waiting: pictures' delays, devices' sleeps, and energy against delay."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ltesim.analysis.aggregates import delays, totals
from ltesim.analysis.energy import sleeps
from ltesim.analysis.window import Runs, labelled
from ltesim.report import marks
from ltesim.report.canvas import canvas
from ltesim.report.style import scheduler_styles

_ACROSS = {
    "delay_p95_ms": "Delay of delivered pictures, 95th percentile (ms)",
    "mean_bitrate_kbps": "Bit rate of video (kbit/s)",
    "throughput_kbps": "Throughput (kbit/s a device)",
}


def plot_delays(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """The share of all pictures delivered within each delay. Dropped ones keep it under 100%."""
    runs = labelled(runs)
    table = delays(runs, start_s=start_s, end_s=end_s)
    figure, ax = canvas(ax, (5.0, 3.6))
    ax.set(xlabel="Delay (ms)", ylabel="Pictures delivered by then")
    marks.cumulative(ax, table, "delay_ms", "No picture was delivered.", runs)
    ax.set_xlim(left=0)
    return figure


def plot_sleeps(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """The share of whole sleeps that are no longer than each length."""
    runs = labelled(runs)
    table = sleeps(runs, start_s=start_s, end_s=end_s)
    table = table[table.whole]
    figure, ax = canvas(ax, (5.0, 3.6))
    ax.set(xlabel="Length of a sleep (ms)", ylabel="Sleeps no longer than this")
    marks.cumulative(ax, table, "length_ms", "No device slept and woke again.", runs)
    marks.log_if_wide(ax, "x", table.length_ms.unique())
    return figure


def plot_tradeoff(
    runs: Runs, ax: Axes | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> Figure:
    """Each run's energy against its 95th percentile of delay, with all that it bought in the key.

    Where a run delivers no picture, viewers' bit rate takes the place of delay, or else throughput.
    """
    table = totals(runs, start_s=start_s, end_s=end_s)
    across = next((key for key in _ACROSS if table[key].notna().all()), "throughput_kbps")
    rows, styles = table.to_dict("records"), scheduler_styles(table.run)
    texts = [f"{marks.label(row['run'])}: {marks.service(row)}" for row in rows]
    figure, ax = canvas(ax, (5.0, max(3.6, 2.8 + 0.17 * sum(t.count("\n") + 1 for t in texts))))
    for row, text in zip(rows, texts, strict=True):
        style = styles[row["run"]]
        ax.plot(
            row[across],
            row["energy_j"],
            label=text,
            markersize=8,
            linestyle="",
            clip_on=False,
            **style,
        )
    ax.set(xlabel=_ACROSS[across], ylabel="Device energy (J)")
    marks.log_if_wide(ax, "x", table[across])
    marks.log_if_wide(ax, "y", table.energy_j)
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), frameon=False, borderaxespad=0.2, fontsize=9,
        handletextpad=0.2, labelspacing=0.3,
    )  # fmt: skip
    return figure
