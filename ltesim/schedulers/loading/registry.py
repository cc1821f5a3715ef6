"""Finds a scheduler by name, `module:Class` or `file.py:Class`, and checks its options."""

import copy
import inspect
import os
from importlib.metadata import entry_points
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from ltesim.errors import InputError, suggest
from ltesim.schedulers.base import Scheduler, failure
from ltesim.schedulers.loading.importing import import_module, run_file
from ltesim.schedulers.loading.options import checked_options

ENTRY_POINT_GROUP = "ltesim.schedulers"

BUILT_IN = {
    "ea": "ltesim.schedulers.paper.ea:EnergyAdaptive",
    "ra": "ltesim.schedulers.paper.ra:RateAdaptive",
    "ma": "ltesim.schedulers.paper.ma:MarginAdaptive",
    "ea-pack": "ltesim.schedulers.energy.ea_pack:EnergyPack",
    "ea-burst": "ltesim.schedulers.energy.ea_burst:EnergyBurst",
    "optimal": "ltesim.schedulers.optimal.exact:Optimal",
    "rr": "ltesim.schedulers.classic.rr:RoundRobin",
    "pf": "ltesim.schedulers.classic.pf:ProportionalFair",
    "max-rate": "ltesim.schedulers.classic.max_rate:MaxRate",
    "m-lwdf": "ltesim.schedulers.classic.m_lwdf:LargestWeightedDelay",
    "exp-pf": "ltesim.schedulers.classic.exp_pf:ExponentialFair",
}


def registered() -> dict[str, str]:
    """Every scheduler's name and `module:Class`. An installed one cannot replace a built-in."""
    installed = {
        point.name: point.value.partition("[")[0].replace(" ", "")  # less any extras
        for point in entry_points(group=ENTRY_POINT_GROUP)
    }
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
    if options:
        raise InputError(f"{scheduler.name} is an instance and takes no options. Pass its class.")
    _check_changeable(type(scheduler))
    try:
        return _named(copy.deepcopy(scheduler))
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
    if not isinstance(name, str):
        raise InputError(f"A scheduler's name is a text, such as 'ea' or 'file.py', not {name!r}.")
    if file := split_file(name):
        return _class_in(run_file(Path(os.path.expanduser(file[0]))), file[1], file[0])
    target = name if ":" in name else BUILT_IN.get(name) or registered().get(name)
    if target is None:
        raise InputError(
            f"{name} is not a scheduler. {suggest(name, registered())} "
            "For your own, write file.py:Class."
        )
    module, _, attribute = target.partition(":")
    if found := import_module(module, from_working_folder=":" in name):
        return _class_in(found, attribute, module)
    if ":" in name:
        raise InputError(f"There is no module {module}. For a file, write {module}.py.")
    raise InputError(f"{name} is registered as {target}, but there is no module {module}.")


def _is_scheduler(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Scheduler)


def _class_in(module: ModuleType, attribute: str, place: str) -> type[Scheduler]:
    own = {
        value.__name__: value
        for value in vars(module).values()
        if _is_scheduler(value) and value.__module__ == module.__name__
    }
    if not attribute:
        usable = [name for name, cls in own.items() if not inspect.isabstract(cls)] or list(own)
        if not usable:
            raise InputError(f"{place} defines no subclass of ltesim.Scheduler.")
        if len(usable) > 1:
            raise InputError(
                f"{place}: name the scheduler, as in {place}:Class. {suggest('', usable)}"
            )
        return own[usable[0]]  # type: ignore[no-any-return]
    try:
        found = attrgetter(attribute)(module)
    except AttributeError:
        hint = suggest(attribute, own)
        raise InputError(f"{place} has no scheduler {attribute}. {hint}") from None
    if not _is_scheduler(found):
        raise InputError(f"{place}: {attribute} is not a subclass of ltesim.Scheduler.")
    return found  # type: ignore[no-any-return]


def _named(scheduler: Scheduler) -> Scheduler:
    if not isinstance(scheduler.name, str) or not scheduler.name:
        scheduler.name = type(scheduler).__name__
    return scheduler


def _check_changeable(cls: type[Scheduler]) -> None:
    if getattr(getattr(cls, "__dataclass_params__", None), "frozen", False):
        raise InputError(f"{cls.name} cannot be a frozen dataclass, since a run sets its rng.")


def _construct(cls: type[Scheduler], options: dict[str, Any]) -> Scheduler:
    if inspect.isabstract(cls):
        raise InputError(f"{cls.name} must define {', '.join(sorted(cls.__abstractmethods__))}.")
    _check_changeable(cls)
    options = checked_options(cls, options)
    try:
        return _named(cls(**options))
    except (Exception, SystemExit) as error:
        unknown = isinstance(error, TypeError) and any(
            f"unexpected keyword argument {name!r}" in str(error) for name in options
        )  # passed on through **options
        if unknown or (options and isinstance(error, ValueError)):
            raise InputError(f"{cls.name} refuses its options: {error}") from error
        raise failure(cls.name, error) from error
