"""A run in a form that travels to another process, and the key that its result is kept under."""

import hashlib
import json
import os
import sys
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ltesim.errors import InputError
from ltesim.scenario.schedulers import scheduler_for
from ltesim.scenario.schema import Scenario, named_files, origin_of
from ltesim.schedulers.loading.registry import registered
from ltesim.studies.contenders import Contender
from ltesim.studies.workers.checksums import File, ltesim_checksum, snapshot
from ltesim.studies.workers.objects import pack
from ltesim.studies.workers.sources import Sources
from ltesim.studies.workers.state import State, checksums, state_of


@dataclass(frozen=True)
class Job:
    """A scenario under one scheduler. Paths are the client's, as text."""

    label: str
    place: str
    settings: dict[str, Any]
    pickled: bytes | None
    """The scheduler, if it is a class or an instance. Otherwise `settings` name it."""
    named: dict[str, File]
    """The files that `settings` name."""
    sources: Sources = field(repr=False)
    state: State = field(repr=False)
    folder: str
    """The working folder."""
    ltesim: str
    checksum: str
    """Of everything but the seed that the result depends on."""

    def key(self, seed: int) -> str:
        return f"{self.checksum}-{seed}"

    @property
    def files(self) -> set[File]:
        data = (file for _, file in self.sources.data)
        return {*self.named.values(), *self.sources.code.values(), *data}


class _Examined(NamedTuple):
    settings: dict[str, Any]
    file: dict[str, File]
    pickled: bytes | None
    sources: Sources
    state: State
    checksums: list[Any]


class Packer:
    """Makes jobs. It checks and examines a scheduler once for each set of its options."""

    def __init__(self) -> None:
        self.ltesim = ltesim_checksum()
        self._libraries = [version(name) for name in ("numpy", "numba", "scipy", "simpy")]
        self._schedulers: dict[tuple[str, str], _Examined] = {}

    def job(self, scenario: Scenario, contender: Contender) -> Job:
        settings = scenario.model_dump(exclude_none=True, exclude={"seed"})
        choices = repr([settings.pop("scheduler"), settings.pop("schedulers")])
        if (contender.label, choices) not in self._schedulers:
            self._schedulers[contender.label, choices] = _examine(scenario, contender)
        settings["scheduler"], file, pickled, sources, state, code = self._schedulers[
            contender.label, choices
        ]
        named = file | {
            name: snapshot(origin_of(scenario).files[name])
            for name, key in named_files(scenario).items()
            if key.startswith("devices")
        }
        inputs = {name: one.checksum for name, one in named.items()}
        about = [self.ltesim, self._libraries, code, inputs, {**settings, "scheduler": None}]
        checksum = hashlib.sha256(json.dumps(about, sort_keys=True).encode()).hexdigest()[:32]
        return Job(
            contender.label, origin_of(scenario).place, settings, pickled, named, sources, state,
            os.getcwd(), self.ltesim, checksum,
        )  # fmt: skip


def _examine(scenario: Scenario, contender: Contender) -> _Examined:
    (label, wanted), loaded = contender, list(sys.modules.values())
    chosen, sources, by_name = scheduler_for(scenario, wanted), Sources(), isinstance(wanted, str)
    try:
        pickled, checksum = pack(chosen.settings if by_name else wanted, sources)
    except Exception as error:
        raise UnsendableError(
            f"{label} cannot be sent to another process: {error}. "
            "Name it as file.py:Class, or make such things in allocate."
        ) from error
    for path in chosen.file.values():
        sources.add_file(path)
    if by_name and not chosen.file:
        kind = chosen.settings["kind"]
        module = registered().get(kind, kind).partition(":")[0]
        if getattr(sys.modules.get(module), "__spec__", None) is None or module == "__main__":
            raise UnsendableError(f"No other process can import {kind}. Pass the class itself.")
        sources.add_module(module, Path.cwd() if ":" in kind else None, installed_too=True)
    try:
        state = state_of(type(chosen.scheduler), sources, loaded)
    except (InputError, SyntaxError) as error:
        raise UnsendableError(f"{label} cannot be sent to another process: {error}") from None
    return _Examined(
        chosen.settings if by_name else {},
        {name: snapshot(path) for name, path in chosen.file.items()},
        None if by_name else pickled,
        sources,
        state,
        [checksum, sources.checksums(), checksums(state)],
    )


class UnsendableError(InputError):
    """A scheduler that can run only in this process."""
