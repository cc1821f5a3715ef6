"""The paper's five videos.

The picture sizes in data/ are our own encodes, in display order: JM 19.0, Main profile, QCIF,
30 pictures/s, QP 34, IBBP with one I picture, parameter sets left out. The inputs were lossy
public copies of the clips.
"""

import csv
from functools import cache
from importlib.resources import files

import numpy as np

from ltesim.errors import InputError, suggest
from ltesim.traffic.video import Video, from_display_order

PAPER_KBPS: dict[str, float] = {
    "akiyo": 10.82,
    "grandma": 11.77,
    "container": 14.47,
    "hall": 22.08,
    "news": 36.58,
}
_FPS = 30.0


@cache
def sequence(name: str) -> Video:
    """One of the paper's videos, scaled to the mean rate that the paper gives for it."""
    if name not in PAPER_KBPS:
        raise InputError(f"{name} is not a built-in video. {suggest(name, PAPER_KBPS)}")
    text = (files("ltesim.traffic") / "data" / f"{name}.csv").read_text(encoding="ascii")
    rows = list(csv.DictReader(text.splitlines()))
    bits = np.array([8 * int(row["bytes"]) for row in rows], np.int64)
    types = np.array([row["type"] for row in rows])
    return from_display_order(bits, types, _FPS, "built-in").scaled(PAPER_KBPS[name])
