"""Hands orders to an executor: threads here, or the workers of a Dask cluster."""

import hashlib
import logging
import os
import secrets
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from ltesim.errors import InputError
from ltesim.studies.workers.checksums import File, ltesim_checksum
from ltesim.studies.workers.processes import Order, Reply, dismiss, execute

_CONNECT_S = 10


class _Pool(NamedTuple):
    executor: Executor
    backlog: int
    """How many orders to have out at once."""
    send: Callable[[File], Any] | None
    """What stands for a file's bytes among the arguments; None if workers read it in place."""


def worker_count(workers: int | None) -> int:
    """The number asked for, or else the number of cores that this process may use."""
    if workers is None:
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    if not isinstance(workers, Integral) or not 1 <= workers <= 1024:
        raise InputError(f"workers should be from 1 to 1024, not {workers!r}.")
    return workers


def dispatch(
    orders: Iterable[Order],
    finished: Callable[[Order, Reply], None],
    workers: int,
    cluster: str | None = None,
) -> None:
    """Run the orders, calling `finished` as each ends. No process outlives the call."""
    token, waiting = secrets.token_hex(8), iter(orders)
    running: dict[Future[Reply], Order] = {}
    with _local(token, workers) if cluster is None else _dask(token, cluster) as pool:
        while True:
            for order in islice(waiting, pool.backlog - len(running)):
                job, message = order.job, cloudpickle.dumps(order)
                files = {f.path: pool.send(f) for f in job.files} if pool.send else None
                running[pool.executor.submit(execute, token, job.label, message, files)] = order
            if not running:
                return
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                if future.cancelled():
                    raise InputError(f"The cluster at {cluster} is gone, or cancelled the sweep.")
                order, error = running.pop(future), future.exception()
                lost = f"{order.job.label}: {type(error).__name__}: {error}"
                finished(order, Reply(error=lost) if error else future.result())


@contextmanager
def _local(token: str, workers: int) -> Iterator[_Pool]:
    with ThreadPoolExecutor(workers) as threads:
        try:
            yield _Pool(threads, 2 * workers, None)
        finally:
            dismiss(token)


@contextmanager
def _dask(token: str, address: str) -> Iterator[_Pool]:
    with _no_tracebacks(), _connected(address) as client:
        _check_workers(client, address)

        @cache
        def send(file: File) -> Any:
            """A task, where scattered data would be lost with the worker that holds it."""
            content = Path(file.path).read_bytes()
            if hashlib.sha256(content).hexdigest() != file.checksum:
                raise InputError(f"{file.path} has changed since the sweep began.")
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                return client.submit(bytes, content, key=f"ltesim_file-{file.checksum}")

        try:
            backlog = max(256, 4 * sum(client.nthreads().values()))
            yield _Pool(client.get_executor(pure=False), backlog, send)
        except Exception as error:
            if client.status == "running":
                raise
            raise InputError(f"The cluster at {address} is gone.") from error
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.run(dismiss, token, on_error="ignore")


@contextmanager
def _no_tracebacks() -> Iterator[None]:
    """Dask logs one when a client that lost its scheduler is closed. Our error says it better."""

    def plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(plain)
    try:
        yield
    finally:
        logger.removeFilter(plain)


def _connected(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError(
            'A cluster needs Dask. In ltesim\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:  # a Client that fails on this hangs, and then prints a traceback
        if not 0 < get_address_host_port(address)[1] < 2**16:
            raise ValueError
    except (ValueError, TypeError):
        raise InputError(
            f"A cluster is an address such as tcp://host:8786, not {address!r}."
        ) from None
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None


def _check_workers(client: Any, address: str) -> None:
    """Workers that join later are checked with each job."""
    ours, theirs = ltesim_checksum(), client.run(ltesim_checksum, on_error="return")
    if other := sorted(worker for worker, checksum in theirs.items() if checksum != ours):
        raise InputError(
            f"{len(other)} of the {len(theirs)} workers at {address} have other ltesim code than "
            f"this computer, or none: {', '.join(other[:3])}. Install the same on each."
        )
    if not theirs:
        logging.getLogger("ltesim").warning("The cluster at %s has no workers. Waiting.", address)
