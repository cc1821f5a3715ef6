"""Runs of jobs in a pool's workers."""

import os
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ltesim.errors import InputError, SchedulerError
from ltesim.scenario.schema import validated
from ltesim.studies.contenders import Contender
from ltesim.studies.trial import Trial
from ltesim.studies.workers.checksums import mismatch, snapshot, versions
from ltesim.studies.workers.crew import mirrored
from ltesim.studies.workers.jobs import Job
from ltesim.studies.workers.pool import Pool

Outcome = dict[str, Any] | InputError | SchedulerError
"""A run's `summary` and `notes`, or why there are none."""
_versions_here = cache(versions)


class Order(NamedTuple):
    job: Job
    seed: int
    out: Path | None = None


def run_orders(pool: Pool, orders: Iterable[Order]) -> Iterator[tuple[Order, Outcome]]:
    """Each order of a batch as it ends. The pool can take another batch afterwards."""
    for order, outcome in pool.run(_run, orders, lambda order: order.job.files):
        if isinstance(outcome, dict | InputError | SchedulerError):
            yield order, outcome
        else:
            plain = isinstance(outcome, ChildProcessError)
            cause = outcome if plain else f"{type(outcome).__name__}: {outcome}"
            yield order, SchedulerError(f"{order.job.label}: {cause}")


def _run(order: Order) -> Outcome:
    job = order.job
    try:
        if other := mismatch(_versions_here(), job.versions):
            raise InputError(f"A worker has {other}, so it could give other results.")
        with _as_on_client(job) as folder:
            _check_unchanged(job)
            scheduler, settings = job.code.parcel.unpack(), job.settings
            if isinstance(scheduler, dict):
                scheduler, settings = scheduler["kind"], settings | {"scheduler": scheduler}
            found = {name: mirrored(path) for name, path in job.named.items()}
            scenario = validated(settings, job.place, folder, found)
            result = Trial(scenario, Contender(job.label, scheduler), order.seed, order.out).run()
            _check_unchanged(job)
    except (InputError, SchedulerError) as error:
        return (InputError if isinstance(error, InputError) else SchedulerError)(str(error))
    except OSError as error:
        return InputError(f"{job.label}: {error}")
    except BaseException:
        return SchedulerError(f"{job.label}: {traceback.format_exc().rstrip()}")
    return result


@contextmanager
def _as_on_client(job: Job) -> Iterator[Path]:
    """Its working folder and import path. The user's modules are left to no other run."""
    folder, import_path = mirrored(job.folder), list(sys.path)
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    sys.path[:0] = [str(mirrored(root)) for root in job.code.sources.roots]
    sys.path_importer_cache.clear()  # files may have arrived since the last job
    try:
        yield folder
    finally:
        sys.path[:] = import_path
        packages = {one.__name__.partition(".")[0] for one in job.code.sources.imported()}
        for name in [one for one in sys.modules if one.partition(".")[0] in packages]:
            del sys.modules[name]


def _check_unchanged(job: Job) -> None:
    """A result is kept under the checksums of its files, so it must come from those very files."""
    for file in job.files:
        if snapshot(mirrored(file.path)).checksum != file.checksum:
            raise InputError(f"{file.path} has changed since the sweep began.")
    for name, checksum in job.code.sources.installed.items():
        paths = filter(os.path.isfile, (os.path.join(root, name) for root in sys.path))
        if (path := next(paths, None)) is None or snapshot(path).checksum != checksum:
            raise InputError(f"A worker does not have the same {name} installed.")
