"""Carries changes to imported code, such as `lib.Mine.groups = 1`, into a worker.

A worker imports modules afresh. It compares their variables, class attributes and default
arguments with those of the process that began the study, and takes over the ones that differ.
"""

import inspect
import pickle
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from ltesim.errors import InputError
from ltesim.studies.workers.objects import checksum_of, is_importable, pack
from ltesim.studies.workers.sources import Sources


class Value(NamedTuple):
    checksum: str
    pickled: bytes | None


State = dict[tuple[str, str], dict[str, Value | None]]
"""The attributes of each holder, by its module and its name there. None marks a definition."""


def state_of(scheduler: type, sources: Sources, loaded: Collection[ModuleType]) -> State:
    """Of a scheduler's classes, and of the modules among its sources that were `loaded` before it.

    The others, such as those beside a scheduler's file, run anew for each run.
    """
    state: State = {}
    for cls in filter(is_importable, scheduler.__mro__):
        if cls.__module__ not in sys.stdlib_module_names and sys.modules[cls.__module__] in loaded:
            _record(state, cls, cls.__module__, cls.__qualname__, sources)
    while modules := [
        one for one in sources.imported() if one in loaded and (one.__name__, "") not in state
    ]:
        for module in modules:
            _check_current(module)
            _record(state, module, module.__name__, "", sources)
    return state


def checksums(state: State) -> list[tuple[str, ...]]:
    return sorted(
        (*place, name, value.checksum if value else "")
        for place, values in state.items()
        for name, value in values.items()
    )


def restore(state: State) -> None:
    changes = []
    for (module, path), values in state.items():
        holder: Any = import_module(module)
        for part in filter(None, path.split(".")):
            holder = getattr(holder, part)
        own = _attributes(holder)
        for name, value in values.items():
            if value and (name not in own or checksum_of(own[name], Sources()) != value.checksum):
                if value.pickled is None:
                    raise InputError(
                        f"{'.'.join(filter(None, [module, path, name]))} is not as its file has "
                        "it, and cannot be sent to another process. Set it in that file."
                    )
                changes.append((holder, name, pickle.loads(value.pickled)))
        for name in own.keys() - values.keys() if isinstance(holder, type) else ():
            delattr(holder, name)
    for change in changes:
        setattr(*change)


def _record(state: State, holder: Any, module: str, path: str, sources: Sources) -> None:
    values = state[module, path] = {}
    for name, value in _attributes(holder).items():
        inner, defined = f"{path}.{name}".lstrip("."), _unwrapped(value)
        if isinstance(defined, type | FunctionType) and (
            defined.__module__ == module
            and defined.__qualname__ in (inner, f"{path}.<lambda>".lstrip("."))
        ):
            values[name] = None
            if defined is value:
                _record(state, value, module, inner, sources)
        else:
            pickled = None
            with suppress(Exception):  # it matters only if a worker's differs
                pickled = pack(value, Sources())[0]
            values[name] = Value(checksum_of(value, sources), pickled)


def _attributes(holder: Any) -> dict[str, Any]:
    """Without those that Python keeps for itself."""
    if isinstance(holder, FunctionType):
        return {name: getattr(holder, name) for name in ("__defaults__", "__kwdefaults__")}
    return {
        name: value
        for name, value in vars(holder).items()
        if name.isidentifier()
        and name != "_abc_impl"
        and (isinstance(value, FunctionType) or not name.startswith("__"))
        and not name.startswith("__annotate")
    }


def _unwrapped(value: Any) -> Any:
    """The function behind a property, a class method or a decorator."""
    if isinstance(value, property):
        value = value.fget
    elif isinstance(value, cached_property):
        value = value.func
    with suppress(Exception):
        return value if isinstance(value, type) else inspect.unwrap(value)
    return value


def _check_current(module: ModuleType) -> None:
    """A worker reads the file, so the functions that are loaded here must be the file's."""
    if type(module.__loader__) is not SourceFileLoader or not (file := module.__file__):
        return
    written = set(_nested(compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)))
    classes = [one for one in vars(module).values() if isinstance(one, type)]
    for holder in (module, *classes):
        for function in map(_unwrapped, vars(holder).values()):
            code = function.__code__ if isinstance(function, FunctionType) else None
            if code and code.co_filename == file and code not in written:
                raise InputError(
                    f"{file} has been edited since it was imported. Reload it, or restart Python."
                )


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
