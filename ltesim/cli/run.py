"""`ltesim run`."""

from pathlib import Path
from typing import Annotated

import typer

from ltesim.cli.options import JsonOption, ScenarioArgument, SeedOption, SetOption, open_scenario
from ltesim.cli.summaries import heading, print_summaries
from ltesim.cli.terminal import print_json, print_notes, progress_bar, quiet_stdout
from ltesim.results.measures import shown


def run(
    scenario: ScenarioArgument,
    scheduler: Annotated[
        str | None, typer.Option(help="A name, file.py:Class or module:Class.")
    ] = None,
    settings: SetOption = None,
    seed: SeedOption = None,
    out: Annotated[Path | None, typer.Option(help="Stream the results into this folder.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate a scenario under one scheduler."""
    from ltesim.sim.simulation import Simulation, simulate

    chosen = open_scenario(scenario, settings, seed, scheduler)
    with quiet_stdout(), progress_bar(scenario) as progress:
        if out is None:
            result = Simulation(chosen).run(progress=progress)
            summary, notes = result["summary"], result["notes"]
        else:
            saved = simulate(chosen, out=out, progress=progress)
            summary, notes = saved.summary, saved.notes
    print_notes(notes)
    if as_json:
        print_json(summary)
        return
    typer.echo(f"{heading(scenario, summary)}, seed {chosen.seed}\n")
    print_summaries([summary])
    texts = {key: shown(key, summary[key]) for key in summary if key != "scheduler"}
    typer.echo(
        "\nA device draws {mean_power_mw} mW on average: {battery_hours} hours of battery with no "
        "other load.\nThe station takes {supply_energy_j} J from its supply.".format_map(texts)
    )
    if out is not None:
        typer.echo(f"Saved in {out}")
