"""ltesim video: show what is understood of a video or a video trace."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ltesim.cli.inputs import TimeUnit, drawing, named_columns, show
from ltesim.cli.options import JsonOption, PlotOption
from ltesim.cli.terminal import print_json
from ltesim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ltesim.traffic.video import Video


def video(
    file: Annotated[
        str,
        typer.Argument(help="A video file, an encoder's log, a trace or a built-in video's name."),
    ],
    format: Annotated[
        str | None, typer.Option(metavar="NAME", help="The format, if it is not recognised.")
    ] = None,
    fps: Annotated[float | None, typer.Option(help="Pictures per second.")] = None,
    size_unit: Annotated[
        str | None, typer.Option(metavar="bits|bytes", help="The unit of the sizes.")
    ] = None,
    time_unit: TimeUnit = None,
    order: Annotated[
        str | None, typer.Option(metavar="coding|display", help="The order of the rows.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=NAME", help="A table's size, type or time column. Repeatable."),
    ] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what is understood of a video or a video trace."""
    from ltesim.readers.video import read_video
    from ltesim.traffic.sequences import PAPER_KBPS

    if file in PAPER_KBPS:  # as in a scenario; ./akiyo is a file
        if format or size_unit or time_unit or order or columns:
            raise InputError(f"{file} is built in, so of the options only fps applies to it.")
        clip = _built_in(file, fps)
    else:
        clip = read_video(
            file,
            format=format,
            fps=fps,
            size_unit=size_unit,
            time_unit=time_unit,
            order=order,
            columns=named_columns(columns),
        )
    if plot:
        with drawing(plot, Path(file)) as axes:
            _draw(clip, axes)
    counts = {letter: int((clip.types == letter).sum()) for letter in "IPB?"}
    if as_json:
        keys = ("format", "pictures", "total_bytes", "fps", "mean_kbps", "notes")
        print_json({k: getattr(clip, k) for k in keys} | {"types": counts})
        return
    kinds = ", ".join(f"{count:,} {letter}" for letter, count in counts.items() if count)
    facts = {
        "Format": clip.format,
        "Pictures": f"{clip.pictures:,} ({kinds.replace('?', 'of unknown type')})",
        "Size": f"{clip.total_bytes:,} bytes",
        "Length": f"{clip.pictures / clip.fps:,.2f} s at {clip.fps:.5g} pictures/s",
        "Mean rate": f"{clip.mean_kbps:,.2f} kbit/s",
    }
    show(facts, clip.notes)


def _built_in(name: str, fps: float | None) -> "Video":
    from dataclasses import replace

    from ltesim.readers.video import check_fps
    from ltesim.traffic.sequences import sequence

    check_fps(fps)
    return replace(sequence(name), fps=fps or sequence(name).fps)


def _draw(clip: "Video", axes: "Axes") -> None:
    size = 4 if clip.pictures < 2000 else 2
    for letter, marker in zip("IPB?", "so^o", strict=True):
        if (chosen := clip.types == letter).any():
            axes.semilogy(
                clip.display[chosen] / clip.fps,
                clip.bits[chosen] / 8,
                marker,
                markersize=size,
                markeredgewidth=0,
                rasterized=clip.pictures > 20_000,
                label="Unknown type" if letter == "?" else f"{letter} pictures",
            )
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.yaxis.set_minor_formatter("{x:,.10g}" if clip.bits.max() < 8 * clip.bits.min() else "")
    axes.set(xlabel="Time shown (s)", ylabel="Picture size (bytes)")
