"""A run in a form that travels to another process, and the key that its result is kept under."""

import hashlib
import json
import os
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ltesim.errors import InputError
from ltesim.scenario.schedulers import scheduler_for
from ltesim.scenario.schema import Scenario, named_files, origin_of
from ltesim.schedulers.loading.registry import registered
from ltesim.studies.contenders import Contender
from ltesim.studies.workers.checksums import File, contents, versions
from ltesim.studies.workers.parcel import Parcel, pack
from ltesim.studies.workers.sources import Sources


class UnsendableError(InputError):
    """A scheduler that can run only in this process."""


class Code(NamedTuple):
    """The user's part in a run: a scheduler, and the scenario's other plug-ins."""

    parcel: Parcel
    """The scheduler if it is a class or an instance, and else its table of settings."""
    file: dict[str, str]
    sources: Sources
    checksum: str


@dataclass(frozen=True)
class Job:
    """A scenario under one scheduler. Paths are the client's, as text."""

    label: str
    place: str
    settings: dict[str, Any]
    code: Code = field(repr=False)
    named: dict[str, str]
    """Where the files and folders are that the scenario names."""
    files: list[File]
    folder: str
    """The working folder."""
    versions: dict[str, str]
    checksum: str
    """Of everything but the seed that the result depends on."""

    def key(self, seed: int) -> str:
        return f"{self.checksum}-{seed}"


class Packer:
    """Makes jobs. It examines each input once, and a scheduler once for each set of its options."""

    def __init__(self) -> None:
        self._versions, self._contents = versions(), cache(contents)
        self._codes: dict[str, Code] = {}

    def job(self, scenario: Scenario, contender: Contender) -> Job:
        settings = scenario.model_dump(exclude_none=True, exclude={"seed"})
        inputs = {
            name: origin_of(scenario).files[name]
            for name, key in named_files(scenario).items()
            if not key.startswith("scheduler")
        }
        plugins = [path for path in inputs.values() if path.suffix == ".py"]
        choice = repr(
            [contender.label, settings.pop("scheduler"), settings.pop("schedulers"), plugins]
        )
        if choice not in self._codes:
            self._codes[choice] = _examine(scenario, contender, plugins)
        code = self._codes[choice]
        named = {name: os.path.realpath(path) for name, path in inputs.items()} | code.file
        held = {name: self._contents(Path(path)) for name, path in named.items()}
        sums = {name: {k: file.checksum for k, file in held[name].items()} for name in held}
        about = json.dumps([self._versions, code.checksum, sums, settings], sort_keys=True)
        files = {*code.sources.files(), *(file for one in held.values() for file in one.values())}
        return Job(
            label=contender.label,
            place=origin_of(scenario).place,
            settings=settings,
            code=code,
            named=named,
            files=sorted(files),
            folder=os.getcwd(),
            versions=self._versions,
            checksum=hashlib.sha256(about.encode()).hexdigest()[:32],
        )


def _examine(scenario: Scenario, contender: Contender, plugins: list[Path]) -> Code:
    (label, wanted), loaded = contender, list(sys.modules.values())
    chosen, sources, by_name = scheduler_for(scenario, wanted), Sources(), isinstance(wanted, str)
    for path in (*chosen.file.values(), *plugins):
        sources.add_file(path)
    if by_name and not chosen.file:
        kind = chosen.settings["kind"]
        module = registered().get(kind, kind).partition(":")[0]
        if getattr(sys.modules.get(module), "__spec__", None) is None or module == "__main__":
            raise UnsendableError(f"No other process can import {kind}. Pass the class itself.")
        sources.add_module(module, Path.cwd() if ":" in kind else None, installed_too=True)
    try:
        parcel = pack(
            chosen.settings if by_name else wanted, type(chosen.scheduler), sources, loaded
        )
    except Exception as error:
        mend = ". Name it as file.py:Class, or make such things in allocate."
        raise UnsendableError(
            f"{label} cannot be sent to another process: {error}"
            + ("" if isinstance(error, InputError) else mend)
        ) from error
    return Code(
        parcel,
        {name: os.path.realpath(path) for name, path in chosen.file.items()},
        sources,
        repr([parcel.checksum, sources.checksums()]),
    )
