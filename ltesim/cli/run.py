"""`ltesim run`."""

from pathlib import Path
from textwrap import fill
from typing import Annotated, Any

import typer

from ltesim.cli.options import JsonOption, ScenarioArgument, SeedOption, SetOption, open_scenario
from ltesim.cli.summaries import WIDTH, heading, print_summaries
from ltesim.cli.terminal import print_json, print_notes, progress_bar, quiet_stdout
from ltesim.results.measures import battery_life, shown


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
    typer.echo()
    for sentence in _sentences(summary):
        typer.echo(fill(sentence, WIDTH))
    if out is not None:
        typer.echo(f"Saved in {out}")


def _sentences(summary: dict[str, Any]) -> list[str]:
    texts = {key: shown(key, summary[key]) for key in summary if key != "scheduler"}
    network, lines = summary["cells"] > 1, []
    if summary["watched_s"] is not None:
        texts["wasted_mbit"] = shown("wasted_mbit", summary["wasted_bits"] / 1e6)
        quality = ", a quality of {quality}" * (summary["quality"] is not None)
        lines.append(
            "A viewer watches {watched_s} s, with {switches} switches" + quality + " and a QoE of "
            "{qoe}. In all, {wasted_mbit} Mbit go unwatched."
        )
    lines.append(
        "Blocks: {used_block_share} used, {wasted_block_share} on data that was then dropped. "
        "Block errors: {block_error_share} of transmissions."
    )
    if network:
        lines.append(
            "Cells: {cells}. Handovers: {handovers}. Link failures: {link_failures}. "
            "Ping-pongs: {ping_pongs}."
        )
    supply = "The stations take {} J from their" if network else "The station takes {} J from its"
    lines.append(supply.format("{supply_energy_j}") + " supply.")
    return [battery_life(summary), *(line.format_map(texts) for line in lines)]
