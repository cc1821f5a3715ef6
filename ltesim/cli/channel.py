"""ltesim channel: show what is understood of a measured channel."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ltesim.cli.inputs import TimeUnit, drawing, named_columns, show
from ltesim.cli.options import JsonOption, PlotOption
from ltesim.cli.terminal import print_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ltesim.readers.channel import ChannelTrace

_LISTED = 20
_DRAWN = 7


def channel(
    file: Annotated[
        Path, typer.Argument(help="A G-NetTrack log, a simulator's results or a table.")
    ],
    format: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The format, if it is not recognised."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=NAME", help="The time, snr, cqi or device column. Repeatable."),
    ] = None,
    time_unit: TimeUnit = None,
    snr_unit: Annotated[
        str | None, typer.Option(metavar="db|linear", help="The unit of the SNR.")
    ] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what is understood of a measured channel, and which rows are skipped."""
    from ltesim.readers.channel import read_channel

    trace = read_channel(
        file, format=format, columns=named_columns(columns), time_unit=time_unit, snr_unit=snr_unit
    )
    if plot:
        with drawing(plot, file) as axes:
            _draw(trace, axes)
    devices = [_describe(trace, name) for name in trace.devices]
    if as_json:
        keys = "format columns rows rows_used skipped first_skipped_line mean_snr_db mean_cqi notes"
        keys += " held_mean_snr_db held_share"
        report = {key: getattr(trace, key) for key in keys.split()} | {"devices": devices}
        print_json(report)
        return
    facts = {
        "Format": trace.format,
        "Columns": ", ".join(f"{role}={name}" for role, name in trace.columns.items()),
        "Rows": f"{trace.rows_used:,} used of {trace.rows:,}",
    }
    for reason, count in trace.skipped.items():
        facts[f"Skipped, {reason}"] = f"{count:,}, from line {trace.first_skipped_line[reason]}"
    facts["Mean SNR"] = f"{trace.mean_snr_db:.2f} dB over the rows"
    facts["As a run sees it"] = (
        f"{trace.held_mean_snr_db:.2f} dB over time, {trace.held_share:.1%} of it held across gaps"
    )
    if trace.mean_cqi is not None:
        facts["Mean CQI"] = f"{trace.mean_cqi:.2f}"
    for device in devices[:_LISTED]:
        facts[f"Device {device['device']!r}"] = (
            "{samples:,} samples from {start_s:g} to {end_s:g} s, "
            "{min_snr_db:.1f} to {max_snr_db:.1f} dB".format_map(device)
        )
    if len(devices) > _LISTED:
        facts["More devices"] = f"{len(devices) - _LISTED:,}, which --json lists"
    show(facts, trace.notes)


def _describe(trace: "ChannelTrace", name: str) -> dict[str, Any]:
    from ltesim.radio.holding import held

    time_s, snr_db = trace.series(name)
    seen = held([(time_s, snr_db)])
    return {
        "device": name,
        "samples": len(time_s),
        "start_s": time_s[0],
        "end_s": time_s[-1],
        "min_snr_db": snr_db.min(),
        "mean_snr_db": snr_db.mean(),
        "max_snr_db": snr_db.max(),
        "held_mean_snr_db": seen.mean_snr_db,
        "held_share": seen.gap_share,
    }


def _draw(trace: "ChannelTrace", axes: "Axes") -> None:
    import numpy as np

    from ltesim.radio.holding import spans
    from ltesim.report.style import literal

    any_gap = False
    for name in trace.devices[:_DRAWN]:
        label = f"Device {literal(name[:30])}"
        time_s, snr_db = trace.series(name)
        edges, is_gap = spans(time_s)
        x = np.repeat(edges, 2)[1:-1]
        measured = np.repeat(np.where(is_gap, np.nan, snr_db), 2)
        [line] = axes.plot(x, measured, linewidth=1, label=label)
        gaps = snr_db[is_gap], edges[:-1][is_gap], edges[1:][is_gap]
        axes.hlines(*gaps, colors=line.get_color(), linestyles=":", linewidth=1.5)
        any_gap |= bool(is_gap.any())
    if any_gap:
        axes.plot([], [], ":", color="grey", linewidth=1.5, label="Held across a gap")
    if len(trace.devices) > _DRAWN:
        axes.set_title(f"first {_DRAWN} of {len(trace.devices)} devices", loc="right")
    axes.set(xlabel="Time (s)", ylabel="Downlink SNR (dB)")
