"""Where a plot is drawn: on the caller's axes, or on a figure of its own."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ltesim.report.style import new_figure


def canvas(ax: Axes | None, size_in: tuple[float, float]) -> tuple[Figure, Axes]:
    """The caller's axes and their figure, or else new ones."""
    if ax is None:
        figure = new_figure(1, 1, size_in)
        return figure, figure.axes[0]
    root = ax.figure.figure  # through any subfigure
    assert isinstance(root, Figure)
    return root, ax
