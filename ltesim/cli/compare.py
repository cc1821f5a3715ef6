"""`ltesim compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ltesim.cli.options import (
    JsonOption,
    ScenarioArgument,
    SeedOption,
    SeedsOption,
    SetOption,
    WorkersOption,
    open_scenario,
)
from ltesim.cli.summaries import heading, print_summaries
from ltesim.cli.terminal import print_json, print_notes, print_table, progress_bar, quiet_stdout
from ltesim.results.measures import HEADINGS, bought, missed, shown, verdict

_NO_INTERVAL = "± ?"


def compare(
    scenario: ScenarioArgument,
    schedulers: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B,C",
            help="Names or file.py:Class. The first is the baseline. By default, ea,ra,ma.",
        ),
    ] = None,
    seeds: SeedsOption = 1,
    bound: Annotated[
        bool,
        typer.Option("--bound", help="Also prove the least energy that delivers all on time."),
    ] = False,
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
    field = ",".join(schedulers or ["ea,ra,ma"])
    with quiet_stdout(), progress_bar(scenario) as progress:
        result = run_all(
            chosen, field, seeds=seeds, bound=bound, out=out, workers=workers, progress=progress
        )
    print_notes(result.notes)
    tables = result.to_dict()
    if as_json:
        print_json(tables)
        return
    first, *others = means = tables["means"]
    last = chosen.seed + seeds - 1
    over = f"seed {last}" if seeds == 1 else f"mean of seeds {chosen.seed} to {last}"
    typer.echo(f"{heading(scenario, first)}, {over}\n")
    print_summaries(means)
    paired = {(row["scheduler"], row["measure"]): row for row in tables["differences"]}
    names = [mean["scheduler"] for mean in others]
    if others and seeds > 1:
        typer.echo(f"\nDifference from {first['scheduler']}, seed by seed, with 95% intervals:\n")
        keys = ["device_energy_j", "transmit_energy_j", *bought(means)]
        head = [HEADINGS[key] + "\n% points" * key.endswith("_share") for key in keys]
        rows = [[name, *(_interval(paired[name, key]) for key in keys)] for name in names]
        print_table([["Scheduler", *head], *rows])
        if any(text.endswith(_NO_INTERVAL) for row in rows for text in row):
            typer.echo(f"\n{_NO_INTERVAL}: too few of the seeds differ for an interval.")
    if others:
        ways = f" ({missed(first)})" if first["missed_share"] else ""
        typer.echo(f"\nAgainst {first['scheduler']}{ways}:")
    for name, mean in zip(names, others, strict=True):
        spends = _spending(paired[name, "device_energy_j"])
        typer.echo(f"  {name} spends {spends}, with {verdict(mean, first)}.")
    if result.bound_j is not None:
        least = shown("device_energy_j", result.bound_j)
        typer.echo(f"\nNo scheduler delivers all live traffic on time on less than {least} J:")
        for mean in means:
            typer.echo(f"  {mean['scheduler']} spends {_against_bound(mean)}.")
    if out is not None:
        typer.echo(f"\nSaved in {out}, a folder for each run.")


def _against_bound(mean: dict[str, Any]) -> str:
    energy_j, bound_j = mean["device_energy_j"], mean["bound_j"]
    spends = (
        f"{energy_j / bound_j:.2f}x that" if bound_j else f"{shown('device_energy_j', energy_j)} J"
    )
    return spends + ", but misses pictures, so the bound does not hold for it" * bool(
        mean["missed_share"]
    )


def _interval(row: dict[str, Any]) -> str:
    """A difference, with the decimals that show two digits of its margin."""
    from math import floor, log10

    if row["difference"] is None:
        return "-"
    scale = 100 if row["measure"].endswith("_share") else 1
    mean = row["difference"] * scale
    if row["high"] is None:
        decimals = max(0, 2 - floor(log10(abs(mean) or 1)))
        return f"{f'{mean:+,.{decimals}f}' if mean else 0} {_NO_INTERVAL}"
    margin = row["high"] * scale - mean
    decimals = max(0, 1 - floor(log10(max(margin, abs(mean) / 1000))))
    return f"{mean:+,.{decimals}f} ± {margin:,.{decimals}f}"


def _spending(energy: dict[str, Any]) -> str:
    if energy["ratio"] is None:
        return f"{shown('device_energy_j', energy['difference'])} J more"
    chance = energy["low"] is not None and energy["low"] < 0 < energy["high"]
    return f"{energy['ratio']:.2f}x the device energy" + " (within chance)" * chance
