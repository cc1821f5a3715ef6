"""`ltesim analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ltesim.cli import saved
from ltesim.cli.options import JsonOption
from ltesim.cli.terminal import print_json, print_notes, print_table
from ltesim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ltesim.results.run import Run


def analyze(
    runs: saved.RunsArgument,
    by: Annotated[
        str | None, typer.Option(metavar="group|device", help="Split the tables so.")
    ] = None,
    start_s: saved.StartOption = 0.0,
    end_s: saved.EndOption = None,
    step_s: Annotated[
        float | None,
        typer.Option("--step", metavar="S", help="Add power over time, in such steps."),
    ] = None,
    profile: saved.ProfileOption = None,
    settings: saved.PricesOption = None,
    out: Annotated[Path | None, typer.Option(help="Save the re-priced run in this folder.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show where the energy of saved runs went, and how each differs from the first."""
    from ltesim import analysis
    from ltesim.analysis.finding import finding
    from ltesim.results.measures import records

    opened = saved.open_runs(runs, profile, settings)
    if out is not None:
        _check_saving(out, runs, len(opened), repriced=profile is not None or bool(settings))
    window: dict[str, Any] = {"start_s": start_s, "end_s": end_s}
    cell = analysis.totals(opened, **window), analysis.by_state(opened, **window)
    tables = {
        "totals": analysis.totals(opened, by, **window) if by else cell[0],
        "states": analysis.by_state(opened, by, **window) if by else cell[1],
        "differences": _differences(opened, by, start_s, end_s),
    }
    if step_s is not None:
        tables["power"] = analysis.power(opened, step_s, by, **window)
    unlike = saved.warn_if_unlike(opened)
    headline = finding(*cell, alike=not unlike).headline
    rows = {name: records(table) for name, table in tables.items()}
    if out is not None:
        next(iter(opened.values())).save(out)
    if as_json:
        print_json(
            {"finding": headline, "warnings": unlike, "notes": opened.notes(), **window, **rows}
        )
        return
    typer.echo(headline)
    if start_s or end_s is not None:
        typer.echo(f"From {start_s:g} s to {'the end' if end_s is None else f'{end_s:g} s'}.")
    _print(rows, by, next(iter(opened)))
    if out is not None:
        typer.echo(f"\nSaved in {out}")


def _check_saving(out: Path, sources: list[Path], count: int, repriced: bool) -> None:
    if not repriced or count > 1:
        raise InputError("--out saves a re-priced run: give one run, with --profile or --set.")
    source = sources[0].expanduser().resolve()
    if out.expanduser().resolve().is_relative_to(source):
        raise InputError(f"--out {out} would write over or into {sources[0]}. Name another folder.")


def _differences(
    runs: dict[str, "Run"], by: str | None, start_s: float, end_s: float | None
) -> "pd.DataFrame":
    import pandas as pd

    from ltesim.analysis.comparison import paired, same_devices

    (first, baseline), *others = runs.items()
    parts = {}
    for label, run in others:
        if same_devices(run, baseline):
            parts[label] = paired({first: baseline, label: run}, by, start_s, end_s)
        else:
            print_notes([f"{label} has other devices than {first}, so they are not paired."])
    return pd.concat(parts, names=["run"]).reset_index("run") if parts else pd.DataFrame()


def _print(tables: dict[str, list[dict[Any, Any]]], by: str | None, first: str) -> None:
    from ltesim.results import measures

    keys = ("run", by) if by else ("run",)
    spread = () if by == "device" else measures.FAIRNESS + (() if by else ("transmit_energy_j",))
    parts = [
        ("Energy, and what it bought", "totals", measures.MAIN),
        ("Waking and sleeping", "totals", (*measures.HABITS, "battery_hours")),
        ("Across the devices" if by else "Across the cell", "totals", spread),
        ("Energy by state", "states", ("state", "energy_j", "energy_share", "time_share")),
        ("Power over time", "power", ("start_s", "end_s", "energy_j", "power_mw")),
    ]
    for heading, name, columns in parts:
        if tables.get(name) and columns:
            typer.echo(f"\n{heading}")
            left = len(keys) + (name == "states")
            print_table(measures.written(tables[name], (*keys, *columns)), left)
    bought = measures.worth_showing(tables["totals"], measures.BOUGHT)
    if changes := [row for row in tables["differences"] if row["measure"] in bought]:
        typer.echo(f"\nPaired with {first}")
        print_table(measures.written_changes(changes, keys), len(keys) + 1)
