"""`ltesim export`."""

from pathlib import Path
from typing import Annotated

import typer

from ltesim.cli import saved
from ltesim.errors import InputError


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A saved run.")],
    out: Annotated[
        Path | None,
        typer.Option(help="A folder, by default RUN-export here; or a .json file for the trace."),
    ] = None,
    format: Annotated[
        str | None, typer.Option(metavar="csv|trace", help="Write only one of the two.")
    ] = None,
    start_s: saved.StartOption = 0.0,
    end_s: saved.EndOption = None,
    profile: saved.ProfileOption = None,
    settings: saved.PricesOption = None,
) -> None:
    """Write a run's tables as CSV, and its timeline for Perfetto."""
    from ltesim.report.export import export_run

    out = out or saved.in_working_folder(f"{run.resolve().name}-export")
    chosen, *others = saved.open_runs([run], profile, settings).values()
    if others:
        raise InputError(f"{run} holds {len(others) + 1} runs. Name the folder of one of them.")
    for path in export_run(chosen, out, format, start_s=start_s, end_s=end_s):
        typer.echo(f"{path.stat().st_size / 1e3:10,.1f} kB  {path}")
    if format != "csv":
        typer.echo("The trace opens in Perfetto, at https://ui.perfetto.dev.")
