"""A checksum of objects and their code, for resuming. Their pickles differ in every process."""

import dis
import hashlib
import io
import sys
from collections.abc import Container
from functools import cached_property
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from ltesim.studies.workers.sources import Sources, is_library_code, portable

LOOSE = "_ltesim_file_"
"""Starts the name of a scheduler's file that was run here, which no other process can import."""
_HEAP_TYPE = 1 << 9
"""The flag of a class that is not built into the interpreter."""
_INCIDENTAL = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


def checksum_of(value: object, sources: Sources, skipped: Container[int] = ()) -> str:
    """One that is the same in any process and folder. The files that it needs go into `sources`."""
    _Describer(description := io.BytesIO(), sources, skipped).dump(value)
    return hashlib.sha256(description.getvalue()).hexdigest()


def _is_importable(cls: type) -> bool:
    """Whether a class travels as its name alone."""
    found: object = sys.modules.get(cls.__module__)
    for name in cls.__qualname__.split("."):
        found = getattr(found, name, None)
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    return found is cls and cls.__module__ not in by_value


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles without what differs from one process to the next: ids, cell numbers, set order."""

    def __init__(self, file: io.BytesIO, sources: Sources, skipped: Container[int]) -> None:
        super().__init__(file)
        self._sources, self._skipped = sources, skipped
        self._classes: dict[type, int] = {}
        scripts = [name for name in list(sys.modules) if name.startswith(("__main__", LOOSE))]
        files = (getattr(sys.modules.get(name), "__file__", None) for name in scripts)
        self._scripts = {file: Path(file).resolve().parent for file in files if file}
        self._beside: list[Path] = []  # the folders of those scripts whose code has come up

    def persistent_id(self, value: Any) -> object:
        if id(value) in self._skipped:
            return b"skipped"
        if isinstance(value, str | PurePath):
            if str(value) in self._scripts:  # only the parts of it that are pickled matter
                self._sources.add_place(self._scripts[str(value)])
                return b"__file__"
            if is_library_code(str(value)):
                return Path(value).name.encode()
            self._sources.add_text(str(value))
            return portable(str(value)).encode(errors="surrogatepass")  # equal texts, two objects
        if isinstance(value, io.IOBase) or type(value).__module__ == "_thread":
            return type(value).__name__.encode()  # what holds a file or a lock is still compared
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, CodeType):
            return self._code(value)
        if isinstance(value, ModuleType):
            if sys.modules.get(value.__name__, value) is not value:
                raise ValueError(f"another module has since taken the name {value.__name__}")
            self._note(value.__name__)
            return None if value.__name__.startswith(LOOSE) else value.__name__.encode()
        if isinstance(value, type | FunctionType):
            self._note(value.__module__)
            if isinstance(value, type):
                return self._class(value)
        elif isinstance(value, cached_property):
            return [value.func]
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
        return [repr([code.co_code, code.co_exceptiontable, code.co_flags, names]), *code.co_consts]

    def _class(self, cls: type) -> object:
        if _is_importable(cls) or not cls.__flags__ & _HEAP_TYPE:
            self._sources.add_module(cls.__module__, installed_too=hasattr(cls, "allocate"))
            return None
        if cls in self._classes:
            return self._classes[cls]
        self._classes[cls] = len(self._classes)
        return [cls.__bases__, {k: v for k, v in vars(cls).items() if k not in _INCIDENTAL}]

    def _note(self, name: str | None) -> None:
        """Follow a module that the pickle refers to by name."""
        file = getattr(sys.modules.get(name or ""), "__file__", None)
        if name and file and file not in self._scripts:
            depth = name.count(".") + (Path(file).stem == "__init__")
            self._sources.add_module(name, Path(file).resolve().parents[depth])
        elif file in self._scripts and self._scripts[file] not in self._beside:
            self._beside.append(self._scripts[file])
            self._sources.add_place(self._scripts[file], levels_up=0)
