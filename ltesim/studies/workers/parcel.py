"""A scheduler for another process, with the user's modules as this process has them.

cloudpickle sends the modules' contents by value, and the worker lays them over its own import. So a
change such as `lib.Mine.groups = 1` arrives, and an open file or a lock is the worker's own.
"""

import io
import os
import pickle
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import cached_property
from importlib import import_module
from importlib.machinery import SourceFileLoader
from operator import attrgetter
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ltesim.errors import InputError
from ltesim.studies.workers.crew import mirrored
from ltesim.studies.workers.describing import LOOSE, checksum_of
from ltesim.studies.workers.sources import Sources, is_installed

_PLAIN = (int, float, str, bytes, type(None))


class Kept(NamedTuple):
    """What a worker takes from its own import, and not from the pickle."""

    module: str
    path: str
    checksum: str = ""


class Parcel(NamedTuple):
    kept: list[Kept]
    pickled: bytes
    checksum: str

    def unpack(self) -> Any:
        own = [attrgetter(one.path)(import_module(one.module)) for one in self.kept]
        for one, value in zip(self.kept, own, strict=True):
            if one.checksum and one.checksum != _rough_checksum(value, Sources()):
                raise InputError(
                    f"{one.module}.{one.path} is not as its file has it, and cannot be sent to "
                    "another process. Set it in that file."
                )
        changes, value = _Unpickler(self.pickled, own).load()
        for holder, attributes in changes:
            for name, attribute in attributes.items():
                setattr(holder, name, attribute)
        return value


def pack(value: object, cls: type, sources: Sources, loaded: Collection[ModuleType]) -> Parcel:
    """A scheduler of class `cls`, or its settings. The files that it needs go into `sources`.

    Modules that were not `loaded` before it, such as those beside its file, run anew for each run.
    """
    modules: list[ModuleType] = []
    while True:  # what one module holds may lead to others
        kept = {id(vars(one)): Kept(one.__name__, "__dict__") for one in modules}
        kept |= {key: one for module in modules for key, one in _staying(module, sources)}
        holders: list[Any] = [one for one in cls.__mro__ if one.__module__.startswith("ltesim.")]
        changes = [(holder, _variables(holder)) for holder in (*modules, *holders)]
        with _by_value(modules):
            checksum = checksum_of((changes, value, list(kept.values())), sources, kept)
            if not (more := [m for m in sources.imported() if m in loaded and m not in modules]):
                _Pickler(file := io.BytesIO(), kept, modules).dump((changes, value))
                return Parcel(list(kept.values()), file.getvalue(), checksum)
        modules += map(_checked_current, sorted(more, key=attrgetter("__name__")))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, kept: Iterable[int], modules: list[ModuleType]) -> None:
        super().__init__(file)
        self._places = {key: place for place, key in enumerate(kept)}
        self.globals_ref |= {id(vars(one)): vars(one) for one in modules}  # functions stay at home

    def persistent_id(self, value: Any) -> int | bytes | None:
        text = str(value) if isinstance(value, PurePath) or type(value) is str else ""
        if text.strip("/\\") and os.path.isabs(text) and os.path.exists(text):
            return pickle.dumps((value, os.path.realpath(text)))
        return self._places.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and value.__spec__ and value.__name__ != "__main__":
            return import_module, (value.__name__,)
        if isinstance(value, cached_property):  # it holds a lock in Python 3.11
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, type) and _is_compiled(sys.modules.get(value.__module__)):
            return NotImplemented  # though its package may go by value
        return super().reducer_override(value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, own: list[Any]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._own = own

    def persistent_load(self, key: int | bytes) -> Any:
        if isinstance(key, int):
            return self._own[key]
        path, real = pickle.loads(key)  # on a cluster, it leads to the copy that was sent
        moved = (copy := mirrored(real)) != Path(real) and copy.exists()
        return type(path)(f"{copy}{os.sep * str(path).endswith(('/', os.sep))}") if moved else path


def _by_value(modules: list[ModuleType]) -> ExitStack:
    stack, registered = ExitStack(), cloudpickle.list_registry_pickle_by_value()
    loose = [one for name, one in list(sys.modules.items()) if name.startswith(LOOSE)]
    for module in (one for one in (*modules, *loose) if one.__name__ not in registered):
        cloudpickle.register_pickle_by_value(module)
        stack.callback(cloudpickle.unregister_pickle_by_value, module)
    return stack


def _is_compiled(module: ModuleType | None) -> bool:
    return str(getattr(module, "__file__", "")).endswith((".so", ".pyd"))


def _variables(holder: ModuleType | type) -> dict[str, Any]:
    """Those of a module. Of a class, what a user may have set on it: not its own methods."""

    def is_own(value: Any) -> bool:
        home = value.__globals__.get("__name__", "") if isinstance(value, FunctionType) else None
        return hasattr(value, "__get__") and home in (None, holder.__module__)

    return {
        name: value
        for name, value in vars(holder).items()
        if not name.startswith(("__", "_abc_")) and not (isinstance(holder, type) and is_own(value))
    }


def _members(module: ModuleType) -> Iterator[tuple[str, Any]]:
    """A module's variables, and the attributes of the classes that it defines."""
    for name, value in _variables(module).items():
        yield name, value
        if isinstance(value, type) and value.__module__ == module.__name__:
            inner = vars(value).items()
            yield from ((f"{name}.{k}", v) for k, v in inner if not k.startswith(("__", "_abc_")))


def _staying(module: ModuleType, sources: Sources) -> Iterator[tuple[int, Kept]]:
    """By their ids: what a module took from a library, and what cloudpickle cannot copy."""
    members = dict(_members(module))
    stops = {id(value) for value in members.values() if not isinstance(value, _PLAIN)}
    for path, value in members.items():
        if id(value) not in stops or isinstance(value, ModuleType):
            continue
        if not isinstance(value, type | FunctionType) and (
            home := _library_of(path, value, module)
        ):
            yield id(value), Kept(home, path)
            continue
        try:
            with _by_value([module]):
                _Pickler(io.BytesIO(), {id(vars(module))} | stops - {id(value)}, [module]).dump(
                    value
                )
        except Exception:
            yield id(value), Kept(module.__name__, path, _rough_checksum(value, sources))


def _library_of(name: str, value: object, user: ModuleType) -> str | None:
    """The library that has this very object under this name, as `os` has `environ`."""
    for home, module in sorted(sys.modules.copy().items()):
        top, variables = home.partition(".")[0], getattr(module, "__dict__", {})
        if variables.get(name) is value and top != user.__name__.partition(".")[0]:
            ours = top in ("ltesim", *sys.stdlib_module_names)
            if ours or is_installed(Path(variables.get("__file__") or "")):
                return home
    return None


def _rough_checksum(value: object, sources: Sources) -> str:
    with suppress(Exception):
        return checksum_of(value, sources)
    return type(value).__qualname__


def _checked_current(module: ModuleType) -> ModuleType:
    """A worker imports the file as well, so the functions loaded here must be the file's."""
    if type(module.__loader__) is not SourceFileLoader:
        return module
    file = str(module.__file__)
    written = [compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)]
    for code in written:
        written += [one for one in code.co_consts if isinstance(one, CodeType)]
    for _, value in _members(module):
        loaded = value.__code__ if isinstance(value, FunctionType) else None
        if loaded and loaded.co_filename == file and loaded not in written:
            raise InputError(
                f"{file} has been edited since it was imported. Reload it, or restart Python."
            )
    return module
