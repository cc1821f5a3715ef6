"""Finds a scheduler by name, `module:Class` or `file.py:Class`, and checks its options."""

import copy
import hashlib
import importlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from ltesim.errors import InputError, suggest
from ltesim.schedulers.base import Scheduler, failure
from ltesim.schedulers.options import checked_options

ENTRY_POINT_GROUP = "ltesim.schedulers"

BUILT_IN = {
    "ea": "ltesim.schedulers.ea:EnergyAdaptive",
    "ra": "ltesim.schedulers.ra:RateAdaptive",
    "ma": "ltesim.schedulers.ma:MarginAdaptive",
    "ea-pack": "ltesim.schedulers.ea_pack:EnergyPack",
    "ea-burst": "ltesim.schedulers.ea_burst:EnergyBurst",
    "optimal": "ltesim.schedulers.optimal:Optimal",
    "rr": "ltesim.schedulers.rr:RoundRobin",
    "pf": "ltesim.schedulers.pf:ProportionalFair",
    "max-rate": "ltesim.schedulers.max_rate:MaxRate",
    "m-lwdf": "ltesim.schedulers.m_lwdf:LargestWeightedDelay",
    "exp-pf": "ltesim.schedulers.exp_pf:ExponentialFair",
}


def registered() -> dict[str, str]:
    """Every scheduler's name and `module:Class`. An installed one cannot replace a built-in."""
    installed = {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}
    return BUILT_IN | {name: installed[name] for name in sorted(installed.keys() - BUILT_IN.keys())}


def get_scheduler(name: str, /, **options: Any) -> Scheduler:
    """A new scheduler, from a registered name, `module:Class` or `file.py:Class`."""
    scheduler = _construct(scheduler_class(name), options)
    if not is_located(name):
        scheduler.name = name
    return scheduler


def fresh(scheduler: str | Scheduler | type[Scheduler], options: dict[str, Any]) -> Scheduler:
    """A scheduler for one run. An instance is copied, so that no run changes it."""
    if isinstance(scheduler, str):
        return get_scheduler(scheduler, **options)
    if _is_scheduler(scheduler):
        return _construct(scheduler, options)  # type: ignore[arg-type]
    if not isinstance(scheduler, Scheduler):
        raise InputError(f"{scheduler!r} is neither a scheduler's name nor an ltesim.Scheduler.")
    try:
        return copy.deepcopy(scheduler)
    except Exception as error:
        raise InputError(
            f"{scheduler.name} cannot be copied for a fresh run: {error}. "
            "Pass its class, or open such resources in allocate."
        ) from error


def is_located(name: str) -> bool:
    """Whether a name says where the code is, rather than being registered."""
    return ":" in name or split_file(name) is not None


def split_file(name: str) -> tuple[str, str] | None:
    """The path and class (perhaps empty) of `file.py:Class`; None for any other name."""
    path, _, attribute = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    return (path, attribute) if path.endswith(".py") else None


def scheduler_class(name: str) -> type[Scheduler]:
    """The class behind a name. A file is run anew, so its module's state is fresh too."""
    if file := split_file(name):
        return _class_in(_run_file(Path(file[0]).expanduser()), file[1], file[0])
    target = name if ":" in name else BUILT_IN.get(name) or registered().get(name)
    if target is None:
        raise InputError(
            f"{name} is not a scheduler. {suggest(name, registered())} "
            "For your own, write file.py:Class."
        )
    module, _, attribute = target.partition(":")
    return _class_in(_import(module), attribute, module)


@contextmanager
def _importable(folder: Path) -> Iterator[None]:
    sys.path.append(str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))


def _run_file(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the scheduler file: {error.strerror}.") from None
    module = ModuleType(f"_ltesim_file_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module  # dataclasses and annotations look their module up
    try:
        with _importable(path.resolve().parent):
            exec(compile(source, module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise failure(str(path), error) from error
    return module


def _import(name: str) -> ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"{name!r} is neither a module's name nor a file that ends in .py.")
    try:
        with _importable(Path.cwd()):
            return importlib.import_module(name)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(f"There is no module {name}. For a file, write {name}.py.") from None
        raise failure(name, error) from error


def _is_scheduler(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Scheduler)


def _class_in(module: ModuleType, attribute: str, place: str) -> type[Scheduler]:
    found = {name: value for name, value in vars(module).items() if _is_scheduler(value)}
    own = [name for name, value in found.items() if value.__module__ == module.__name__]
    if not attribute and len(own) != 1:
        raise InputError(f"{place}: name the scheduler, as in {place}:Class. {suggest('', own)}")
    attribute = attribute or own[0]
    if attribute not in found:
        if hasattr(module, attribute):
            raise InputError(f"{place}: {attribute} is not a subclass of ltesim.Scheduler.")
        raise InputError(f"{place} has no scheduler {attribute}. {suggest(attribute, own)}")
    return found[attribute]  # type: ignore[no-any-return]


def _construct(cls: type[Scheduler], options: dict[str, Any]) -> Scheduler:
    if inspect.isabstract(cls):
        raise InputError(f"{cls.name} must define {', '.join(sorted(cls.__abstractmethods__))}.")
    options = checked_options(cls, options)
    try:
        return cls(**options)
    except Exception as error:
        if options and isinstance(error, ValueError):
            raise InputError(f"{cls.name} refuses its options: {error}") from error
        raise failure(cls.name, error) from error
