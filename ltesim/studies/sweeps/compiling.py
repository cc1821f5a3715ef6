"""Has the workers of one machine compile each kernel once between them."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from numba import config
from numba.core import event
from numba.core.registry import cpu_target

if sys.platform != "win32":
    import fcntl


def take_turns_compiling(token: str) -> None:
    """Hold a lock while Numba looks in its cache, compiles and saves: the others then find it."""
    if sys.platform == "win32":
        return
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(config.CACHE_DIR or home, "ltesim")
    with suppress(OSError):  # with no cache to share, each must compile for itself
        folder.mkdir(parents=True, exist_ok=True)
        turns = _Turns((folder / "compiling.lock").open("a+"), token)
        cpu_target.target_context.refresh()  # slow, and it would happen under the lock
        event.register("numba:compiler_lock", turns)
        event.register("numba:compile", turns)


class _Turns(event.Listener):  # type: ignore[misc]
    def __init__(self, lock: IO[str], token: str) -> None:
        self._lock, self._token, self._depth = lock, token, 0

    def on_start(self, happening: Any) -> None:
        if happening.kind == "numba:compiler_lock":
            self._depth += 1
            if self._depth == 1:
                self._set(fcntl.LOCK_EX)
        elif self._depth == 1:
            if str(happening.data["dispatcher"].py_func.__module__).startswith("ltesim."):
                self._announce()
            else:  # a user's function, which the others would not find
                self._set(fcntl.LOCK_UN)

    def on_end(self, happening: Any) -> None:
        if happening.kind == "numba:compiler_lock":
            self._depth -= 1
            if self._depth == 0:
                self._set(fcntl.LOCK_UN)

    def _set(self, state: int) -> None:
        with suppress(OSError):  # some network folders have no locks
            fcntl.flock(self._lock, state)

    def _announce(self) -> None:
        """Once for a sweep: the lock's file holds the token of the last that did."""
        with suppress(OSError):
            self._lock.seek(0)
            if self._lock.read() != self._token:
                print("Compiling kernels. This happens once, and they are kept.", file=sys.stderr)
                self._lock.truncate(0)
                self._lock.write(self._token)
                self._lock.flush()
