"""Runs a job in a worker process of the calling thread's own.

The threads are those of a local pool or of a Dask worker. Either way, a run that crashes takes only
its own process with it, and its imports, files and prints touch no other.
"""

import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from ltesim.studies.workers.jobs import Job

_IDLE_S = 60
"""A Dask worker whose client was killed tidies up after this long."""
_START = (
    "import json, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = json.loads(sys.argv[1]); "
    "from ltesim.studies.workers.worker import serve; serve()"
)
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


class Order(NamedTuple):
    job: "Job"
    seed: int
    out: Path | None = None


class Reply(NamedTuple):
    result: dict[str, Any] | None = None
    error: str | None = None
    bad_input: bool = False


def execute(token: str, label: str, order: bytes, files: Mapping[str, bytes] | None) -> Reply:
    """Run a pickled order of the sweep `token`. With `files`, use those and not the client's."""
    crew = _crew(token)
    with crew.busy(files) as mirror:
        for _ in range(2):  # the first death may be no fault of the run's
            if (process := crew.process()) is None:
                return Reply(error="The sweep was stopped.")
            assert process.stdin is not None
            assert process.stdout is not None
            try:
                pickle.dump((order, mirror), process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)  # type: ignore[no-any-return]
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(5)
                status = _end(process)
    cause = f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"status {status}"
    return Reply(error=f"{label}: its process died twice ({cause}).")


def dismiss(token: str) -> None:
    """End a sweep's processes on this machine, and remove the files that it sent."""
    crew = _crew(token)
    with crew.lock:
        crew.dismissed = True
        crew.clear()


def mirrored(path: str, mirror: str | None) -> Path:
    """Where a worker has the client's absolute path, whichever system the client runs."""
    return Path(mirror, *PureWindowsPath(path).parts[1:]) if mirror else Path(path)


class _Crew:
    """The processes and files of one sweep."""

    def __init__(self) -> None:
        self.lock, self.dismissed = threading.Lock(), False
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._mirror: tempfile.TemporaryDirectory[str] | None = None
        self._running = 0
        self._timer: threading.Timer | None = None

    @contextmanager
    def busy(self, files: Mapping[str, bytes] | None) -> Iterator[str | None]:
        with self.lock:
            mirror = None if files is None or self.dismissed else self._store(files)
            self._running += 1
        try:
            yield mirror
        finally:
            with self.lock:
                self._running -= 1
                if self._timer:
                    self._timer.cancel()
                if not self._running and not self.dismissed:
                    self._timer = threading.Timer(_IDLE_S, self._clear_if_idle)
                    self._timer.daemon = True
                    self._timer.start()

    def process(self) -> subprocess.Popen[bytes] | None:
        with self.lock:
            if self.dismissed:
                return None
            process = self._processes.get(threading.get_ident())
            if process is None or process.returncode is not None:
                path = json.dumps([os.path.abspath(folder) for folder in sys.path])
                process = self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=_ONE_THREAD | dict(os.environ),
                )
            return process

    def clear(self) -> None:
        if self._timer:
            self._timer.cancel()
        while self._processes:
            _end(self._processes.popitem()[1])
        if self._mirror:
            self._mirror.cleanup()
            self._mirror = None

    def _clear_if_idle(self) -> None:
        with self.lock:
            if not self._running:
                self.clear()

    def _store(self, files: Mapping[str, bytes]) -> str:
        if self._mirror is None:
            self._mirror = tempfile.TemporaryDirectory(prefix="ltesim-", ignore_cleanup_errors=True)
        for name, content in files.items():
            if not (path := mirrored(name, self._mirror.name)).exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
        return self._mirror.name


_CREWS: dict[str, _Crew] = {}


def _crew(token: str) -> _Crew:
    return _CREWS.setdefault(token, _Crew())


def _end(process: subprocess.Popen[bytes]) -> int:
    process.kill()
    status = process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return status
