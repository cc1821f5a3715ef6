"""Which scheduler a run gets, and with which of the scenario's options."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from ltesim.errors import InputError
from ltesim.scenario.paths import find_file
from ltesim.scenario.schema import Scenario, origin_of
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.loading.registry import fresh, split_file

SchedulerLike = str | Scheduler | type[Scheduler]


class Chosen(NamedTuple):
    scheduler: Scheduler
    settings: dict[str, Any]  # as a scenario's `scheduler` table
    file: dict[str, Path]  # the file that it came from, if any, by the name that it was given


def scheduler_for(scenario: Scenario, wanted: SchedulerLike | None = None) -> Chosen:
    """A fresh scheduler: the scenario's own, or `wanted`.

    A name gets the options of `[schedulers.NAME]`, whose `kind` can make it a variant of another
    scheduler, and those of `scheduler` if that is the same one. A class or an instance gets none.
    """
    if isinstance(wanted, os.PathLike):
        wanted = os.fspath(wanted)
    if wanted is not None and not isinstance(wanted, str):
        scheduler = fresh(wanted, {})
        return Chosen(scheduler, {"kind": scheduler.name}, {})
    name = as_in_scenario(scenario, wanted) if wanted else scenario.scheduler.kind
    options = dict(scenario.schedulers.get(name, {}))
    kind = options.pop("kind", name)
    if name == scenario.scheduler.kind:
        options |= scenario.scheduler.model_extra or {}
    located, files = kind, {}
    if file := split_file(kind):
        files = {file[0]: origin_of(scenario).files.get(file[0]) or Path(file[0]).expanduser()}
        located = f"{files[file[0]]}:{file[1]}"
    try:
        scheduler = fresh(located, options)
    except InputError as error:
        raise InputError(
            f"{origin_of(scenario).place}: {error}" if options else str(error)
        ) from None
    if kind != name:
        scheduler.name = name
    return Chosen(scheduler, {"kind": kind, **options}, files)


def as_in_scenario(scenario: Scenario, name: str) -> str:
    """A scheduler named from the working folder, spelled so that the scenario means the same one.

    It takes the scenario's own spelling of that file and class, and so its options.
    """
    if not (file := split_file(name)) or not os.path.isfile(path := os.path.expanduser(file[0])):
        return name
    for own in (scenario.scheduler.kind, *scenario.schedulers):
        theirs = split_file(own)
        found = theirs and theirs[1] == file[1] and origin_of(scenario).files.get(theirs[0])
        if found and found.samefile(path):
            return own
    namesake = origin_of(scenario).files.get(file[0]) or find_file(
        file[0], origin_of(scenario).folder
    )
    if namesake and not namesake.samefile(path):
        return os.path.abspath(path) + name[len(file[0]) :]
    return name
