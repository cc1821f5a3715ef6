"""What the commands that show an input file have in common."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ltesim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TimeUnit = Annotated[str | None, typer.Option(metavar="s|ms|us|ns", help="The unit of the times.")]


def named_columns(pairs: Iterable[str] | None) -> dict[str, str]:
    """Each --columns ROLE=NAME."""
    columns = {}
    for pair in pairs or ():
        role, _, name = pair.partition("=")
        if not name:
            raise InputError(f"--columns takes ROLE=NAME, such as time=Clock, not {pair!r}.")
        columns[role.strip()] = name.strip()
    return columns


def show(facts: Mapping[str, str], notes: Iterable[str]) -> None:
    width = max(map(len, facts))
    for label, value in facts.items():
        typer.echo(f"{label:<{width}}  {value}")
    for note in notes:
        typer.echo(f"Note: {note}")


@contextmanager
def drawing(path: Path, source: Path) -> Iterator["Axes"]:
    """Axes under the input's name, saved with a legend when the block ends."""
    import warnings

    from ltesim.report.style import literal, new_figure

    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"{path} is the input, and the plot would overwrite it.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = new_figure(size_in=(9, 4))
        axes = figure.axes[0]
        axes.set_title(literal(source.name.encode(errors="replace").decode()), loc="left")
        yield axes
        figure.legend(loc="outside right upper", frameon=False)
        save_plot(figure, path)


def save_plot(figure: "Figure", path: Path) -> None:
    """Write the file that --plot names, whole or not at all, and make its folder if need be."""
    from ltesim.results.folder import draft_file

    path.parent.mkdir(parents=True, exist_ok=True)
    with draft_file(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())
