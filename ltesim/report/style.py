"""The look that every plot shares."""

import io
import zlib
from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any

from matplotlib.figure import Figure

from ltesim.printable import printable
from ltesim.report.lettering import LetteredFigure

OKABE_ITO = {
    "blue": "#0072B2",
    "orange": "#E69F00",
    "vermilion": "#D55E00",
    "green": "#009E73",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "black": "#000000",
    "yellow": "#F0E442",
}
"""Okabe and Ito's palette, whose colours stay apart under the common colour blindnesses."""

SCHEDULER_COLOURS = OKABE_ITO | {
    "olive": "#666600",
    "leaf": "#229900",
    "orchid": "#DD77FF",
    "azure": "#0077FF",
    "rose": "#FF3366",
    "magenta": "#DD2299",
    "brown": "#773300",
    "forest": "#005511",
    "red": "#AA0011",
    "plum": "#553355",
    "sand": "#CCAA55",
    "clay": "#CC6655",
    "pine": "#005544",
    "turquoise": "#44BBBB",
}
"""Each further one is as far as can be, in CIELAB, from those before it and from the states'."""

STATE_COLOURS = {
    "receive": "#8C1D40",
    "listen": "#F7B39B",
    "waking": "#C9B8F5",
    "handover": "#7DF9D0",
    "promotion": "#5B2A86",
    "paging": "#B8DE9A",
    "idle": "#F1E6C0",
}
SLEEP_COLOURS = "#9AA9B5", "#E0E7EC"
"""Of the lightest sleep and the deepest. No power state has a colour near any scheduler's."""

GREY = "#666666"
"""For what is not a scheduler's result: bounds, references and notes."""

_BUILT_IN = {
    "ea": ("blue", "o"),
    "ra": ("orange", "s"),
    "ma": ("vermilion", "^"),
    "ea-pack": ("green", "D"),
    "ea-burst": ("purple", "v"),
    "optimal": ("black", "*"),
    "pf": ("sky", "P"),
    "rr": ("black", "X"),
    "max-rate": ("purple", "p"),
    "m-lwdf": ("orange", "<"),
    "exp-pf": ("green", ">"),
    "ea-plan": ("magenta", "o"),
    "edf": ("olive", "s"),
    "bet": ("leaf", "^"),
    "tta": ("orchid", "D"),
    "pss": ("azure", "v"),
    "cqa": ("rose", "P"),
    "tbfq": ("brown", "X"),
    "drr": ("forest", "p"),
    "exp-rule": ("turquoise", "<"),
    "log-rule": ("plum", ">"),
    "fls": ("sand", "*"),
}
_SPARE = [
    (colour, marker)
    for marker, colour in product("hdHoXs", ("purple", "sky", "black", "orange", "green"))
    if (colour, marker) not in _BUILT_IN.values()
]


def scheduler_style(name: str) -> dict[str, Any]:
    """The `color` and `marker` of a scheduler, the same in every plot and process."""
    colour, marker = _BUILT_IN.get(name) or _SPARE[zlib.crc32(name.encode()) % len(_SPARE)]
    return {"color": SCHEDULER_COLOURS[colour], "marker": marker}


def scheduler_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The styles of schedulers that share a plot, by name.

    Each keeps its own, except that one whose colour is taken gets a free one while any is left:
    bars and areas have no marker to tell them apart.
    """
    styles = {name: scheduler_style(name) for name in names}
    own = {style["color"] for style in styles.values()}
    free = [colour for colour in SCHEDULER_COLOURS.values() if colour not in own]
    taken = set()
    for name in sorted(styles, key=lambda name: [*_BUILT_IN, name].index(name)):
        if styles[name]["color"] in taken and free:
            styles[name]["color"] = free.pop(0)
        taken.add(styles[name]["color"])
    return styles


def new_figure(
    rows: int = 1, columns: int = 1, size_in: tuple[float, float] | None = None, **sharing: Any
) -> Figure:
    """A figure whose panels are in `figure.axes`, row by row. It needs no pyplot and no display.

    `sharing` goes to `Figure.subplots`: `sharex`, `sharey`, `height_ratios` and so on.
    """
    size_in = size_in or (1.6 + 4.0 * columns, 0.8 + 3.0 * rows)
    figure = LetteredFigure(figsize=size_in, dpi=120, layout="constrained")
    figure.subplots(rows, columns, **sharing)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#E4E4E4", linewidth=0.7)
        axes.set_axisbelow(True)
        axes.set_prop_cycle(color=list(OKABE_ITO.values()))
    vars(figure)["_repr_png_"] = partial(_png, figure)  # a notebook shows it, even without pyplot
    return figure


def _png(figure: Figure, dpi: float | None = None) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi or figure.dpi, metadata={"Software": None})
    return buffer.getvalue()


def literal(text: object) -> str:
    """Users' text as Matplotlib shows it unchanged: not as mathtext, nor hidden from a legend."""
    escaped = printable(str(text), keep="\n").replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped
