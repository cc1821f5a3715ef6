"""Numba kernels, and a cache of them that cannot go stale."""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (ltesim\.[\w.]+) import", re.MULTILINE)


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call, and keep the machine code in the user's cache.

    Numba alone checks only the function's own file, and would go on using old copies of the
    kernels and constants that it imports. So the cache folder is named after all of them.
    Keep `:=` out of kernels: Numba cannot type a name that it binds and that is assigned again.
    """
    dispatcher = numba.njit(error_model="numpy")(function)
    chosen = numba.config.CACHE_DIR
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    numba.config.CACHE_DIR = os.path.join(chosen or home, "ltesim", _digest(function.__module__))
    try:
        with suppress(RuntimeError):  # no folder is writable: compile in every process
            dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = chosen
    return cast(_Function, dispatcher)


@cache
def _digest(module: str) -> str:
    """A checksum of a module's source and of every ltesim module that it imports."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imported = "".join(_digest(name.decode()) for name in _IMPORT.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]
