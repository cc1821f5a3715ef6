"""The command line. Commands parse, call the library and print; they import it only when run."""

import errno
import os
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
from ltesim.cli.streams import guarded_streams
from ltesim.cli.sweep import sweep
from ltesim.cli.tune import tune
from ltesim.cli.video import video
from ltesim.errors import InputError, SchedulerError
from ltesim.interrupts import safe_interrupts
from ltesim.version import __version__


class _Commands(TyperGroup):
    """Turns the errors that users meet into a message and an exit status."""

    def invoke(self, ctx: Any) -> Any:
        with guarded_streams():
            try:
                with safe_interrupts():
                    return super().invoke(ctx)
            except (InputError, SchedulerError, OSError, MemoryError) as error:
                if isinstance(error, OSError) and error.errno == errno.EPIPE:
                    raise
                typer.echo(_told(error), err=True)
                raise typer.Exit(1 if isinstance(error, SchedulerError) else 2) from None


def _told(error: Exception) -> str:
    if isinstance(error, MemoryError):
        detail = f" ({str(error).splitlines()[0].rstrip('.')})" if str(error) else ""
        return f"Out of memory{detail}. Try fewer devices or workers, or a shorter run with --out."
    if isinstance(error, SchedulerError) and isinstance(error.__cause__, MemoryError):
        return f"{str(error).splitlines()[0].partition(': ')[0]}: {_told(error.__cause__)}"
    if isinstance(error, OSError):
        names = [name for name in (error.filename, error.filename2) if name is not None]
        place = " to ".join(os.fsdecode(n) if isinstance(n, bytes) else str(n) for n in names)
        return f"{place}{': ' if place else ''}{error.strerror or error}"
    return str(error)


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
app.command()(tune)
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
