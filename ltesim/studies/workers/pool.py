"""One pool for every study: processes here, or the workers of a Dask cluster."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar

from ltesim.errors import InputError
from ltesim.studies.workers.checksums import File

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Pool:
    """Workers start with the first task, and serve any number of batches."""

    submit: Callable[[bytes, Iterable[File]], Future[Any]]
    """Takes a pickled function, and the files that another machine would need for it."""
    backlog: int
    """How many tasks to have out at once."""
    watch: Callable[[], None] = lambda: None
    """Called at least once a second while tasks are out."""

    def run(
        self,
        function: Callable[[_Task], _Result],
        tasks: Iterable[_Task],
        files: Callable[[_Task], Iterable[File]] = lambda task: (),
    ) -> Iterator[tuple[_Task, _Result | BaseException]]:
        """Each task as it ends, with what `function` returned or raised."""
        waiting, running = iter(tasks), dict[Future[Any], _Task]()
        while True:
            for task in islice(waiting, self.backlog - len(running)):
                running[self.submit(pickle.dumps(partial(function, task)), files(task))] = task
            if not running:
                return
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.exception() or future.result()
            self.watch()


def worker_count(workers: int | None) -> int:
    """The number asked for, or else the number of cores that this process may use."""
    if workers is None:
        from loky import cpu_count

        return int(cpu_count())
    if not isinstance(workers, Integral) or not 1 <= workers <= 1024:
        raise InputError(f"workers should be from 1 to 1024, not {workers!r}.")
    return workers


@contextmanager
def open_pool(workers: int, cluster: str | None = None) -> Iterator[Pool]:
    """`workers` local processes, or the cluster at an address. None outlives the block."""
    from ltesim.studies.workers.cluster import connected
    from ltesim.studies.workers.crew import Crew

    if cluster is not None:
        with connected(cluster) as dask:
            yield Pool(dask.submit, dask.backlog, dask.watch)
        return
    crew = Crew()
    with ThreadPoolExecutor(workers) as threads:
        try:
            yield Pool(lambda message, files: threads.submit(crew.call, message), 2 * workers)
        finally:
            crew.close()
