"""Where a plot is drawn: on the caller's axes, or on a figure of its own."""

import io
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ltesim.report.style import new_figure


def canvas(ax: Axes | None, size_in: tuple[float, float]) -> tuple[Figure, Axes]:
    """The caller's axes and their figure, or else new ones."""
    if ax is None:
        figure = panels(1, 1, size_in)
        return figure, figure.axes[0]
    root = ax.figure.figure  # through any subfigure
    assert isinstance(root, Figure)
    return root, ax


def panels(rows: int, columns: int, size_in: tuple[float, float], **sharing: Any) -> Figure:
    """A new figure, which a notebook shows even if pyplot was never imported."""
    figure = new_figure(rows, columns, size_in, **sharing)
    vars(figure)["_repr_png_"] = partial(png, figure)
    return figure


def png(figure: Figure, dpi: float | None = None) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi or figure.dpi, metadata={"Software": None})
    return buffer.getvalue()
