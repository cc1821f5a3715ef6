"""`ltesim analyze`."""

from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ltesim.cli import saved
from ltesim.cli.options import JsonOption
from ltesim.cli.summaries import WIDTH, print_fitted
from ltesim.cli.terminal import print_json, print_notes
from ltesim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ltesim.results.run import Run

_BY_FLOW = (
    "A device's flows share its radio, so its energy cannot be split among them. Each flow stands "
    "beside the energy of its whole device: do not add those up."
)
_BY_CELL = "A device counts in a cell for the time that it spent there; a handover, in its source."


def analyze(
    runs: saved.RunsArgument,
    by: Annotated[
        str | None, typer.Option(metavar="group|device|cell|flow", help="Split the tables so.")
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
    whole = analysis.totals(opened, **window), analysis.by_state(opened, **window)
    radios = "device" if by == "flow" else by
    tables = {
        "totals": analysis.totals(opened, by, **window) if by else whole[0],
        "states": analysis.by_state(opened, radios, **window) if by else whole[1],
        "phases": analysis.by_phase(opened, radios, **window),
        "differences": _differences(opened, by, start_s, end_s),
    }
    if step_s is not None:
        tables["power"] = analysis.power(opened, step_s, radios, **window)
    unlike = saved.warn_if_unlike(opened)
    headline = finding(*whole, alike=not unlike).headline
    rows = {name: records(table) for name, table in tables.items()}
    if out is not None:
        next(iter(opened.values())).save(out)
    if as_json:
        print_json(
            {"finding": headline, "warnings": unlike, "notes": opened.notes(), **window, **rows}
        )
        return
    typer.echo(fill(headline, WIDTH, break_on_hyphens=False))
    if start_s or end_s is not None:
        typer.echo(f"From {start_s:g} s to {'the end' if end_s is None else f'{end_s:g} s'}.")
    if by in ("flow", "cell"):
        typer.echo(fill(_BY_FLOW if by == "flow" else _BY_CELL, WIDTH))
    _print(rows, by, opened)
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

    from ltesim.analysis.comparison import paired, unpaired

    (first, baseline), *others = runs.items()
    parts = {}
    for label, run in others:
        if unlike := unpaired(run, baseline, by=by):
            print_notes([f"{label} has other {unlike} than {first}, so they are not paired."])
        else:
            parts[label] = paired({first: baseline, label: run}, by, start_s, end_s)
    return pd.concat(parts, names=["run"]).reset_index("run") if parts else pd.DataFrame()


def _print(tables: dict[str, list[dict[Any, Any]]], by: str | None, runs: dict[str, "Run"]) -> None:
    from ltesim.results import measures

    totals, shares = tables["totals"], ("energy_j", "energy_share", "time_share")
    keys = ("run", *(("flow", "device", "name") if by == "flow" else (by,) if by else ()))
    energy = "device_energy_j" if by == "flow" else "energy_j"
    bought = (energy, *measures.in_detail(totals), "throughput_kbps")
    _section("Energy, and what it bought", totals, keys, (*bought, "energy_per_bit_j"))
    if by != "flow":
        habits = (*measures.HABITS, "other_mw", "battery_hours")
        _section("Waking and sleeping", totals, keys, habits)
        _section("Across the devices", totals, keys, measures.FAIRNESS)
        station = ("transmit_energy_j", "supply_energy_j", "used_block_share", "block_error_share")
        network = any(run.summary["cells"] > 1 for run in runs.values())
        title = "In the network" if network else "At the station"
        _section(title, totals, keys, (*station, *measures.MOBILITY * network))
        _section("Energy by state", tables["states"], (*keys, "state"), shares)
        if any(row["phase"] in ("promotion", "idle") for row in tables["phases"]):
            _section("Energy by phase", tables["phases"], (*keys, "phase"), shares)
    steps = ("start_s", "end_s", "energy_j", "power_mw")
    radios = ("run", "device") if by == "flow" else keys
    _section("Power over time", tables.get("power", []), radios, steps)
    changes = [row for row in tables["differences"] if row["measure"] in bought]
    if changes := [row for row in changes if row["difference"] is not None]:
        typer.echo(f"\nPaired with {next(iter(runs))}")
        print_fitted(measures.written_changes(changes, keys), len(keys) + 1)


def _section(
    title: str, rows: list[dict[Any, Any]], keys: tuple[str, ...], columns: tuple[str, ...]
) -> None:
    """A table of those `columns` that any row has a figure in, if there are such."""
    from ltesim.results.measures import written

    if known := [key for key in columns if any(row.get(key) is not None for row in rows)]:
        typer.echo(f"\n{title}")
        print_fitted(written(rows, (*keys, *known)), len(keys))
