"""`ltesim check`."""

from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ltesim.cli.options import JsonOption
from ltesim.cli.terminal import print_json, print_table, progress_bar, quiet_stdout
from ltesim.errors import InputError
from ltesim.results.measures import shown

if TYPE_CHECKING:
    from ltesim.kit.check.findings import CaseResult, Distance

OptionsOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="scheduler.NAME=VALUE", help="Give the scheduler an option."),
]


def scheduler_options(texts: list[str] | None) -> dict[str, Any]:
    """The options in each --set. Any other setting would have no effect, so it is refused."""
    from ltesim.scenario.overrides import overridden, parse_settings

    settings = parse_settings(texts or ())
    for key in settings:
        if not key.startswith("scheduler.") or key == "scheduler.kind":
            raise InputError(f"--set {key}: only options can be set here, as scheduler.NAME=VALUE.")
    return dict(overridden({}, settings).get("scheduler", {}))


def check(
    scheduler: Annotated[
        str | None,
        typer.Argument(metavar="SCHEDULER", help="A name, file.py:Class or module:Class."),
    ] = None,
    settings: OptionsOption = None,
    scenario: Annotated[
        str | None, typer.Option(help="Take the scheduler's options and variants from it.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of the frames.")] = 1,
    max_ms: Annotated[
        float | None, typer.Option(help="Fail if a case's median frame takes longer.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to save the frames that fail.")
    ] = Path("ltesim-failures"),
    as_json: JsonOption = False,
) -> None:
    """Check a scheduler on hard cases, and measure it."""
    from ltesim.kit.check.running import run_check
    from ltesim.kit.subject import subject_in
    from ltesim.scenario.loading import load_scenario

    if scheduler is None and scenario is None:
        raise InputError("Name a scheduler to check, as in: ltesim check file.py:Class")
    with quiet_stdout(), progress_bar("Checking") as progress:
        subject = subject_in(load_scenario(scenario or {}), scheduler, scheduler_options(settings))
        try:
            report = run_check(subject, seed, max_ms, out.expanduser(), progress)
        except KeyboardInterrupt as stop:
            typer.echo("\n".join(getattr(stop, "__notes__", ())), err=True)
            raise
    if as_json:
        print_json(
            report.to_dict() | {"options": {k: _plain(v) for k, v in subject.options.items()}}
        )
    else:
        options = "".join(f", {name} = {value!r}" for name, value in report.options.items())
        typer.echo(f"{report.scheduler}{options}: seed {seed}\n")
        _print_cases(report.cases)
        _print_distances(report.distances)
        typer.echo(f"\n{report}")
    raise typer.Exit(0 if report.passed else 1)


def _plain(value: Any) -> Any:
    from pydantic_core import to_jsonable_python

    return to_jsonable_python(value)  # TOML also has dates


def _print_cases(cases: list["CaseResult"]) -> None:
    rows = [["Case", "Result", "Frames", "Served\nbits", "Median\nms/frame"]]
    for case in cases:
        result = f"FAILED: {case.rule}" if case.rule else case.status
        if case.status == "passed" and case.declined_frames:
            result += f", {case.declined_frames} declined"
        if case.status == "passed" and any((case.limits_passed or {}).values()):
            result += ", trimmed"
        ms = "-" if case.median_ms is None else f"{case.median_ms:.3f}"
        share = shown("served_share", case.served_share)
        rows.append([case.case, result, str(case.frames), share, ms])
    print_table(rows, left=2)
    if reason := next((case.declined_because for case in cases if case.declined_frames), None):
        typer.echo(f"\nDeclined, for example: {reason}")


def _print_distances(distances: list["Distance"]) -> None:
    for case, group in groupby(distances, key=lambda distance: distance.case):
        mine, *others = group
        typer.echo(f"\nEnergy per frame in the {case}, on {mine.frames} frames that ea serves:\n")
        rows = [["Scheduler", "Served\nbits", "Device\nmJ", "Times\nea", "Times\nea-pack"]]
        rows[0] += ["Times\nbound", "Radiated\nmJ"]
        for one in (mine, *others):
            ratios = (f"{ratio:.2f}" for ratio in (one.over_ea, one.over_ea_pack, one.over_bound))
            device, radiated = (
                f"{j * 1000:.2f}" for j in (one.device_energy_j, one.transmit_energy_j)
            )
            share = shown("served_share", one.served_share)
            rows.append([one.scheduler, share, device, *ratios, radiated])
        print_table(rows)
        if mine.served_share < 1:
            typer.echo(f"{mine.scheduler} leaves demand unmet, so a lower energy is no saving.")
