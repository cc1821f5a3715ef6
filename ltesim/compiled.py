"""Numba kernels, and a cache of them that cannot go stale."""

import hashlib
import multiprocessing
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (ltesim[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_TICKET = "LTESIM_COMPILE_TICKET"
"""The variable that names a file. Of a process and its workers, the one that removes it speaks."""
_held: set[str] = set()


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call, and keep the machine code in the user's cache.

    Numba alone checks only the function's own file, and would go on using old copies of the
    kernels and constants that it imports. So the cache folder is named after all of them.
    Keep `:=` out of kernels: Numba cannot type a name that it binds and that is assigned again.
    """
    return _compiled(function)


def lean_kernel(function: _Function) -> _Function:
    """A kernel that makes no array and returns none, and so counts no references.

    In a small kernel that is passed a tuple of many arrays, the counting would be most of the cost.
    """
    return _compiled(function, _nrt=False)


def tiny_kernel(function: _Function) -> _Function:
    """A lean kernel that is copied into its callers, as a call would cost more than its work."""
    return _compiled(function, _nrt=False, forceinline=True)


def pinned(function: _Function) -> _Function:
    """A kernel whose arguments' types are looked up on the first call only.

    The look-up can take longer than a frame's work. Later calls must pass the same types, and
    nothing checks that, so pin it for one run, or else convert every argument.
    """
    if numba.config.DISABLE_JIT:
        return function
    known: list[Callable[..., Any]] = []

    def call(*given: Any) -> Any:
        if not known:
            types, dispatcher = tuple(map(numba.typeof, given)), cast(Any, function)
            ready = dispatcher.overloads.get(types)
            known.append(ready.entry_point if ready else dispatcher.compile(types))
        return known[0](*given)

    return cast(_Function, update_wrapper(call, function, updated=()))


def _compiled(function: _Function, **options: bool) -> _Function:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = _dispatcher(function, "called", options)
    dispatcher.__class__, dispatcher.options = _Kernel, options
    return cast(_Function, dispatcher)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """Other kernels call a twin of it, which is spared the code that unpacks Python's arguments."""

    @cached_property
    def _numba_type_(self) -> Any:
        twin = _dispatcher(self.py_func, "linked", self.options | {"no_cpython_wrapper": True})
        template, plain = twin.get_call_template, numba.types.unliteral
        # Numba alone would compile it again for each constant that is passed to it.
        twin.get_call_template = lambda given, named: template([*map(plain, given)], named)
        self._twin = twin
        return numba.types.Dispatcher(twin)


def _dispatcher(function: Callable[..., Any], use: str, options: dict[str, bool]) -> Any:
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    chosen = numba.config.CACHE_DIR
    home = chosen or os.environ.get("XDG_CACHE_HOME")
    root = Path(home, "ltesim") if home else platformdirs.user_cache_path("ltesim", False)
    folder = str(root / _digest(function.__module__))
    numba.config.CACHE_DIR = os.path.join(folder, use)
    try:
        with suppress(RuntimeError):  # no folder is writable: compile in every process
            kept = _Cache(function)
            if kept.cache_path.startswith(folder):  # Numba's other places could go stale
                dispatcher._cache = kept
    finally:
        numba.config.CACHE_DIR = chosen
    dispatcher.compile = _in_turn(folder)(dispatcher.compile)
    return dispatcher


class _Cache(FunctionCache):  # type: ignore[misc]
    """A kernel's cache, in which a damaged file or a full disk costs only a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            return self._discard()

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except Exception:
            self._discard()

    def _discard(self) -> None:
        """Remove the code with its index, which might else point at another signature's."""
        with suppress(OSError):
            for path in Path(self.cache_path).iterdir():
                if path.name.startswith(f"{self._impl.filename_base}."):
                    path.unlink()


class _Notice(event.Listener):  # type: ignore[misc]
    """Speaks when one of ltesim's kernels compiles, unless another process took the ticket."""

    settled = False

    def __init__(self, ticket: str | None) -> None:
        self._ticket = ticket

    def on_start(self, compiling: Any) -> None:
        module = str(compiling.data["dispatcher"].py_func.__module__)
        if module.startswith("ltesim.") and not _Notice.settled:
            _Notice.settled = True
            with suppress(OSError):
                if self._ticket is not None:
                    os.remove(self._ticket)
                print(
                    "Compiling kernels that no run needed before. They are kept.", file=sys.stderr
                )

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def announcing_compiles() -> Iterator[None]:
    """Say so on standard error if a kernel has to be compiled: once for a process and its workers.

    Start the workers inside the block, and use it in each of them too. Those of a pool that was
    started outside one say nothing.
    """
    with ExitStack() as stack:
        ticket = os.environ.get(_TICKET, "" if multiprocessing.parent_process() else None)
        if ticket is None:
            with suppress(OSError):  # without a ticket, only this process speaks
                handle, ticket = tempfile.mkstemp(prefix="ltesim-")
                os.close(handle)
                stack.callback(_withdraw, ticket)
            os.environ[_TICKET] = ticket or ""
            stack.callback(os.environ.pop, _TICKET, None)
        with event.install_listener("numba:compile", _Notice(ticket)):
            yield


def _withdraw(ticket: str) -> None:
    try:
        os.remove(ticket)
    except OSError:  # it was taken
        _Notice.settled = True


@contextmanager
def _in_turn(folder: str) -> Iterator[None]:
    """Let one process at a time load, compile and save the kernels of a cache folder.

    Two that save at once can give one's code the other's signature. Taking turns also has a sweep's
    workers compile each kernel once between them. Locks nest as imports do, so none can deadlock.
    """
    from filelock import FileLock

    with global_compiler_lock, ExitStack() as stack:
        if folder not in _held:
            _held.add(folder)
            stack.callback(_held.remove, folder)
            with suppress(OSError, NotImplementedError):  # no cache, or a disk without locks
                stack.enter_context(FileLock(os.path.join(folder, "lock")))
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
