"""A Dask cluster, as the computer that began the study sees it."""

import hashlib
import logging
import secrets
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ltesim.errors import InputError
from ltesim.studies.workers import outpost
from ltesim.studies.workers.checksums import File, mismatch, versions

_ANSWER_S = 10.0
_FROZEN_S = 60.0
"""A worker sends a heartbeat every few seconds at least, even while it runs a simulation."""
_log = logging.getLogger("ltesim")


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._files: dict[str, Any] = {}
        self._watched = time.monotonic()
        self.token = secrets.token_hex(8)
        self.backlog = max(256, 4 * sum(client.nthreads().values()))

    def submit(self, message: bytes, files: Iterable[File]) -> Future[Any]:
        sent = {file.path: self._sent(file) for file in files}
        future: Future[Any] = self._executor.submit(outpost.ltesim_run, self.token, message, sent)
        return future

    def watch(self) -> None:
        """Take our runs from frozen workers, for which Dask alone would wait five minutes."""

        async def drop_frozen(silent_s: float, dask_scheduler: Any) -> list[str]:
            frozen = [
                address
                for address, worker in dask_scheduler.workers.items()
                if time.time() - worker.last_seen > silent_s
                and any(
                    "ltesim_" in str(task.key) for task in (*worker.processing, *worker.has_what)
                )
            ]
            for address in frozen:
                await dask_scheduler.remove_worker(address, stimulus_id="ltesim-frozen")
            return frozen

        if time.monotonic() - self._watched > _FROZEN_S / 10:
            self._watched = time.monotonic()
            for address in self._client.run_on_scheduler(drop_frozen, _FROZEN_S):
                _log.warning("The worker at %s does not answer. Its runs go to others.", address)

    def _sent(self, file: File) -> Any:
        """A task, where scattered data would be lost with the worker that holds it."""
        if file.checksum not in self._files:
            content = Path(file.path).read_bytes()
            if hashlib.sha256(content).hexdigest() != file.checksum:
                raise InputError(f"{file.path} has changed since the sweep began.")
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                key = f"ltesim_file-{file.checksum}"
                self._files[file.checksum] = self._client.submit(bytes, content, key=key)
        return self._files[file.checksum]


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    def plain(record: logging.LogRecord) -> bool:
        return not record.exc_info  # a client that lost its scheduler logs a traceback

    with ExitStack() as stack:
        logging.getLogger("distributed.client").addFilter(plain)
        stack.callback(logging.getLogger("distributed.client").removeFilter, plain)
        client = stack.enter_context(_client(address))
        _check_workers(client, address)
        cluster = Cluster(client)
        try:
            yield cluster
        except Exception as error:
            lost = isinstance(error, CancelledError) or type(error).__name__ == "CommClosedError"
            if client.status == "running" and not lost:
                raise
            raise InputError(
                f"The cluster at {address} is gone, or cancelled the sweep."
            ) from error
        finally:
            if client.status == "running":
                with suppress(OSError):
                    _ask(client, outpost.dismiss, cluster.token)


def _ask(client: Any, *call: Any) -> dict[str, Any]:
    """What each worker returns or raises. TimeoutError, if one of them is frozen."""
    return dict(client.run(*call, on_error="return", callback_timeout=_ANSWER_S))


def _client(address: str) -> Any:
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
        return Client(address, timeout=_ANSWER_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None


def _check_workers(client: Any, address: str) -> None:
    """An early refusal. Each run checks its worker again, so one that is silent can wait."""
    try:
        answers = _ask(client, versions)
    except TimeoutError:
        _log.warning("Not every worker at %s answers. Going on with those that do.", address)
        return
    ours = versions()
    faults = {
        worker: mismatch(theirs, ours) if isinstance(theirs, dict) else "no working ltesim"
        for worker, theirs in sorted(answers.items())
        if theirs != ours and not isinstance(theirs, OSError)  # which is a lost connection
    }
    if faults:
        named = "; ".join(f"{worker} has {fault}" for worker, fault in list(faults.items())[:3])
        raise InputError(
            f"{len(faults)} of the {len(answers)} workers at {address} could give other results "
            f"than this computer: {named}. Install the same on each."
        )
    if not answers:
        _log.warning("The cluster at %s has no workers. Waiting.", address)
