"""Numba kernels, and a cache of them that cannot go stale."""

import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

if sys.platform != "win32":
    import fcntl

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (ltesim[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_held: set[str] = set()


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call, and keep the machine code in the user's cache.

    Numba alone checks only the function's own file, and would go on using old copies of the
    kernels and constants that it imports. So the cache folder is named after all of them.
    Keep `:=` out of kernels: Numba cannot type a name that it binds and that is assigned again.
    """
    dispatcher = numba.njit(error_model="numpy")(function)
    if numba.config.DISABLE_JIT:
        return function
    chosen = numba.config.CACHE_DIR
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = os.path.join(chosen or home, "ltesim", _digest(function.__module__))
    numba.config.CACHE_DIR = folder
    try:
        with suppress(RuntimeError):  # no folder is writable: compile in every process
            dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = chosen
    dispatcher.compile = _in_turn(folder)(dispatcher.compile)
    return cast(_Function, dispatcher)


@contextmanager
def announcing_compiles() -> Iterator[None]:
    """Say so on standard error, once, if a kernel has to be compiled."""

    class Notice(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, compiling: Any) -> None:
            ours = str(compiling.data["dispatcher"].py_func.__module__).startswith("ltesim.")
            if ours and not self.said:
                print("Compiling kernels. This happens once, and they are kept.", file=sys.stderr)
                self.said = True

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def _in_turn(folder: str) -> Iterator[None]:
    """Let one process at a time load, compile and save the kernels of a cache folder.

    Two that save at once can give one's code the other's signature. Taking turns also has a sweep's
    workers compile each kernel once between them. Locks nest as imports do, so none can deadlock.
    """
    with global_compiler_lock, ExitStack() as stack:
        if folder not in _held and sys.platform != "win32":
            _held.add(folder)
            stack.callback(_held.remove, folder)
            with suppress(OSError):  # no cache to share, or a network folder without locks
                lock = stack.enter_context(open(os.path.join(folder, "lock"), "a"))
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@cache
def _digest(module: str) -> str:
    """A checksum of a module's source and of every ltesim module that it imports."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        return ""
    source = path.read_text("utf-8")
    for home, names in _IMPORT.findall(source):  # a name may be a module too
        source += _digest(home) or "".join(
            _digest(f"{home}.{n}") for n in re.findall(r"\w+", names)
        )
    return hashlib.sha256(source.encode()).hexdigest()[:16]
