"""`ltesim report`."""

from pathlib import Path
from typing import Annotated

import typer

from ltesim.cli import saved


def report(
    runs: saved.RunsArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page. By default, report.html.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="A title for the page.")] = None,
    start_s: saved.StartOption = 0.0,
    end_s: saved.EndOption = None,
    profile: saved.ProfileOption = None,
    settings: saved.PricesOption = None,
) -> None:
    """Write one HTML page that shows where the energy of saved runs went."""
    from ltesim.report.page import write_report

    out = out or saved.in_working_folder("report.html")
    opened = saved.open_runs(runs, profile, settings)
    saved.warn_if_unlike(opened)
    path = write_report(opened, out, title=title, start_s=start_s, end_s=end_s)
    typer.echo(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
