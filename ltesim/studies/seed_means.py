"""Means over seeds or drops, and how sure they are."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from math import fsum, nan, sqrt
from statistics import mean, stdev
from typing import Any, NamedTuple


class Estimate(NamedTuple):
    mean: float | None
    margin: float | None
    """Half the width of the 95% interval; None from fewer than two values."""


def estimate(values: Iterable[float | None]) -> Estimate:
    """The mean of the values that exist, with Student's t(0.975, n - 1) * s / sqrt(n)."""
    known = [float(value) for value in values if value is not None and value == value]
    if len(known) < 2:
        return Estimate(known[0] if known else None, None)
    from scipy.special import stdtrit

    count = len(known)
    return Estimate(mean(known), float(stdtrit(count - 1, 0.975)) * stdev(known) / sqrt(count))


def margin_of(values: Iterable[float]) -> float:
    """The margin of `estimate` for a table, where one that does not exist is NaN."""
    margin = estimate(values).margin
    return nan if margin is None else margin


def ratio_of_means(top: Collection[float], bottom: Collection[float]) -> tuple[float, float]:
    """The ratio for paired values, and half its 95% interval. NaN if the bottom's mean is 0.

    The interval is the delta method's: that of the mean of (top - ratio * bottom), pair by pair,
    over the bottom's mean.
    """
    if not (whole := fsum(bottom)):
        return nan, nan
    ratio = fsum(top) / whole
    margin = margin_of(ours - ratio * theirs for ours, theirs in zip(top, bottom, strict=True))
    return ratio, margin * len(bottom) / whole


def mean_summary(summaries: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """One scheduler's summaries, averaged over their seeds."""
    first = summaries[0]
    means = {name: estimate(one[name] for one in summaries).mean for name in figures(first)}
    fixed = {name: first[name] for name in ("duration_s", "devices")}
    return {"scheduler": first["scheduler"], "seeds": len(summaries), **fixed, **means}


def figures(summary: Mapping[str, Any]) -> list[str]:
    """The keys of a summary that are results, and not settings."""
    return [name for name in summary if name not in ("scheduler", "seed", "duration_s", "devices")]
