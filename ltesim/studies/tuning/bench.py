"""Runs a scenario's variants on common seeds, with a sweep's workers and journal."""

from collections.abc import Mapping, Sequence
from typing import Any

from ltesim.errors import InputError
from ltesim.scenario.schedulers import SchedulerLike
from ltesim.scenario.schema import Scenario
from ltesim.studies.contenders import contenders
from ltesim.studies.run_notes import Noted
from ltesim.studies.sweep.grid import describe
from ltesim.studies.sweep.journal import Journal
from ltesim.studies.tuning.targets import with_wait
from ltesim.studies.workers.jobs import Job, Packer
from ltesim.studies.workers.orders import Order, run_orders
from ltesim.studies.workers.pool import Pool

Settings = Mapping[str, Any]


class Bench:
    def __init__(
        self, scenario: Scenario, scheduler: SchedulerLike | None, pool: Pool, journal: Journal
    ) -> None:
        self._scenario, self._scheduler = scenario, scheduler
        self._pool, self._journal, self._packer = pool, journal, Packer()
        self._earlier, self._used = set(journal.results), set[str]()

    @property
    def runs(self) -> int:
        return len(self._used)

    @property
    def reused(self) -> int:
        return len(self._used & self._earlier)

    def summaries(
        self, variants: Sequence[Settings], seeds: Sequence[int]
    ) -> list[list[dict[str, Any]]]:
        """Of each variant, on each seed. A run that fails raises its error."""
        jobs, results = [self._job(one) for one in variants], self._journal.results
        orders = {job.key(seed): Order(job, seed) for job in jobs for seed in seeds}
        self._used.update(orders)
        new = [order for key, order in orders.items() if key not in results]
        for order, outcome in run_orders(self._pool, new):
            if not isinstance(outcome, dict):
                place = describe({**variants[jobs.index(order.job)], "seed": order.seed})
                raise type(outcome)(f"With {place}: {outcome}")
            self._journal.add(order.job.key(order.seed), outcome)
        return [[with_wait(results[job.key(seed)]["summary"]) for seed in seeds] for job in jobs]

    def notes(self, label: str, variant: Settings, seeds: Sequence[int]) -> list[Noted]:
        """Of runs that have been made."""
        job, results = self._job(variant), self._journal.results
        return [Noted(label, f"seed {seed}", results[job.key(seed)]["notes"]) for seed in seeds]

    def _job(self, variant: Settings) -> Job:
        try:
            scenario = self._scenario.changed(variant)
            (contender,) = contenders(scenario, [self._scheduler or scenario.scheduler.kind])
        except InputError as error:
            raise InputError(f"With {describe(variant)}: {error}" if variant else error) from None
        return self._packer.job(scenario, contender)
