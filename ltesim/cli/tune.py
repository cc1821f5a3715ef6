"""`ltesim tune`."""

from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated, Any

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
from ltesim.cli.summaries import heading
from ltesim.cli.terminal import print_json, print_notes, print_table, progress_bar, quiet_stdout
from ltesim.errors import InputError
from ltesim.results.measures import bought, records, shown, written

if TYPE_CHECKING:
    from ltesim.studies.tuning.outcome import Tuning


def tune(
    scenario: ScenarioArgument,
    at_most: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIGURE=X", help="A limit, as in delay_p95_ms=100 or missed_share=1%."
        ),
    ] = None,
    at_least: Annotated[
        list[str] | None,
        typer.Option(metavar="FIGURE=X", help="A limit, as in mean_bitrate_kbps=2500."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY[=VALUES]",
            help="A key to search; a timer needs no values. By default, DRX and the release.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="A name or file.py:Class. By default, the scenario's.")
    ] = None,
    seeds: SeedsOption = 3,
    fresh_seeds: Annotated[
        int, typer.Option(metavar="N", help="Confirm the choice on the next N seeds.")
    ] = 10,
    max_settings: Annotated[int, typer.Option(metavar="N", help="Try at most so many.")] = 300,
    settings: SetOption = None,
    seed: SeedOption = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the table, the plot and the finished runs.")
    ] = Path("tune"),
    workers: WorkersOption = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the settings with the least device energy within limits. The same command resumes."""
    from ltesim.studies.tuning.study import PLOT, TABLE
    from ltesim.studies.tuning.study import tune as search

    chosen = open_scenario(scenario, settings, seed, scheduler)
    with quiet_stdout(), progress_bar(scenario) as progress:
        try:
            tuning = search(
                chosen,
                _keys(vary or []),
                at_most=_limits(at_most or [], "--at-most"),
                at_least=_limits(at_least or [], "--at-least"),
                seeds=seeds,
                fresh_seeds=fresh_seeds,
                max_settings=max_settings,
                out=out,
                workers=workers,
                cluster=cluster,
                progress=progress,
            )
        except KeyboardInterrupt:
            typer.echo(
                f"\nStopped. {out} has the finished runs: the same command resumes.", err=True
            )
            raise typer.Exit(130) from None
    print_notes(tuning.notes)
    if as_json:
        print_json(tuning.to_dict())
    else:
        _print(scenario, tuning)
        typer.echo(f"\nSaved {out / TABLE} and {out / PLOT}")
    if not tuning.confirmed:
        raise typer.Exit(1)


def _keys(texts: list[str]) -> dict[str, Any]:
    from ltesim.studies.sweep.grid import parse_vary

    bare = {text.strip() for text in texts if "=" not in text}
    given = parse_vary(text if "=" in text else f"{text}=" for text in texts)
    return {key: None if key in bare else values for key, values in given.items()}


def _limits(texts: list[str], flag: str) -> dict[str, float]:
    limits = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        percent = value.endswith("%") and name.endswith("_share")
        if name in limits:
            raise InputError(f"{flag} {name} is given twice.")
        try:
            limits[name] = float(value[:-1]) / 100 if percent else float(value)
        except ValueError:
            raise InputError(
                f"{flag} {text}: write figure=number, as in delay_p95_ms=100 or missed_share=1%."
            ) from None
    return limits


def _print(scenario: str, tuning: "Tuning") -> None:
    limits, fresh = records(tuning.limits), records(tuning.fresh)
    typer.echo(
        f"{heading(scenario, tuning.own)}, {tuning.own['scheduler']}: {len(tuning.tried):,} "
        f"settings on {_span(tuning.seeds)}; {tuning.runs:,} runs, {tuning.reused:,} reused\n"
    )
    head = [
        "Figure",
        "",
        "From",
        "Search\nlimit",
        "Search\nresult",
        "Fresh\nlimit",
        "Fresh\nresult",
    ]
    print_table([head, *map(_limit_line, limits)], left=3)
    if not all(row["stated"] for row in limits):
        typer.echo(
            "\nWhere you gave no limit, it is the scenario's own result with a little room,\n"
            "half of it in the search. Set yours with --at-most and --at-least."
        )
    typer.echo(f"\nMeans of the fresh {_span(tuning.fresh_seeds)}:\n")
    names = ("Settings", "own", "tuned" if tuning.found else "nearest")
    lines = written(fresh, ["device_energy_j", *bought(fresh)])
    print_table([[name, *line] for name, line in zip(names, lines, strict=True)])
    typer.echo(f"\n{fill(tuning.finding, 100)}\n")
    if not tuning.toml:
        typer.echo("These are the scenario's own settings.")
        return
    typer.echo(
        "# In place of the scenario's own lines" + "; NOT confirmed" * (not tuning.confirmed)
    )
    typer.echo(tuning.toml, nl=False)


def _limit_line(row: dict[str, Any]) -> list[str]:
    line = [row["measure"], row["side"], "you" if row["stated"] else "own result"]
    for seeds in ("", "fresh_"):
        limit, value = (shown(row["measure"], row[seeds + key]) for key in ("limit", "value"))
        line += [limit, value if row[seeds + "met"] else f"fails: {value}"]
    return line


def _span(seeds: list[int]) -> str:
    return f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"
