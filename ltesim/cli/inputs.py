"""What the commands that show an input file have in common."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ltesim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw it in a .png, .pdf or .svg file.")
]
TimeUnit = Annotated[str | None, typer.Option(metavar="s|ms|us|ns", help="The unit of the times.")]

OKABE_ITO = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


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

    from matplotlib import rc_context
    from matplotlib.figure import Figure

    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: a plot's name must end in .png, .pdf or .svg.")
    if path.exists() and path.samefile(source):
        raise InputError(f"{path} is the input, and the plot would overwrite it.")
    with rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = Figure(figsize=(9, 4), dpi=150, layout="constrained")
        axes = figure.subplots()
        axes.set_title(source.name.encode(errors="replace").decode(), loc="left")
        axes.spines[["top", "right"]].set_visible(False)
        yield axes
        figure.legend(loc="outside right upper", frameon=False)
        figure.savefig(path)
