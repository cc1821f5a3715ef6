"""A whole scenario. docs/reference/scenarios.md explains each key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator
from pydantic_core import ErrorDetails

from ltesim import limits
from ltesim.clock import SLOTS_PER_MS, Clock, whole_frames
from ltesim.errors import InputError, suggest
from ltesim.scenario.cell import Cell, Channel
from ltesim.scenario.devices import Group, listed_flows, traffic_keys
from ltesim.scenario.fields import Choice, Table, problem
from ltesim.scenario.network import Network, check_network
from ltesim.scenario.overrides import overridden
from ltesim.scenario.paths import find_file
from ltesim.scenario.streams import StreamTraffic
from ltesim.scenario.traffic import SYNTHETIC
from ltesim.schedulers.loading.registry import BUILT_IN, is_located, registered, split_file
from ltesim.traffic.sequences import PAPER_KBPS


class Origin(NamedTuple):
    """Where a scenario came from."""

    place: str  # starts its errors
    folder: Path
    files: dict[str, Path]  # where each file that it names was found


class SchedulerChoice(Choice):
    """Every key but `kind` is an option of the scheduler, which checks it."""

    kind: str = "ea"


class Record(Table):
    grants: bool = False
    channel: bool = False
    frames: list[int] | None = Field(None, max_length=10_000)


class Scenario(Table):
    """Everything that a run depends on. `load_scenario` makes one, and `changed` varies it."""

    duration_s: float = Field(10.0, ge=1e-6, le=limits.DURATION_S)
    seed: int = Field(1, ge=0, lt=2**63)
    scheduler: SchedulerChoice = SchedulerChoice()
    schedulers: dict[str, dict[str, Any]] = {}
    cell: Cell = Cell()
    channel: Channel = Channel()
    network: Network | None = None
    devices: list[Group] = Field([Group()], max_length=limits.DEVICES)
    record: Record = Record()

    _origin: Origin = PrivateAttr(default_factory=lambda: Origin("scenario", Path.cwd(), {}))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count = sum(group.count for group in self.devices)
        if not 1 <= count <= limits.DEVICES:
            raise problem(f"should count 1 to {limits.DEVICES:,} in all, not {count:,}.", "devices")
        if self.record.frames and count * self.cell.subchannels > 10 * limits.CAPTURED_GAINS:
            raise problem(
                f"cannot be captured with more than {10 * limits.CAPTURED_GAINS:,} devices x "
                "subchannels.",
                "record.frames",
            )
        packets = sum(
            group.count * flow.most_queued(self.duration_s)
            for group in self.devices
            for flow in listed_flows(group)
        )
        if packets > limits.QUEUED_PACKETS:
            raise problem(
                f"could have {packets:,.0f} packets queued at once, above the limit of "
                f"{limits.QUEUED_PACKETS:,}. Shorten deadline_ms, or send fewer packets.",
                "devices",
            )
        check_network(self, self.network)
        for index in self.record.frames or ():
            if not 0 <= index < (frames := clock_of(self).frames):
                raise problem(
                    f"names frame {index}, but the run has frames 0 to {frames - 1} "
                    f"(of {self.cell.frame_ms} ms).",
                    "record.frames",
                )
        for key, kind in self._scheduler_kinds().items():
            if not isinstance(kind, str):
                raise problem(f"should have a text as its kind, not {kind!r}.", key)
            variant = key == "scheduler" and kind in self.schedulers
            if not (variant or kind in BUILT_IN or is_located(kind) or kind in registered()):
                hint = suggest(kind, [*registered(), *(self.schedulers.keys() - {kind})])
                raise problem(f"names {kind!r}, which is not a scheduler. {hint}", key)
        return self

    def changed(self, settings: Mapping[str, Any]) -> "Scenario":
        """A copy with other values, keyed as for `--set`: {"devices.count": 40}."""
        data = overridden(self.model_dump(exclude_none=True), settings)
        return validated(data, *self._origin, changed=True)

    def _scheduler_kinds(self) -> dict[str, Any]:
        kinds = {f"schedulers.{name}": o.get("kind", name) for name, o in self.schedulers.items()}
        return {"scheduler": self.scheduler.kind, **kinds}


def clock_of(scenario: Scenario) -> Clock:
    cell = scenario.cell
    step = SLOTS_PER_MS if cell.link.kind == "lte" else 1
    frames = whole_frames(scenario.duration_s, cell.frame_ms)
    return Clock(cell.frame_ms * SLOTS_PER_MS, step, frames)


def origin_of(scenario: Scenario) -> Origin:
    return scenario._origin


def named_files(scenario: Scenario) -> dict[str, str]:
    """Each file that a scenario names, as written, and the key that names it."""
    named = {}
    for key, kind in scenario._scheduler_kinds().items():
        if file := split_file(kind):
            named[file[0]] = key
    for i, group in enumerate(scenario.devices):
        for key, flow in traffic_keys(group).items():
            named |= dict.fromkeys(flow.files, f"devices[{i}].{key}.source")
            if isinstance(flow, StreamTraffic) and (file := split_file(flow.abr.kind)):
                named[file[0]] = f"devices[{i}].{key}.abr"
        if group.path:
            named |= dict.fromkeys(group.path.files, f"devices[{i}].path.trace")
        if group.snr_trace:
            named[group.snr_trace.source] = f"devices[{i}].snr_trace"
    return named


def validated(
    data: Mapping[str, Any],
    place: str,
    folder: Path,
    found: Mapping[str, Path] | None = None,
    changed: bool = False,
) -> Scenario:
    """Check settings, and find the files that they name. `place` starts each error.

    A file is at its place in `found`, or else in `folder`. One that is `changed` from outside the
    scenario's file may also be in the working folder.
    """
    try:
        scenario = Scenario.model_validate(dict(data))
    except ValidationError as error:
        raise InputError("\n".join(f"{place}: {_told(e)}" for e in error.errors()[:5])) from None
    scenario._origin = Origin(place, folder, {})
    flows = [flow for group in scenario.devices for flow in listed_flows(group)]
    movies = {flow.source for flow in flows if isinstance(flow, StreamTraffic)}
    for name, key in named_files(scenario).items():
        path = (found or {}).get(name) or find_file(name, folder, name in movies)
        if path is None and changed:
            path = find_file(name, Path.cwd(), name in movies)
        if path is None:
            hint = ""
            if key.endswith(".source") and name not in movies and not Path(name).suffix:
                hint = f" Nor is it a built-in video. {suggest(name, [*PAPER_KBPS, SYNTHETIC])}"
            raise InputError(f"{place}: {key}: there is no file {name} in {folder}.{hint}")
        scenario._origin.files[name] = path
    return scenario


def _told(error: ErrorDetails) -> str:
    """One of pydantic's errors as a sentence that starts with the key."""
    steps = [*error["loc"], error.get("ctx", {}).get("key", "")]
    key = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps if s != "")[1:]
    if error["type"] == "ltesim":
        return f"{key} {error['msg']}"
    if error["type"] == "missing":
        return f"{key} is needed."
    if key == "devices" and error["type"] == "list_type":
        return "devices should be a list of groups. Write [[devices]], with two brackets."
    reason = "should be a table"
    if error["type"] not in ("model_type", "dict_type"):
        reason = (
            error["msg"].partition(" ")[2].replace("valid ", "").replace("a integer", "an integer")
        )
    given = repr(error["input"])
    shown = "" if error["type"] in ("too_long", "too_short") else f", not {given[:60]}"
    return f"{key} {reason.replace(' after validation', '')}{shown}."
