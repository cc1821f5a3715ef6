"""`ltesim compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ltesim.cli.options import JsonOption, ScenarioArgument, SeedOption, SetOption, open_scenario
from ltesim.cli.summaries import heading, print_summaries
from ltesim.cli.terminal import print_json, print_notes, print_table, progress_bar, quiet_stdout
from ltesim.results.measures import shown

SeedsOption = Annotated[
    int, typer.Option(metavar="N", help="Repeat on N seeds, from the scenario's on.")
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use. By default, up to one per core.")
]

_PAIRED = {
    "device_energy_j": "Device\nenergy J",
    "transmit_energy_j": "Radiated\nenergy J",
    "delivered_bits": "Delivered\nkbit",
    "late_share": "Late\n% points",
}
_SCALE = {"delivered_bits": 1e-3, "late_share": 100}


def compare(
    scenario: ScenarioArgument,
    schedulers: Annotated[
        str,
        typer.Option(metavar="A,B,C", help="Names or file.py:Class. The first is the baseline."),
    ] = "ea,ra,ma",
    seeds: SeedsOption = 1,
    settings: SetOption = None,
    seed: SeedOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save each run in DIR/<scheduler>.")
    ] = None,
    workers: WorkersOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compare schedulers on the same channels and traffic."""
    from ltesim.studies.compare import compare as run_all

    chosen = open_scenario(scenario, settings, seed)
    with quiet_stdout(), progress_bar(scenario) as progress:
        result = run_all(
            chosen, schedulers, seeds=seeds, out=out, workers=workers, progress=progress
        )
    print_notes(result.notes)
    if as_json:
        print_json(result._rows)
        return
    first, *others = means = result._rows["means"]
    last = chosen.seed + seeds - 1
    over = f"seed {last}" if seeds == 1 else f"mean of seeds {chosen.seed} to {last}"
    typer.echo(f"{heading(scenario, first)}, {over}\n")
    print_summaries(means, any(group.traffic.kind == "full-buffer" for group in chosen.devices))
    paired = {(row["scheduler"], row["figure"]): row for row in result._rows["differences"]}
    if others and seeds > 1:
        typer.echo(f"\nDifference from {first['scheduler']}, seed by seed, with 95% intervals:\n")
        names = [mean["scheduler"] for mean in others]
        rows = [[name, *(_interval(paired[name, key]) for key in _PAIRED)] for name in names]
        print_table([["Scheduler", *_PAIRED.values()], *rows])
    if others:
        typer.echo(f"\nAgainst {first['scheduler']} ({_late(first)}):")
    for mean in others:
        name = mean["scheduler"]
        finding = _finding(paired[name, "device_energy_j"], paired[name, "delivered_bits"])
        typer.echo(f"  {name} {finding} ({_late(mean)}).")
    if out is not None:
        typer.echo(f"\nSaved in {out}, a folder for each run.")


def _interval(row: dict[str, Any]) -> str:
    """A difference, with the decimals that show two digits of its margin."""
    from math import floor, log10

    scale = _SCALE.get(row["figure"], 1)
    mean, margin = row["difference"] * scale, (row["high"] - row["difference"]) * scale
    if max(margin, abs(mean)) < 1e-9:
        return "0"
    decimals = max(0, 1 - floor(log10(max(margin, abs(mean) / 1000))))
    return f"{mean:+,.{decimals}f} ± {margin:,.{decimals}f}"


def _finding(energy: dict[str, Any], bits: dict[str, Any]) -> str:
    if energy["ratio"] is None:
        spends = f"spends {shown('device_energy_j', energy['difference'])} J more"
    else:
        spends = f"spends {energy['ratio']:.2f}x the device energy"
    if energy["low"] is not None and energy["low"] < 0 < energy["high"]:
        spends += " (within chance)"
    if bits["ratio"] is None:
        return f"{spends} and delivers {bits['difference']:,.0f} bits more"
    return f"{spends} for {bits['ratio']:.1%} of the bits"


def _late(mean: dict[str, Any]) -> str:
    late, more = (shown(key, mean[key]) for key in ("late_share", "undecodable_share"))
    return f"{late} late, {more} undecodable" if mean["undecodable_share"] else f"{late} late"
