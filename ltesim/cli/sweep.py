"""`ltesim sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from ltesim.cli.terminal import print_json, print_notes, print_table, progress_bar, quiet_stdout
from ltesim.results.measures import HEADINGS, records, shown

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 60
_MOST_FAILURES = 5


def sweep(
    scenario: ScenarioArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="Values to try, as in devices.count=10,20,40 or 5..80:5. Repeat for more keys.",
        ),
    ] = None,
    schedulers: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,C", help="Names or file.py:Class. By default, the scenario's."),
    ] = None,
    seeds: SeedsOption = 1,
    settings: SetOption = None,
    seed: SeedOption = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the table, the plot and the finished runs.")
    ] = Path("sweep"),
    workers: WorkersOption = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Run settings x schedulers x seeds into a table and a plot. The same command resumes."""
    from ltesim.studies.sweep.grid import parse_vary
    from ltesim.studies.sweep.journal import PLOT, TABLE
    from ltesim.studies.sweep.plan import Campaign
    from ltesim.studies.sweep.running import carry_out

    grid, chosen = parse_vary(vary or ()), open_scenario(scenario, settings, seed)
    with quiet_stdout(), progress_bar(scenario) as progress:
        plan = Campaign(chosen, grid, ",".join(schedulers) if schedulers else None, seeds)
        try:
            table, reused, failures, notes = carry_out(plan, out, workers, cluster, progress)
        except KeyboardInterrupt:
            typer.echo(
                f"\nStopped. {out} has the finished runs: the same command resumes.", err=True
            )
            raise typer.Exit(130) from None
    print_notes(notes)
    runs = "1 run" if len(table) == 1 else f"{len(table):,} runs"
    if as_json:
        print_json(records(table))
    elif len(failures) < len(table):
        typer.echo(f"{scenario}: {runs}, {reused:,} reused\n")
        _print_means(table, plan.keys)
        typer.echo(f"\nSaved {out / TABLE} and {out / PLOT}")
    if failures:
        typer.echo("".join(f"\n{failure}\n" for failure in failures[:_MOST_FAILURES]), err=True)
        typer.echo(
            f"{len(failures):,} of {runs} failed; {out / TABLE} has each error. "
            "The same command tries them again.",
            err=True,
        )
        raise typer.Exit(1)


def _print_means(table: "pd.DataFrame", keys: list[str]) -> None:
    from itertools import islice

    from ltesim.studies.sweep.plot import shown_measures

    groups = table.groupby([*keys, "scheduler"], sort=False)
    columns = shown_measures(table)
    rows = [[*keys, "Scheduler", "Seeds", *(HEADINGS[name] for name in columns)]]
    for values, runs in islice(groups, _MOST_LINES):
        means = [shown(name, runs[name].mean()) for name in columns]
        rows.append([*map(str, values), str(runs["error"].isna().sum()), *means])
    print_table(rows, left=len(keys) + 1)
    if groups.ngroups > _MOST_LINES:
        typer.echo(f"... and {groups.ngroups - _MOST_LINES:,} more")
