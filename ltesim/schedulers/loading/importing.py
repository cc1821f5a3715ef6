"""Runs the file or imports the module that a user's plug-in is in."""

import hashlib
import importlib
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Set
from contextlib import ExitStack, suppress
from pathlib import Path
from types import ModuleType

from ltesim.errors import InputError
from ltesim.schedulers.base import failure

_lock = threading.RLock()
_last_files: defaultdict[str, ExitStack] = defaultdict(ExitStack)
"""Undoes what the last file of each kind did to the import system, once the next one loads."""


def run_file(path: Path, noun: str) -> ModuleType:
    """Run a file as a new module. It can import the modules beside it, which also run anew."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the {noun} file: {error.strerror}.") from None
    module = ModuleType(f"_ltesim_file_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__, folder = str(path.resolve()), path.resolve().parent
    with _lock:
        last_file = _last_files[noun]
        last_file.close()
        known, on_path = set(sys.modules), folder in [Path(e).resolve() for e in sys.path]
        last_file.enter_context(_importable(folder))  # for imports inside its methods
        sys.modules[module.__name__] = module  # dataclasses and annotations look their module up
        try:
            with _importable(folder, first=True):
                exec(compile(source, module.__file__, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise failure(str(path), error) from error
        finally:
            # From a folder on the user's own path, later imports may well be the user's.
            later = set(sys.modules) if on_path else sys.modules.keys()
            last_file.callback(_forget_neighbours, folder, known, later)
    return module


def import_module(name: str, from_working_folder: bool) -> ModuleType | None:
    """The module of that name, or None if there is none."""
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"{name!r} is neither a module's name nor a file that ends in .py.")
    try:
        with _importable(Path.cwd()) if from_working_folder else ExitStack():
            return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            return None
        raise failure(name, error) from error


def _importable(folder: Path, first: bool = False) -> ExitStack:
    """Put a folder on the import path, until what is returned is closed."""
    entry = f"{folder}{os.sep}"  # spelled unlike the user's own entry for it, which stays in place
    sys.path.insert(0 if first else len(sys.path), entry)
    importlib.invalidate_caches()
    undo = ExitStack()
    undo.enter_context(suppress(ValueError))
    undo.callback(sys.path.remove, entry)
    return undo


def _forget_neighbours(folder: Path, known: Set[str], later: Set[str]) -> None:
    """Drop the pure-Python modules and packages of a folder that are `later` but not `known`."""
    files: dict[str, dict[str, str]] = {}
    for name in (later - known) & sys.modules.keys():
        if (top := name.partition(".")[0]) not in known:
            files.setdefault(top, {})[name] = getattr(sys.modules[name], "__file__", None) or ""
    for top, modules in files.items():
        paths = [Path(file) for file in modules.values() if file]
        if paths and all(
            path == folder / f"{top}.py" or (path.suffix == ".py" and folder / top in path.parents)
            for path in paths
        ):
            for name in modules:
                del sys.modules[name]
