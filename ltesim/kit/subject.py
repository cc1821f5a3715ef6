"""The scheduler under check: how to make a fresh one, and how a command line names it."""

import inspect
import json
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any, Self

from ltesim.scenario.schedulers import SchedulerLike
from ltesim.scenario.schema import Scenario, origin_of
from ltesim.schedulers.base import Scheduler, prepare
from ltesim.schedulers.loading.registry import (
    fresh,
    is_located,
    registered,
    scheduler_class,
    split_file,
)
from ltesim.sim.population import Stream, stream

Wanted = SchedulerLike | os.PathLike[str]


@dataclass(frozen=True)
class Subject:
    """Its code is loaded once, so state kept outside `self` shows up as a lack of determinism."""

    name: str
    source: Scheduler | type[Scheduler]
    options: dict[str, Any]
    kind: str | None
    """What `--scheduler` takes to load it; None for an instance, or a class in no file."""

    @classmethod
    def of(cls, wanted: Wanted, options: dict[str, Any]) -> Self:
        wanted = os.fspath(wanted) if isinstance(wanted, os.PathLike) else wanted
        first = fresh(wanted, options)
        if isinstance(wanted, str):
            return cls(first.name, type(first), options, wanted)
        return cls(first.name, wanted, options, _kind(wanted) if isinstance(wanted, type) else None)

    def make(self, seed: int) -> Scheduler:
        """A fresh scheduler, as a run with that seed would start with."""
        scheduler = fresh(self.source, self.options)
        scheduler.name = self.name
        prepare(scheduler, stream(seed, Stream.SCHEDULER))
        return scheduler

    def settings(self) -> dict[str, Any] | None:
        """As a scenario's `scheduler` table, where one can describe it."""
        try:
            json.dumps(self.options)
        except (TypeError, ValueError):
            return None
        return {**self.options, "kind": self.kind} if self.kind else None


def subject_among(
    wanted: Wanted,
    options: Mapping[str, Any],
    own: Mapping[str, Any] | None,
    variants: Mapping[str, Mapping[str, Any]],
) -> Subject:
    """A scheduler, with the options that a scenario's `scheduler` and `schedulers` have for it."""
    name = kind = os.fspath(wanted) if isinstance(wanted, os.PathLike) else wanted
    inherited: dict[str, Any] = {}
    if isinstance(name, str):
        inherited |= variants.get(name, {})
        kind = inherited.pop("kind", name)
    is_variant = isinstance(name, str) and name in variants and kind != name
    if own and not isinstance(kind, Scheduler):
        same = own["kind"] == name or (not is_variant and is_same(kind, own["kind"]))
        inherited |= options_of(own) if same else {}
    subject = Subject.of(kind, inherited | dict(options))
    return replace(subject, name=str(name)) if is_variant and not is_located(str(name)) else subject


def subject_in(scenario: Scenario, wanted: Wanted | None, options: Mapping[str, Any]) -> Subject:
    """The scheduler of a scenario, or another with the options that the scenario has for it."""

    def located(kind: str) -> str:
        file = split_file(kind)
        return f"{origin_of(scenario).files[file[0]]}{kind[len(file[0]) :]}" if file else kind

    own = scenario.scheduler.model_dump()
    variants = {
        name: table | {"kind": located(table.get("kind", name))}
        for name, table in scenario.schedulers.items()
    }
    if wanted is None:
        wanted = own["kind"] if own["kind"] in variants else located(own["kind"])
    return subject_among(wanted, options, own, variants)


def options_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key != "kind"}


def is_same(given: Wanted, saved_kind: str) -> bool:
    """Whether a scenario, run or frame means this scheduler, whose file may have moved since."""
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    if isinstance(given, str):
        cls, kind = scheduler_class(given), given
    else:
        cls = type(given) if isinstance(given, Scheduler) else given
        if not isinstance(cls, type) or not issubclass(cls, Scheduler):
            return False
        kind = _kind(cls) or ""
    if saved := split_file(saved_kind):
        file = split_file(kind)
        same_file = file and PureWindowsPath(file[0]).name == PureWindowsPath(saved[0]).name
        return bool(same_file) and saved[1] in ("", cls.__qualname__)
    return saved_kind in (kind, cls.name, f"{cls.__module__}:{cls.__qualname__}")


def _kind(cls: type[Scheduler]) -> str | None:
    target = f"{cls.__module__}:{cls.__qualname__}"
    if names := [name for name, value in registered().items() if value == target]:
        return names[0]
    if "<locals>" in target or cls.__module__ == "__main__":  # loading a script would run it
        return None
    try:
        file = Path(inspect.getfile(cls))
    except (TypeError, OSError):
        return None
    if sys.modules[cls.__module__].__package__ and file.with_name("__init__.py").exists():
        return target  # it may import from its package
    return f"{file}:{cls.__qualname__}" if file.suffix == ".py" and file.is_file() else None
