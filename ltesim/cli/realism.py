"""`ltesim realism`."""

from pathlib import Path
from typing import Annotated

import typer

from ltesim.cli.options import SeedsOption, WorkersOption
from ltesim.cli.terminal import print_table, progress_bar
from ltesim.results.measures import MISSED, written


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
    means = table.to_dict("records")
    for row in means:
        row["step"] = row["step"] if row["scheduler"] == "ea" else ""
    ratios = [["Over\nea's", "± 95%"]] + [
        [f"{row[key]:.3f}".replace("nan", "-") for key in ("ratio", "ratio_margin")]
        for row in means
    ]
    energy = written(means, ("step", "scheduler", "device_energy_j"))
    service = written(means, ("delivered_share", *MISSED))
    rows = [a + b + c for a, b, c in zip(energy, ratios, service, strict=True)]
    print_table(rows, left=2)
    typer.echo(f"\nMeans of {seeds} seeds. The plot and the table are in {out}.")
