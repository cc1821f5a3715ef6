"""The command line. Commands parse, call the library and print; they import it only when run."""

import errno
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ltesim.cli.analyze import analyze
from ltesim.cli.channel import channel
from ltesim.cli.check import check
from ltesim.cli.compare import compare
from ltesim.cli.export import export
from ltesim.cli.listing import list_all
from ltesim.cli.new import new
from ltesim.cli.paper import paper
from ltesim.cli.realism import realism
from ltesim.cli.replay import replay
from ltesim.cli.report import report
from ltesim.cli.run import run
from ltesim.cli.sweep import sweep
from ltesim.cli.video import video
from ltesim.errors import InputError, SchedulerError
from ltesim.interrupts import safe_interrupts
from ltesim.version import __version__


class _Commands(TyperGroup):
    """Turns the errors that users meet into a message and an exit status."""

    def invoke(self, ctx: Any) -> Any:
        try:
            with safe_interrupts():
                return super().invoke(ctx)
        except (InputError, SchedulerError) as error:
            typer.echo(str(error), err=True)
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise
            place = f"{error.filename}: " if error.filename else ""
            typer.echo(f"{place}{error.strerror or error}", err=True)
            raise typer.Exit(2) from None


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"ltesim {__version__}")
        raise typer.Exit


@app.callback()
def _ltesim(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate an LTE downlink, and count each device's energy."""


app.command()(run)
app.command()(compare)
app.command()(sweep)
app.command()(check)
app.command()(replay)
app.command()(analyze)
app.command()(report)
app.command()(export)
app.command()(paper)
app.command()(realism)
app.command()(video)
app.command()(channel)
app.command("list")(list_all)
app.add_typer(new, name="new")
