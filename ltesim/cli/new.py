"""`ltesim new`."""

import shlex
from typing import Annotated

import typer

new = typer.Typer(
    help="Start a scheduler or a scenario from a commented example.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_Name = Annotated[str, typer.Argument(metavar="NAME", help="It may start with a folder.")]


@new.command()
def scheduler(name: _Name) -> None:
    """Write a working scheduler and its test."""
    from ltesim.kit.templates.writing import new_scheduler

    source, test = new_scheduler(name)
    typer.echo(
        f"Wrote {source} and {test}. Next:\n"
        f"  ltesim check {shlex.quote(str(source))}\n"
        f"  ltesim compare paper --schedulers {shlex.quote(f'ea,{source}')}\n"
        f"  pytest {shlex.quote(str(test))}"
    )


@new.command()
def scenario(name: _Name) -> None:
    """Write a commented scenario."""
    from ltesim.kit.templates.writing import new_scenario

    path = new_scenario(name)
    typer.echo(f"Wrote {path}. Next:\n  ltesim run {shlex.quote(str(path))}")
