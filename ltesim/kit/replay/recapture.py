"""Reaches a frame that a run did not capture, by simulating its stored scenario again."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from pydantic import ValidationError

from ltesim.errors import InputError
from ltesim.frame.codec import decode
from ltesim.frame.model import Allocation, Frame
from ltesim.kit.subject import Subject, is_same, options_of
from ltesim.results import store
from ltesim.results.run import Run, contents_of
from ltesim.results.tables import Rows
from ltesim.scenario.devices import listed_flows
from ltesim.scenario.paths import find_file
from ltesim.scenario.schedulers import SchedulerLike
from ltesim.scenario.schema import Scenario, named_files, validated
from ltesim.scenario.streams import StreamTraffic
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.loading.registry import is_located, registered, split_file
from ltesim.sim.simulation import Simulation

_COMPARED = ("demand_bits", "sent_bits", "wake_slots", "blocks", "transmit_energy_j")


class _Reached(Exception):
    """Stops the simulation."""


def recapture(
    run: Run,
    index: int,
    named: Sequence[Subject],
    folders: Sequence[Path],
    progress: Callable[[float], None] | None = None,
    cell: int | None = None,
) -> tuple[Frame, Allocation]:
    """A frame and its allocation, provided that every frame up to it comes out as it was saved.

    Input files are looked for only within `folders`. The run's own scheduler runs only if it is
    registered or among those `named` by the user.
    """
    saved = run.frames
    if not 0 <= index < len(saved):
        raise InputError(f"This run has frames 0 to {len(saved) - 1}, not {index}.")
    try:
        scheduler, settings = _own_scheduler(run, named)
        simulation = Simulation(_scenario(run, index, settings, folders), scheduler)
    except InputError as error:
        raise _unreachable(index, str(error)) from None
    captured: list[str] = []

    def sink(table: str, rows: Rows) -> None:
        if table == "captures":
            captured.extend(rows["json"] if cell in (None, *rows["cell"]) else ())
        elif table == "frames":
            numbers = rows["frame"][rows["frame"] <= index]
            for key in _COMPARED:
                now, then = rows[key][: len(numbers)], saved[key].to_numpy()[numbers]
                if not np.allclose(now, then, rtol=1e-9, atol=0):
                    raise _unreachable(
                        index,
                        f"{key} comes out differently now. The scheduler, its options or "
                        "ltesim itself are not as they were.",
                    )
            if index in numbers:
                raise _Reached

    try:
        simulation.run(sink, progress)
    except _Reached:
        if not captured:
            raise InputError(
                f"No cell {cell} ever serves a device. See this run's cells table."
            ) from None
        frame, allocation, _ = decode(captured[0], f"Frame {index}")
        assert allocation is not None
        return frame, allocation
    raise _unreachable(index, "its scenario ends before that frame.")


def _unreachable(index: int, cause: str) -> InputError:
    return InputError(
        f"Frame {index} was not captured, and the run cannot be simulated again: {cause}\n"
        f"A new run captures it with --set 'record.frames=[{index}]'."
    )


def _own_scheduler(
    run: Run, named: Sequence[Subject]
) -> tuple[SchedulerLike | None, dict[str, Any]]:
    """What to simulate with: an object of the user's, or else the scenario's `scheduler` table."""
    own = run.scenario["scheduler"]
    for subject in named:
        if is_same(subject.kind or subject.source, own["kind"]):
            if (saved := split_file(own["kind"])) and (file := split_file(subject.kind or "")):
                _check_unchanged(run, saved[0], [Path(file[0]).expanduser()])
            if isinstance(subject.source, Scheduler) or not subject.kind:
                return subject.source, {}
            return None, options_of(own) | {"kind": subject.kind}
    if own["kind"] in registered():
        return None, own
    kind = own["kind"] if is_located(own["kind"]) else f"FILE.py:{own['kind']}"
    raise InputError(
        f"that runs the code of {own['kind']}. If you trust it, name it: --scheduler {kind}"
    )


def _scenario(run: Run, index: int, scheduler: dict[str, Any], folders: Sequence[Path]) -> Scenario:
    """The stored scenario on its own input files, with no scheduler in it but the one given."""
    data = run.scenario | {"scheduler": {}, "schedulers": {}, "record": {"frames": [index]}}
    try:
        stored = Scenario.model_validate(data)
    except ValidationError:
        raise InputError("this ltesim does not understand its stored scenario.") from None
    found = {}
    for flow in (flow for group in stored.devices for flow in listed_flows(group)):
        if isinstance(flow, StreamTraffic) and is_located(flow.abr.kind):
            raise InputError(f"that runs the code of {flow.abr.kind}.")
    for name in named_files(stored):
        found[name] = _check_unchanged(run, name, _within(folders, name))
    return validated(data | {"scheduler": scheduler}, "its scenario", Path.cwd(), found)


def _within(folders: Sequence[Path], name: str) -> list[Path]:
    """The files that a stored name may mean, less any that `..`, a root or a link leads out to.

    Whoever made the run chose the name. So that a file from elsewhere can be brought here, one
    that has the name's last part counts too.
    """
    roots = [Path(os.path.abspath(folder)) for folder in folders]
    roots += [folder.resolve() for folder in folders]

    def inside(path: str) -> bool:
        return any(Path(path).is_relative_to(root) for root in roots)

    paths = []
    for wanted in name, PureWindowsPath(name).name:
        for folder in folders:
            with suppress(ValueError):  # no file has such a name
                if inside(os.path.abspath(folder / os.path.expanduser(wanted.replace("\\", "/")))):
                    paths.append(find_file(wanted, folder, or_folder=True))
    return [path for path in paths if path and inside(os.path.realpath(path))]


def _check_unchanged(run: Run, name: str, paths: Sequence[Path]) -> Path:
    """The one of `paths` that is the input file `name` as the run read it."""
    if not paths:
        raise InputError(
            f"there is no file {name} within the working folder or the one that holds the run, "
            "and nothing outside them is read, even through a link. Replay from the scenario's "
            "folder, or copy the file here."
        )
    for path in paths:
        if store.checksum(path) == contents_of(run).about.get("input_checksums", {}).get(name):
            return path
    raise InputError(f"{paths[0]} has changed since.")
