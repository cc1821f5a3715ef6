"""The schedulers and seeds of a comparison or a sweep, checked before anything runs."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Sized
from itertools import islice
from numbers import Integral
from typing import Any, NamedTuple

from ltesim import limits
from ltesim.errors import InputError
from ltesim.scenario.schedulers import SchedulerLike, as_in_scenario, scheduler_for
from ltesim.scenario.schema import Scenario

Schedulers = SchedulerLike | Iterable[SchedulerLike] | Mapping[str, SchedulerLike]
Seeds = int | Iterable[int]


class Contender(NamedTuple):
    """A scheduler, and a name for its results that no other in the study has."""

    label: str
    scheduler: SchedulerLike


def contenders(scenario: Scenario, schedulers: Schedulers) -> list[Contender]:
    """Check each scheduler by making it. Namesakes are numbered, unless a mapping names them."""
    if isinstance(schedulers, str):
        schedulers = [name.strip() for name in schedulers.split(",") if name.strip()]
    listed: Any = schedulers.values() if isinstance(schedulers, Mapping) else schedulers
    given = [_located(scenario, s) for s in (listed if isinstance(listed, Iterable) else [listed])]
    if not given:
        raise InputError("Name at least one scheduler, as in ea,ra,ma.")
    if scenario.scheduler.model_extra:
        scheduler_for(scenario)  # an option meant for another scheduler must not pass unnoticed
    labels = [scheduler_for(scenario, one).scheduler.name for one in given]
    if isinstance(schedulers, Mapping):
        return [Contender(str(label), one) for label, one in zip(schedulers, given, strict=True)]
    for name, count in Counter(one for one in given if isinstance(one, str)).items():
        if count > 1:
            raise InputError(f"{name} is among the schedulers twice.")
    found: dict[str, Contender] = {}
    for name, one in zip(labels, given, strict=True):
        label, number = name, 1
        while label in found or (number > 1 and label in labels):
            number += 1
            label = f"{name}-{number}"
        found[label] = Contender(label, one)
    return list(found.values())


def seed_list(scenario: Scenario, seeds: Seeds) -> list[int]:
    """The given seeds, or that many from the scenario's own on."""
    if isinstance(seeds, Integral):
        seeds = range(scenario.seed, scenario.seed + int(seeds))
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        raise InputError(f"seeds should be a count or a list of seeds, not {seeds!r}.")
    values = bounded(seeds, "seeds")
    if not values:
        raise InputError("seeds should be at least 1.")
    values = [checked_seed(seed) for seed in values]
    if len(set(values)) < len(values):
        raise InputError("A seed is given twice, which would make the intervals too narrow.")
    return values


def checked_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"A seed is a whole number from 0 to 2**63 - 1, not {seed!r}.")
    return int(seed)


def bounded(values: Iterable[Any], place: str) -> list[Any]:
    """The values as a list, taking no more of them than it needs to refuse too many."""
    taken = list(islice(values, limits.SWEEP_RUNS + 1))
    if len(taken) > limits.SWEEP_RUNS:
        raise InputError(f"{place}: too many values for the limit of {limits.SWEEP_RUNS:,} runs.")
    return taken


def count_runs(axes: Sequence[Sized]) -> int:
    """The number of combinations, if it is within the limit."""
    count = 1
    for axis in axes:
        count *= len(axis)
    if count > limits.SWEEP_RUNS:
        sizes = " x ".join(f"{len(axis):,}" for axis in axes)
        raise InputError(
            f"That makes {sizes} = {count:,} runs, above the limit of {limits.SWEEP_RUNS:,}."
        )
    return count


def _located(scenario: Scenario, scheduler: Any) -> SchedulerLike:
    """A file that is named here is in the working folder, even if the scenario has a namesake."""
    if isinstance(scheduler, os.PathLike):
        scheduler = os.fspath(scheduler)
    if isinstance(scheduler, str):
        scheduler = as_in_scenario(scenario, scheduler)
    if scheduler is None or scheduler == "":
        raise InputError(f"{scheduler!r} is not a scheduler.")
    return scheduler  # type: ignore[no-any-return]
