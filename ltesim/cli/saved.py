"""What the commands that read saved runs share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ltesim.cli.terminal import print_notes
from ltesim.errors import InputError

if TYPE_CHECKING:
    from ltesim.analysis.window import Gathered
    from ltesim.results.run import Run

RunsArgument = Annotated[
    list[Path],
    typer.Argument(metavar="RUN...", help="Saved runs, or the folder of `compare --out`."),
]
StartOption = Annotated[float, typer.Option("--start", metavar="S", help="Look from this second.")]
EndOption = Annotated[
    float | None, typer.Option("--end", metavar="S", help="Look up to this second.")
]
ProfileOption = Annotated[
    str | None, typer.Option(metavar="NAME|TABLE", help="Re-price under this power profile.")
]
PricesOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Re-price, as in devices.sleep_mw=5."),
]


def open_runs(paths: list[Path], profile: str | None, texts: list[str] | None) -> "Gathered":
    """The runs by label, re-priced if the command line asks for it. Prints their notes."""
    from ltesim.analysis.window import Gathered

    runs = Gathered(paths)
    if profile is not None or texts:
        _reprice(runs, profile, texts)
    print_notes(runs.notes())
    return runs


def _reprice(runs: dict[str, "Run"], profile: str | None, texts: list[str] | None) -> None:
    from ltesim.analysis.repricing import reprice
    from ltesim.scenario.overrides import parse_settings, parse_value

    settings = parse_settings(texts or ())
    chosen = None if profile is None else parse_value(profile, "--profile")
    for label, run in runs.items():
        try:
            runs[label] = reprice(run, chosen, settings=settings)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None


def warn_if_unlike(runs: dict[str, "Run"]) -> list[str]:
    from ltesim.analysis.comparison import mismatches

    sentences = mismatches(runs)
    for text in sentences:
        typer.echo(f"Warning: {text}", err=True)
    return sentences


def in_working_folder(name: str) -> Path:
    """Where output goes if no place is given: never into a saved run."""
    if Path("run.json").exists():
        raise InputError("The working folder is a saved run. Name a place outside it with --out.")
    return Path(name)
