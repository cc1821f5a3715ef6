"""`ltesim realism`."""

from pathlib import Path
from typing import Annotated

import typer

from ltesim.cli.compare import SeedsOption, WorkersOption
from ltesim.cli.terminal import print_table, progress_bar
from ltesim.results.measures import shown


def realism(
    seeds: SeedsOption = 10,
    duration_s: Annotated[float, typer.Option(help="Of each run.")] = 10.0,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the plot and the table.")
    ] = Path("realism-figures"),
    workers: WorkersOption = None,
) -> None:
    """Show what is left of EA's saving as the model becomes real."""
    from ltesim.results.study_folder import study_folder
    from ltesim.studies.realism import realism_table, write_realism

    about = {"seeds": seeds, "duration_s": duration_s}
    with study_folder(out, "realism", about) as draft, progress_bar("Realism") as progress:
        table = realism_table(seeds, duration_s, workers, progress)
        write_realism(table, draft)
    rows = [
        [
            "Step",
            "Scheduler",
            "Device\nenergy J",
            "Over\nea's",
            "± 95%",
            "Delivered\nbits",
            "Late\npictures",
        ]
    ]
    for row in table.to_dict("records"):
        energy, delivered, late = (
            shown(key, row[key]) for key in ("device_energy_j", "delivered_share", "late_share")
        )
        ratio = [f"{row[key]:.3f}".replace("nan", "-") for key in ("ratio", "ratio_margin")]
        step = row["step"] if row["scheduler"] == "ea" else ""
        rows.append([step, row["scheduler"], energy, *ratio, delivered, late])
    print_table(rows, left=2)
    typer.echo(f"\nMeans of {seeds} seeds. The plot and the table are in {out}.")
