"""Synthetic H.264 picture sizes, with the statistics of the shipped sequences.

For a P or B picture at display position t,

    ln size = ln mean + spread * (sqrt(slow) * activity[t] + sqrt(1 - slow) * noise[t]) + constant

where noise is white, and activity is a unit AR(1) process that stands for the motion in the scene.
Each type has its own activity, and the two are correlated. The sequences have one I picture each,
which gives a size but no spread, so all I pictures of a clip are equal.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import accumulate

import numpy as np

from ltesim import limits
from ltesim.arrays import FloatArray
from ltesim.errors import InputError
from ltesim.traffic.sequences import PAPER_KBPS, sequence
from ltesim.traffic.video import MAX_FPS, MIN_FPS, Video, from_display_order

_MOST_B_PICTURES = 16
_LAG_S = 0.1
"""The time from one P picture of the sequences to the next."""


@dataclass(frozen=True)
class _Fit:
    """The sizes of one type of picture."""

    mean: float
    """As a multiple of a P picture's."""
    spread: float
    slow: float
    """The share of the variance that is activity."""
    memory: float
    """The correlation of activity over 0.1 s."""


def synthetic_video(
    rate_kbps: float,
    *,
    fps: float = 30.0,
    gop: int = 30,
    b_pictures: int = 2,
    duration_s: float = 10.0,
    seed: int | np.random.Generator = 0,
) -> Video:
    """A clip of whole, closed GOPs that lasts at least `duration_s`, at exactly a mean rate.

    `gop` is the number of pictures from one I to the next, and `b_pictures` the number of B
    pictures between two others.
    """
    for name, value, low, high in (
        ("fps", fps, MIN_FPS, MAX_FPS),
        ("gop", gop, 1, limits.PICTURES),
        ("b_pictures", b_pictures, 0, _MOST_B_PICTURES),
        ("duration_s", duration_s, 1e-3, limits.PICTURES / max(fps, MIN_FPS)),
    ):
        if not low <= value <= high:
            raise InputError(f"A synthetic video's {name} must be from {low:g} to {high:g}.")
    shape = _shape(gop, b_pictures, max(1, math.ceil(duration_s * fps / gop - 1e-9)))
    types = np.empty_like(shape.types)
    types[shape.display] = shape.types

    i_mean, fits, coupling = _fit()
    shared, own, noise = np.random.default_rng(seed).standard_normal((3, len(types)))
    shocks = {"P": shared, "B": coupling * shared + math.sqrt(1 - coupling**2) * own}
    sizes = np.full(len(types), i_mean)
    for letter, fit in fits.items():
        activity = _autoregress(shocks[letter], fit.memory ** (1 / (fps * _LAG_S)))
        normal = math.sqrt(fit.slow) * activity + math.sqrt(1 - fit.slow) * noise
        drawn = fit.mean * np.exp(fit.spread * normal - fit.spread**2 / 2)
        sizes = np.where(types == letter, drawn, sizes)
    weights = np.ceil(sizes * 1e6).astype(np.int64)
    return replace(shape, bits=weights[shape.display], fps=float(fps)).scaled(rate_kbps)


@lru_cache(maxsize=4)
def _shape(gop: int, b_pictures: int, gops: int) -> Video:
    """All of a clip but its sizes and rate. Clips share these arrays, so each costs its sizes."""
    pattern = np.where(np.arange(gop) % (b_pictures + 1), "B", "P")
    pattern[-1], pattern[0] = "P", "I"
    types = np.tile(pattern, gops)
    video = from_display_order(np.ones(len(types), np.int64), types, 1.0, "synthetic")
    return replace(video, known_needs=video.needs())


def _autoregress(shocks: FloatArray, memory: float) -> FloatArray:
    fresh = math.sqrt(1 - memory**2)
    return np.array(list(accumulate(shocks.tolist(), lambda x, e: memory * x + fresh * e)))


@cache
def _fit() -> tuple[float, dict[str, _Fit], float]:
    """An I picture's size in P pictures, the fits of P and B, and how their activities correlate.

    Each statistic is a mean over the five sequences, geometric for the ratios of sizes.
    """
    videos = [sequence(name) for name in PAPER_KBPS]
    logs = {t: [np.log(video.bits[video.types == t]) for video in videos] for t in "IPB"}
    level = {t: np.mean([np.log(np.exp(x).mean()) for x in logs[t]]) for t in "IPB"}
    fits = {}
    for letter, step in (("P", 1), ("B", 2)):  # pictures of that type in 0.1 s
        near, far = (
            np.mean([np.corrcoef(x[:-lag], x[lag:])[0, 1] for x in logs[letter]])
            for lag in (step, 2 * step)
        )
        fits[letter] = _Fit(
            mean=math.exp(level[letter] - level["P"]),
            spread=float(np.mean([x.std() for x in logs[letter]])),
            slow=float(near**2 / far),
            memory=float(far / near),
        )
    both = zip(logs["P"], logs["B"], strict=True)
    together = np.mean([np.corrcoef(p, b[1::2])[0, 1] for p, b in both])
    coupling = float(together / math.sqrt(fits["P"].slow * fits["B"].slow))
    return math.exp(level["I"] - level["P"]), fits, coupling
