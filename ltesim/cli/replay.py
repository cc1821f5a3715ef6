"""`ltesim replay`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ltesim.cli.check import OptionsOption, scheduler_options
from ltesim.cli.inputs import save_plot
from ltesim.cli.options import JsonOption, PlotOption
from ltesim.cli.terminal import print_json, print_notes, print_table, progress_bar, quiet_stdout
from ltesim.results.measures import shown

if TYPE_CHECKING:
    from ltesim.frame.model import Frame
    from ltesim.kit.replay.answers import Answer, Replay

_LISTED_DEVICES = 12


def replay(
    source: Annotated[
        Path, typer.Argument(metavar="FILE|RUN", help="A frame file, or a saved run's folder.")
    ],
    frame: Annotated[
        int | None, typer.Option(metavar="N", help="The run's frame. By default, a captured one.")
    ] = None,
    cell: Annotated[
        int | None, typer.Option(metavar="N", help="In a network, whose frame it is to be.")
    ] = None,
    scheduler: Annotated[
        list[str] | None, typer.Option(help="Give it the frame. Repeat it for several.")
    ] = None,
    settings: OptionsOption = None,
    plot: PlotOption = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the frame to a new frame file.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Replay and draw a frame that check saved, or any frame of a run."""
    from ltesim.kit.check.findings import broken
    from ltesim.kit.replay.answers import run_replay

    with quiet_stdout(), progress_bar("Replaying") as progress:
        options = scheduler_options(settings)
        result = run_replay(source, scheduler or (), frame, options, progress, cell)
    if save:
        result.save(save)
    if plot:
        _draw(result, plot)
    print_notes(result.notes)
    answers = [_facts(result.frame, answer) for answer in result.answers]
    if as_json:
        about = {"passed": result.passed, "frame": result.frame.index}
        print_json(about | {"time_s": result.frame.time_s, "answers": answers})
    else:
        _print_frame(result.frame)
        _print_answers(result, answers)
        for answer in result.answers:
            if answer.message:
                told = broken(answer.rule, answer.message) if answer.rule else answer.message
                typer.echo(f"\n{told}")
        if plot:
            typer.echo(f"\nDrawn in {plot}")
    raise typer.Exit(0 if result.passed else 1)


def _label(answer: "Answer") -> str:
    return f"{answer.scheduler} (saved)" if answer.saved else answer.scheduler


def _facts(frame: "Frame", answer: "Answer") -> dict[str, Any]:
    from ltesim.kit.steps import flagged

    facts = {key: getattr(answer, key) for key in ("scheduler", "saved", "rule", "message", "ms")}
    outcome, demand = answer.outcome, frame.demand_bits.sum()
    for name in ("sleep", "release"):
        facts[name] = flagged(answer.allocation, name) if outcome and answer.allocation else None
    return facts | {
        "served_share": 1 - outcome.unmet_bits.sum() / demand if outcome and demand else None,
        "sent_bits": outcome and (frame.demand_bits - outcome.unmet_bits).sum(),
        "wake_slots": outcome and int(outcome.wake_slots.sum()),
        "device_energy_j": outcome and outcome.device_energy_j,
        "transmit_energy_j": outcome and outcome.transmit_energy_j,
    }


def _print_frame(frame: "Frame") -> None:
    import numpy as np

    from ltesim.kit.check.failures import counted

    typer.echo(
        f"Frame {frame.index} at {frame.time_s:g} s: {counted(frame.devices, 'device')}, "
        f"{counted(frame.slots, 'slot')} x {counted(frame.subchannels, 'subchannel')}, "
        f"{frame.max_power_w:g} W, {frame.link.kind} link"
    )
    size, block_w, elements = frame.limits
    limits = [f"groups of {size} blocks"] * (size > 1)
    limits += [f"{block_w:.3g} W a block"] * (block_w < math.inf)
    limits += [f"{elements:g} control elements"] * (elements < math.inf)
    if limits:
        typer.echo(f"Limits: {', '.join(limits)}")
    if resent := int((frame.retransmissions.owner >= 0).sum()):
        typer.echo(f"Retransmissions take {counted(resent, 'block')}.")
    typer.echo()
    snr = frame.gain.mean(axis=1) * frame.max_power_w / frame.subchannels / frame.noise_w
    few = frame.devices <= _LISTED_DEVICES
    listed = np.flatnonzero((frame.demand_bits > 0) | few)[:_LISTED_DEVICES]
    rows = [["Device", "Demand\nbits", "Mean\nSNR dB", "Dead\nsubchannels", "Listening\nslots"]]
    for n in listed:
        snr_db = f"{10 * np.log10(snr[n]):.1f}" if snr[n] else "-"
        counts = (frame.gain[n] == 0).sum(), frame.listening[n].sum()
        rows.append([str(n), f"{frame.demand_bits[n]:,.0f}", snr_db, *map(str, counts)])
    for title, values, shows in (
        ("Layers", frame.layers, (frame.layers > 1).any()),
        ("Control\nelements", frame.grant_elements, elements < math.inf),
    ):
        for row, value in zip(rows, [title, *values[listed]], strict=True) if shows else ():
            row.append(str(value))
    print_table(rows)
    if not few:
        wanting = (frame.demand_bits > 0).sum()
        typer.echo(f"Listed: {len(listed)} of the {counted(int(wanting), 'device')} with demand.")
    typer.echo()


def _print_answers(result: "Replay", answers: list[dict[str, Any]]) -> None:
    rows = [["Scheduler", "Result", "Served\nbits", "Sent\nbits", "Wake\nslots", "Device\nmJ"]]
    rows[0] += ["Radiated\nmJ", "Time\nms"]
    for answer, facts in zip(result.answers, answers, strict=True):
        status = "passed" if answer.outcome else "declined" if answer.message else "no answer"
        row = [_label(answer), f"FAILED: {answer.rule}" if answer.rule else status]
        row += [shown(key, facts[key]) for key in ("served_share", "sent_bits", "wake_slots")]
        for key, scale in (("device_energy_j", 1000), ("transmit_energy_j", 1000), ("ms", 1)):
            row.append("-" if facts[key] is None else f"{facts[key] * scale:.3f}")
        rows.append(row)
    print_table(rows, left=2)
    for answer, facts in zip(result.answers, answers, strict=True):
        for name in ("sleep", "release"):
            if facts[name]:
                typer.echo(f"{_label(answer)} sets {name} for the devices {facts[name]}.")


def _draw(result: "Replay", path: Path) -> None:
    from ltesim.report.grid import plot_frame
    from ltesim.report.style import new_figure

    count = len(result.answers)
    canvas = new_figure(1, count, (7.0 * count, 4.6))
    for axes, answer in zip(list(canvas.axes), result.answers, strict=True):
        title = f"{_label(answer)}, frame {result.frame.index}"
        title += f': breaks the rule "{answer.rule}"' if answer.rule else ""
        plot_frame(result.frame, answer.allocation, axes, title)
    save_plot(canvas, path)
