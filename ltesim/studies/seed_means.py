"""Means over seeds or drops, and how sure they are."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from math import fsum, nan, sqrt
from statistics import mean, stdev
from typing import Any, NamedTuple

FEWEST_EVENTS = 5


class Estimate(NamedTuple):
    mean: float | None
    margin: float | None
    """Half the width of the 95% interval; None if the values are too few for one."""


def estimate(values: Iterable[float | None]) -> Estimate:
    """The mean of the values that exist, with Student's t(0.975, n - 1) * s / sqrt(n)."""
    known = [float(value) for value in values if value is not None and value == value]
    if len(known) < 2:
        return Estimate(known[0] if known else None, None)
    from scipy.special import stdtrit

    count = len(known)
    return Estimate(mean(known), float(stdtrit(count - 1, 0.975)) * stdev(known) / sqrt(count))


def estimate_of(measure: str, values: Iterable[float | None]) -> Estimate:
    """A measure's mean over seeds, with a margin only if the seeds are enough for one.

    Energy adds up over every slot of a run, and Student's interval suits it. Losses and delays come
    from rare events, such as a device in a poor place, of which a few seeds may show none or only
    mild ones. They need `FEWEST_EVENTS` seeds apart from any value that repeats, and their margin
    leaves room for two more seeds as far out as the farthest.
    docs/reference/sweeps.md has the coverage.
    """
    known = [float(value) for value in values if value is not None and value == value]
    centre, margin = estimate(known)
    if centre is None or not margin:
        return Estimate(centre, None)
    commonest = max(Counter(f"{value:.11e}" for value in known).values())
    if commonest == 1 and measure.endswith(("energy_j", "_slots", "_mw", "_hours")):
        return Estimate(centre, margin)
    if len(known) - (commonest if commonest > 1 else 0) < FEWEST_EVENTS:
        return Estimate(centre, None)
    farthest = max(abs(value - centre) for value in known)
    return Estimate(centre, margin + 2 * farthest / len(known))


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
