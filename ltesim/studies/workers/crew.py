"""The worker processes of one pool on one machine."""

import ctypes
import multiprocessing
import os
import pickle
import re
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor

_DEFAULTS = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")} | {
    "PYTHONSAFEPATH": "1",  # a user's random.py is not the standard library's
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # a large run after a small one is no leak
}
_mirror: str | None = None


class Crew:
    """Each process has a loky executor to itself, and starts when there is no idle one.

    In a shared executor, one crash would end every run, and Windows would allow 61 processes.
    """

    def __init__(self, mirror: str | None = None) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._executors: list[ProcessPoolExecutor] = []
        self._idle: list[ProcessPoolExecutor] = []
        self._lifeline = multiprocessing.Pipe(duplex=False)
        self._mirror = mirror

    def call(self, message: bytes) -> Any:
        """Call a pickled function in a process, and in another if that one dies."""
        for again in (False, True):
            try:
                with self._lock:
                    executor = self._idle.pop() if self._idle and not again else self._hire()
                    future = executor.submit(_call, message)
                if not isinstance(future.exception(), BrokenProcessPool):
                    self._idle.append(executor)
                return future.result()
            except BrokenProcessPool as error:
                self._executors.remove(executor)
                ending = re.search(r"(\w+)\((-?\d+)\)", str(error))  # EXIT(7) or SIGKILL(-9)
        cause = f" ({ending[1] if '-' in ending[2] else f'status {ending[2]}'})" if ending else ""
        raise ChildProcessError(f"its process died twice{cause}.")

    def close(self) -> None:
        """End the processes at once, busy or not."""
        with self._lock:
            self._closed = True
        for executor in list(self._executors):
            executor.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()

    def _hire(self) -> ProcessPoolExecutor:
        if self._closed:
            raise ChildProcessError("the study was stopped.")
        # A daemon, as a Dask worker is, may start no process lest it be orphaned. Ours cannot be.
        multiprocessing.current_process().daemon = False
        if sys.platform != "win32":
            import resource

            soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
            with suppress(ValueError, OSError):  # an executor keeps some ten files open
                if 0 < soft < (needed := 200 + 12 * len(self._executors)):
                    resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
        executor = ProcessPoolExecutor(
            1,
            initializer=_settle,
            initargs=(self._lifeline[0], self._mirror),
            env={name: value for name, value in _DEFAULTS.items() if name not in os.environ},
        )
        self._executors.append(executor)
        return executor


def mirrored(path: str, mirror: str | None = None) -> Path:
    """Where a worker has the client's absolute path, whichever system the client runs."""
    mirror = mirror or _mirror
    return Path(mirror, *PureWindowsPath(path).parts[1:]) if mirror else Path(path)


def _settle(lifeline: Any, mirror: str | None) -> None:
    """Leave Ctrl-C to the parent, and end when it does: loky's workers outlive a killed one."""
    global _mirror
    _mirror = mirror

    def follow() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
    if sys.platform == "linux":  # this works even inside compiled code, where no thread can run
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
    os.dup2(2, 1)  # what a scheduler prints


def _call(message: bytes) -> Any:
    from ltesim.compiled import announcing_compiles

    try:
        with announcing_compiles():
            return pickle.loads(message)()
    finally:
        sys.stdout.flush()
