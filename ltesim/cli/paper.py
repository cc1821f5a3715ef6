"""`ltesim paper`."""

from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ltesim.cli.options import JsonOption
from ltesim.cli.terminal import print_json, print_table, progress_bar

if TYPE_CHECKING:
    import pandas as pd


def paper(
    drops: Annotated[int, typer.Option(metavar="N", help="Random cells at each point.")] = 1000,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the drops.")] = 1,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the figures and tables.")
    ] = Path("paper-figures"),
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to use. By default, one per core.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Redraw the paper's figures, and set its numbers beside ours."""
    from ltesim.studies.paper.study import reproduce_paper

    with progress_bar("The paper's drops") as progress:
        study = reproduce_paper(drops, seed=seed, out=out, workers=workers, progress=progress)
    if as_json:
        print_json(study.to_dict())
        return
    typer.echo(f"The paper's claims and our values: {drops:,} drops a point, seed {seed}\n")
    _print_claims(study.claims)
    typer.echo("\nRatios of mean energies. Drops that ea cannot serve are left out for all.\n")
    _print_points(study.ratios)
    typer.echo()
    for name, least in study.means.groupby("scheduler")["served_share"].min().items():
        if least < 1:
            typer.echo(f"{name} leaves demand unmet in up to {1 - least:.1%} of the drops kept.")
    typer.echo(f"Figures (PNG, PDF) and data with 95% intervals (CSV) are in {out}.")


def _print_claims(claims: "pd.DataFrame") -> None:
    rows = [["Figure", "Claim", "Paper", "Ours", "Off by"]]
    for row in claims.to_dict("records"):
        claimed = _span(row["paper_low"], row["paper_high"], "g") or '"close"'
        ours = _span(row["ours_low"], row["ours_high"], ".0f" if row["ours_low"] > 99 else "#.3g")
        miss = _number(row["miss"], "+.1%") if round(row["miss"], 3) else "0"
        rows.append([row["figure"], row["claim"], claimed, ours, miss])
    print_table(rows, left=2)


def _print_points(ratios: "pd.DataFrame") -> None:
    from ltesim.studies.paper.cell import CROWDS, DEVICE_SWEEP, POWER_SWEEP
    from ltesim.studies.paper.tables import RATIOS, at, energy_word

    names = [f"{energy_word(energy)}\n{top}\n/ {bottom}" for energy, top, bottom in RATIOS]
    rows = [["Devices", "Limit\nW", "Unserved\ndrops", *names]]
    for point in dict.fromkeys([*POWER_SWEEP[:-1], *DEVICE_SWEEP, *CROWDS]):
        here = at(ratios, [point])
        setting = f"{point.devices}", f"{point.max_power_w:g}", f"{here['unserved_share'][0]:.1%}"
        rows.append([*setting, *(_number(r, ".3f" if r < 1.5 else ".2f") for r in here["ratio"])])
    print_table(rows, left=0)


def _span(low: float, high: float, form: str) -> str:
    return " to ".join(dict.fromkeys(_number(end, form) for end in (low, high)))


def _number(value: float, form: str) -> str:
    return "" if isnan(value) else format(value, form)
