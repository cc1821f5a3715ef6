"""Runs the schedulers on batches of drops, here or in worker processes."""

import math
import time
import warnings
from collections.abc import Generator
from functools import cache
from typing import NamedTuple

from ltesim.frame.bound import lower_bound
from ltesim.frame.evaluation import evaluate
from ltesim.schedulers.loading.registry import get_scheduler
from ltesim.schedulers.optimal.exact import Optimal
from ltesim.studies.paper.cell import POINTS, Point, drop, small_drop
from ltesim.studies.workers.pool import open_pool

SCHEDULERS = "ea", "ra", "ma", "ea-pack"
BOUND = "bound"

_BATCH_DROPS = 100
_SMALL_DEVICES = range(2, 7)
_SMALL_DROPS = 20


class Row(NamedTuple):
    """One scheduler on one drop."""

    devices: int
    max_power_w: float
    snr_db: float
    small: bool
    drop: int
    scheduler: str
    served: bool
    device_energy_j: float
    transmit_energy_j: float = float("nan")
    seconds: float = float("nan")  # of processor time, which other programs disturb least
    timed_out: bool = False


class Batch(NamedTuple):
    point: Point
    seed: int
    drops: range
    small: bool = False


def batches(drops: int, seed: int) -> list[Batch]:
    """The whole study, in rounds that take about equally long."""
    work, few = [], range(min(drops, _SMALL_DROPS))
    rounds = math.ceil(drops / _BATCH_DROPS)
    for i in range(rounds):
        work += [Batch(Point(n), seed, few[i::rounds], small=True) for n in _SMALL_DEVICES]
        work += [Batch(point, seed, range(i, drops, rounds)) for point in reversed(POINTS)]
    return [batch for batch in work if batch.drops]


def run_all(work: list[Batch], workers: int) -> Generator[tuple[Batch, list[Row]], None, None]:
    """Each batch as it ends, with its rows."""
    _warm_up()  # the workers then find the kernels compiled
    if workers == 1:
        yield from ((batch, run(batch)) for batch in work)
        return
    with open_pool(workers) as pool:
        for batch, rows in pool.run(run, work):
            if isinstance(rows, ChildProcessError):
                raise ChildProcessError("A worker process died. Try fewer workers.")
            if isinstance(rows, BaseException):
                raise rows
            yield batch, rows


def run(batch: Batch) -> list[Row]:
    _warm_up()
    point, rows = batch.point, []
    schedulers = [
        get_scheduler(name) for name in (("ea", "optimal") if batch.small else SCHEDULERS)
    ]
    for index in batch.drops:
        if batch.small:
            frame = small_drop(point.devices, batch.seed, index)
        else:
            frame = drop(point, batch.seed, index)
        place = (*point, batch.small, index)
        rows.append(Row(*place, BOUND, True, lower_bound(frame)))
        for scheduler in schedulers:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "optimal:")  # the row says so
                start = time.process_time()
                allocation = scheduler.allocate(frame)
                seconds = time.process_time() - start
            outcome = evaluate(frame, allocation)
            energies = outcome.device_energy_j, outcome.transmit_energy_j
            cut = isinstance(scheduler, Optimal) and scheduler.status in ("feasible", "unknown")
            rows.append(Row(*place, scheduler.name, outcome.served, *energies, seconds, cut))
    return rows


@cache
def _warm_up() -> None:
    """Load every kernel, so that no drop is timed with it. Overload reaches them all."""
    for frame in (drop(Point(), 0, 0), drop(Point(80, 10.0, -10.0), 0, 0)):
        for name in SCHEDULERS:
            evaluate(frame, get_scheduler(name).allocate(frame))
    Optimal().allocate(small_drop(2, 0, 0))
