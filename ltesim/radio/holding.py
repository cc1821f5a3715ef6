"""What a run makes of a device's samples: it holds each value until the next."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray


class Held(NamedTuple):
    """Over one loop of a trace, and over all its devices."""

    mean_snr_db: float
    gap_share: float
    gaps: int
    longest_gap_s: float


def spans(time_s: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The times between which each value holds, and which of those spans are gaps.

    The shapes are (samples + 1,) and (samples,). The first value holds from 0, and the last for
    one usual step. A gap is longer than a second and than ten usual steps.
    """
    step_s = float(np.median(np.diff(time_s))) if len(time_s) > 1 else 1.0
    edges = np.concatenate([[0.0], time_s[1:], [time_s[-1] + step_s]])
    return edges, np.diff(edges) > max(1, 10 * step_s)


def held(series: Iterable[tuple[FloatArray, FloatArray]]) -> Held:
    """Each device counts the same, since a run loops a shorter trace more often."""
    means, shares, gaps_s = [], [], list[float]()
    for time_s, snr_db in series:
        edges, is_gap = spans(time_s)
        length_s = np.diff(edges)
        means.append(np.average(snr_db, weights=length_s))
        shares.append(np.average(is_gap, weights=length_s))
        gaps_s += length_s[is_gap].tolist()
    return Held(float(np.mean(means)), float(np.mean(shares)), len(gaps_s), max(gaps_s, default=0))
