"""Packs a scheduler that is a class or an instance, such as a notebook's, for another process."""

import dis
import hashlib
import io
import os
import sys
from contextlib import suppress
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from ltesim.studies.workers.sources import Sources

_LOOSE = "_ltesim_file_"
_HEAP_TYPE = 1 << 9
"""The flag of a class that is not built into the interpreter."""
_INCIDENTAL = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


def pack(value: object, sources: Sources) -> tuple[bytes, str]:
    """A pickle of a value and a checksum of it. The files that it needs go into `sources`."""
    registered = cloudpickle.list_registry_pickle_by_value()
    loose = [
        module
        for name, module in list(sys.modules.items())
        if name.startswith(_LOOSE) and name not in registered
    ]  # scheduler files that were run here: no other process could import them by that name
    for module in loose:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Describer(description := io.BytesIO(), sources).dump(value)
        return cloudpickle.dumps(value), hashlib.sha256(description.getvalue()).hexdigest()
    finally:
        for module in loose:
            cloudpickle.unregister_pickle_by_value(module)


def checksum_of(value: object, sources: Sources) -> str:
    """One that is the same on a worker, whose copy of the user's folders may lie elsewhere."""
    try:
        _PortableDescriber(description := io.BytesIO(), sources).dump(value)
    except Exception:
        return type(value).__qualname__
    return hashlib.sha256(description.getvalue()).hexdigest()


def is_importable(cls: type) -> bool:
    """Whether a class travels as its name alone."""
    found: object = sys.modules.get(cls.__module__)
    for name in cls.__qualname__.split("."):
        found = getattr(found, name, None)
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    return found is cls and cls.__module__ not in by_value and not cls.__module__.startswith(_LOOSE)


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles without what differs from one process to the next: ids, cell numbers, set order."""

    def __init__(self, file: io.BytesIO, sources: Sources) -> None:
        super().__init__(file)
        self._sources = sources
        self._by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
        self._classes: dict[type, int] = {}
        files = (getattr(sys.modules.get(name), "__file__", None) for name in self._by_value)
        self._scripts = {file: Path(file).resolve().parent for file in files if file}
        self._beside: list[Path] = []  # the folders of those scripts whose code has come up

    def persistent_id(self, value: Any) -> object:
        if isinstance(value, str | PurePath):
            if str(value) in self._scripts:  # only the parts of it that are pickled matter
                self._sources.add_place(self._scripts[str(value)])
                return b"__file__"
            self._sources.add_text(str(value))
            return str(value).encode(errors="surrogatepass")  # equal texts need not be one object
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, CodeType):
            return self._code(value)
        if isinstance(value, ModuleType):
            if sys.modules.get(value.__name__, value) is not value:
                raise ValueError(f"another module has since taken the name {value.__name__}")
            self._note(value.__name__)
        elif isinstance(value, type | FunctionType):
            self._note(value.__module__)
            if isinstance(value, type):
                return self._class(value)
        elif type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return [value.py_func, value.targetoptions]
        return None

    def _code(self, code: CodeType) -> object:
        module = ""
        for step in dis.get_instructions(code):
            if step.opname in ("IMPORT_NAME", "IMPORT_FROM"):
                module = step.argval if step.opname == "IMPORT_NAME" else module
                for folder in (Path.cwd(), *self._beside):
                    self._sources.add_module(f"{module}.{step.argval}", folder)
        names = code.co_names, code.co_varnames, code.co_freevars
        return [code.co_code, code.co_consts, code.co_exceptiontable, code.co_flags, *names]

    def _class(self, cls: type) -> object:
        if is_importable(cls) or not cls.__flags__ & _HEAP_TYPE:
            self._sources.add_module(cls.__module__, installed_too=hasattr(cls, "allocate"))
            return None
        if cls in self._classes:
            return self._classes[cls]
        self._classes[cls] = len(self._classes)
        return [cls.__bases__, {k: v for k, v in vars(cls).items() if k not in _INCIDENTAL}]

    def _note(self, name: str | None) -> None:
        """Follow a module that the pickle refers to by name."""
        file = getattr(sys.modules.get(name or ""), "__file__", None)
        if name and file and name not in self._by_value:
            depth = name.count(".") + (Path(file).stem == "__init__")
            self._sources.add_module(name, Path(file).resolve().parents[depth])
        elif file in self._scripts and self._scripts[file] not in self._beside:
            self._beside.append(self._scripts[file])
            self._sources.add_place(self._scripts[file], levels_up=0)


class _PortableDescriber(_Describer):
    def persistent_id(self, value: Any) -> object:
        if isinstance(value, io.IOBase) or type(value).__module__ == "_thread":
            return type(value).__name__.encode()  # what holds a file or a lock is still compared
        if isinstance(value, str | PurePath) and os.path.isabs(value):
            with suppress(ValueError, OSError):
                value = os.path.join(".", os.path.relpath(os.path.realpath(value)))
        return super().persistent_id(value)
