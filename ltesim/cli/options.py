"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ltesim.errors import InputError

if TYPE_CHECKING:
    from ltesim.scenario.schema import Scenario

ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `ltesim list`."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in devices.count=40."),
]
SeedOption = Annotated[int | None, typer.Option(help="Replace the scenario's seed.")]
SeedsOption = Annotated[
    int, typer.Option(metavar="N", help="Repeat on N seeds, from the scenario's on.")
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use. By default, up to one per core.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print only JSON.")]


def _plot_file(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: a plot's name must end in .png, .pdf or .svg.")
    return path


PlotOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_plot_file, help="Draw it in a .png, .pdf or .svg file."),
]


def open_scenario(
    source: str, texts: list[str] | None, seed: int | None, scheduler: str | None = None
) -> "Scenario":
    """The scenario of a command line. `--set scheduler.x` reaches the scheduler that it names."""
    from ltesim.scenario.loading import load_scenario
    from ltesim.scenario.overrides import parse_settings
    from ltesim.scenario.schedulers import as_in_scenario

    settings = parse_settings(texts or ())
    if seed is not None:
        settings["seed"] = seed
    if scheduler is not None:
        if ".py" in scheduler:
            scheduler = as_in_scenario(load_scenario(source, settings), scheduler)
        settings["scheduler.kind"] = scheduler
    return load_scenario(source, settings)
