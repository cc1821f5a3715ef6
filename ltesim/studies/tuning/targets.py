"""The limits on what the energy buys: those that the user states, and safe ones for the rest."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from ltesim.errors import InputError, suggest
from ltesim.results.measures import MISSED, bought
from ltesim.studies.seed_means import figures

Figures = Mapping[str, Any]

WAIT = "wait_s"
"""A viewer's start-up and stalls together: a stream's delay."""
_LOSS = ("missed_share", "delivered_share", "worst_flow_share", "dropped_bits")
_DELAY = ("delay_p95_ms", "delay_mean_ms")
_SAFE = {
    # the measure: (at most?, factor, step, the measures whose stated limit takes its place)
    "missed_share": (True, 1, 0.005, _LOSS),
    "worst_flow_share": (False, 1, -0.01, ("worst_flow_share",)),
    "delay_p95_ms": (True, 1.1, 0, _DELAY),
    "mean_bitrate_kbps": (False, 0.98, 0, ("mean_bitrate_kbps", "quality", "qoe")),
    "stall_s": (True, 1, 0.1, ("stall_s", "stalls", WAIT)),
    "startup_s": (True, 1.1, 0.1, ("startup_s", WAIT)),
    "download_mbps": (False, 0.95, 0, ("download_mbps",)),
    "file_kbps": (False, 0.95, 0, ("file_kbps",)),
}
_SEARCH_ROOM = 0.5
"""The choice lies at the edge of its limits, so the rest is kept for chance on the fresh seeds."""
_OF_PICTURES = ("missed_share", *MISSED, *_DELAY)
_NOTHING = 1e6
"""The excess of a figure that does not exist, such as the delay when no picture arrives."""


class Target(NamedTuple):
    """A limit on a measure's mean over the seeds."""

    measure: str
    at_most: bool
    value: float
    stated: bool

    def excess(self, means: Figures) -> float:
        """0 within the limit. Else how far out, as a share of the limit; of 1% if that is 0."""
        if (figure := means[self.measure]) is None or math.isnan(figure):
            return _NOTHING
        over = (figure - self.value) * (1 if self.at_most else -1)
        return float(over / (abs(self.value) or 0.01)) if over > 1e-12 * abs(self.value) else 0.0

    def beside(self, own: Figures, room: float = 1.0) -> "Target":
        """An unstated limit follows the scenario's own result, with a share of its room."""
        if self.stated or own[self.measure] is None:
            return self
        _, factor, step, _ = _SAFE[self.measure]
        return self._replace(value=own[self.measure] * (1 + room * (factor - 1)) + room * step)


def stated_targets(
    at_most: Mapping[str, float] | None, at_least: Mapping[str, float] | None
) -> list[Target]:
    found: list[Target] = []
    for upper, limits in ((True, at_most), (False, at_least)):
        if not isinstance(limits, Mapping | None):
            raise InputError('Limits should map measures to numbers, as in {"delay_p95_ms": 100}.')
        for measure, value in (limits or {}).items():
            if not isinstance(value, Real) or isinstance(value, bool) or math.isnan(value):
                raise InputError(f"The limit on {measure} should be a number, not {value!r}.")
            if str(measure).endswith("_share") and not 0 <= float(value) <= 1:
                raise InputError(f"The limit on {measure} is a share from 0 to 1, not {value:g}.")
            found.append(Target(measure, upper, float(value), stated=True))
    return found


def all_targets(stated: Sequence[Target], own: Figures) -> list[Target]:
    """With a limit near the scenario's own result for each thing on which the user was silent."""
    known = [name for name in figures(own) if name != "seeds"]
    for measure in (target.measure for target in stated):
        if measure not in known:
            raise InputError(f"{measure} is not a figure of a run. {suggest(str(measure), known)}")
        if not own["pictures"] if measure in _OF_PICTURES else own[measure] is None:
            raise InputError(
                f"This scenario's traffic has no {measure} to limit. {suggest('', bought([own]))}"
            )
    if not bought([own]):
        raise InputError("This scenario has no traffic, so the longest sleep would always win.")
    found = [one for one in stated if one.value != (math.inf if one.at_most else -math.inf)]
    for measure in (name for name in bought([own]) if name in _SAFE):
        at_most, *_, family = _SAFE[measure]
        if not any(target.measure in family for target in stated):
            found.append(Target(measure, at_most, math.nan, stated=False).beside(own, _SEARCH_ROOM))
    return found


def excess(targets: Iterable[Target], means: Figures) -> float:
    return sum(target.excess(means) for target in targets)


def with_wait(summary: Figures) -> dict[str, Any]:
    viewers = summary["startup_s"] is not None
    return {**summary, WAIT: summary["startup_s"] + summary["stall_s"] if viewers else None}


def front_measure(own: Figures) -> tuple[str, tuple[str, ...]]:
    """What the energy is set against, and the measures that are other views of the same."""
    if own["pictures"]:
        return "delay_p95_ms", _DELAY
    if own[WAIT] is not None:
        return WAIT, (WAIT, "stall_s", "stalls", "startup_s")
    rate = "file_kbps" if own["file_kbps"] is not None else "download_mbps"
    return rate, ("file_kbps", "download_mbps")
