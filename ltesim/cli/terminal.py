"""What commands show: tables and JSON on standard output, notes and progress on standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer

from ltesim.cli.streams import guarded_streams, unguarded
from ltesim.printable import printable


def print_json(value: object) -> None:
    typer.echo(json.dumps(value, indent=2, allow_nan=False))


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        typer.echo(f"Note: {printable(note)}", err=True)


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """Print rows under the first, with `left` columns aligned left and the others right.

    A heading may span lines. No cell is ever cut or wrapped to fit, and none is read as markup.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, heading in enumerate(rows[0]):
        title = Text(printable(heading, keep="\n"))
        table.add_column(title, justify="left" if i < left else "right", no_wrap=True)
    for row in rows[1:]:
        table.add_row(*(Text(printable(text)) for text in row))
    styled = sys.stdout is not None and sys.stdout.isatty()
    console = Console(width=10_000, highlight=False, color_system="auto" if styled else None)
    with console.capture() as capture:
        console.print(table)
    lines = "\n".join(line.rstrip() for line in capture.get().splitlines())
    typer.echo(lines, file=unguarded(sys.stdout) if styled else None)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """On a terminal, a bar to call with the share done. Anywhere, a word if kernels compile."""
    from ltesim.compiled import announcing_compiles

    with announcing_compiles():
        if not sys.stderr.isatty():
            yield None
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        # Drawn only when called, so that it leaves a debugger's prompt alone.
        console = Console(file=unguarded(sys.stderr))
        with (
            Progress(
                console=console, transient=True, redirect_stdout=False, auto_refresh=False
            ) as bars,
            guarded_streams(),
        ):
            task, drawn = bars.add_task(escape(printable(label)), total=1.0), 0.0

            def show(share: float) -> None:
                nonlocal drawn
                if time.monotonic() - drawn > 0.1:
                    bars.update(task, completed=share, refresh=True)
                    drawn = time.monotonic()

            yield show


@contextmanager
def quiet_stdout() -> Iterator[None]:
    """Send what a user's scheduler prints to standard error, so that results stay parseable."""
    from contextlib import redirect_stdout

    with redirect_stdout(unguarded(sys.stderr)):
        yield
