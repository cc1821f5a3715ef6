"""Every run of a sweep, checked before the first begins."""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from math import prod
from typing import Any, NamedTuple

from ltesim.errors import InputError
from ltesim.scenario.schema import Scenario, origin_of
from ltesim.sim.inputs import Inputs
from ltesim.studies.contenders import (
    Contender,
    Schedulers,
    Seeds,
    contenders,
    count_runs,
    seed_list,
)
from ltesim.studies.sweep.grid import axes, describe
from ltesim.studies.workers.jobs import Job, Packer

_QUIET_S = 2.0


class Entry(NamedTuple):
    """A point of the grid under one scheduler."""

    point: dict[str, Any]
    job: Job


class Campaign:
    def __init__(
        self,
        scenario: Scenario,
        vary: Mapping[str, Iterable[Any]],
        schedulers: Schedulers | None,
        seeds: Seeds,
    ) -> None:
        grid = axes(vary)
        if "seed" in grid:
            if not isinstance(seeds, int) or seeds != 1:
                raise InputError("Either vary seed or give seeds, not both.")
            seeds = grid.pop("seed")
        for key in ("scheduler", "scheduler.kind"):
            if key in grid:
                if schedulers is not None:
                    raise InputError(f"Either vary {key} or give schedulers, not both.")
                schedulers = grid.pop(key)
        field = contenders(
            scenario, [scenario.scheduler.kind] if schedulers is None else schedulers
        )
        self.keys, self.seeds = list(grid), seed_list(scenario, seeds)
        count_runs([*grid.values(), field, self.seeds])
        self._scenario, self._packer = scenario, Packer()
        self._read: set[str] = set()
        self.entries: list[Entry] = []
        seen: dict[tuple[str, ...], dict[str, Any]] = {}
        for values in _combinations(list(grid.values())):
            point = dict(zip(grid, values, strict=True))
            try:
                jobs = list(self._jobs(point, field))
            except InputError as error:
                raise InputError(f"With {describe(point)}: {error}" if point else error) from None
            if (twin := seen.setdefault(tuple(job.checksum for job in jobs), point)) is not point:
                raise InputError(
                    f"{describe(twin)} and {describe(point)} give the very same runs. Is a value "
                    "repeated, overridden by another key, or an option of a scheduler left out?"
                )
            self.entries += [Entry(point, job) for job in jobs]

    def _jobs(self, point: dict[str, Any], field: list[Contender]) -> Iterator[Job]:
        """A `scheduler.x` key sets an option of each scheduler in turn."""
        options = {key: value for key, value in point.items() if key.startswith("scheduler.")}
        scenario = self._scenario.changed({k: v for k, v in point.items() if k not in options})
        if origin_of(scenario).files:
            self._read_inputs(scenario)
        for contender in field:
            if not options:
                yield self._packer.job(scenario, contender)
            elif isinstance(contender.scheduler, str):
                own = scenario.changed({"scheduler.kind": contender.scheduler, **options})
                yield self._packer.job(own, contender)
            else:
                raise InputError(
                    f"{contender.label} is a class or an instance, which takes no options from a "
                    "scenario. Give an instance for each value among the schedulers."
                )

    def _read_inputs(self, scenario: Scenario) -> None:
        """Try the readers, once for each way in which the files are used."""
        use = repr([(group.traffic, group.snr_trace) for group in scenario.devices])
        if use not in self._read:
            Inputs(scenario)
            self._read.add(use)


def _combinations(grid: list[list[Any]]) -> Iterator[tuple[Any, ...]]:
    """Each in turn. If checking them takes long, say how long: soon, and then now and again."""
    count, began, due_s = prod(map(len, grid)), time.monotonic(), _QUIET_S
    for done, values in enumerate(product(*grid)):
        if done > 1 and (spent_s := time.monotonic() - began) > due_s:
            due_s = spent_s + 10 * _QUIET_S
            logging.getLogger("ltesim").warning(
                f"Checked {done:,} of {count:,} combinations. The runs begin in about "
                f"{spent_s / done * (count - done):,.0f} s."
            )
        yield values
