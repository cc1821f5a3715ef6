"""A [[devices]] group. docs/reference/scenarios.md explains each key."""

from collections import Counter
from functools import cache
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from ltesim import limits
from ltesim.power.states import RRC_STATES
from ltesim.scenario.fields import Random, Table, Texts, extremes, one_of, problem, within
from ltesim.scenario.places import Place, Tour
from ltesim.scenario.power import CustomProfile, FixedWake, NamedProfile, PowerProfile, Wake
from ltesim.scenario.streams import (
    FtpTraffic,
    PacketsTraffic,
    PathTable,
    StreamTraffic,
    VoipTraffic,
    XrTraffic,
)
from ltesim.scenario.traffic import ConstantTraffic, PlainTraffic, VideoTraffic

PLACEMENTS = ("distance_m", "snr_db", "snr_trace", "place")
POWERS = ("receive_mw", "listen_mw", "sleep_mw")

_Power = Annotated[Random | None, within(0, 1e6)]
_Speed = Annotated[Random, within(0, 1000)]
Traffic = (
    VideoTraffic
    | ConstantTraffic
    | PlainTraffic
    | StreamTraffic
    | PacketsTraffic
    | VoipTraffic
    | XrTraffic
    | FtpTraffic
)
_MOST_FLOWS = 16


@cache
def _checker(many: bool) -> TypeAdapter[Any]:
    one = Annotated[Traffic, one_of(*get_args(Traffic))]
    flows = Annotated[list[one], Field(min_length=1, max_length=_MOST_FLOWS)]
    return TypeAdapter(flows if many else one)


def _one_flow_or_several(value: Any) -> Any:
    return _checker(isinstance(value, list)).validate_python(value)


class Standing(Table):
    kind: Literal["static"] = "static"


class Linear(Table):
    kind: Literal["linear"] = "linear"
    speed_kmh: _Speed = 3.0
    heading_deg: Annotated[Random | None, within(-360, 360)] = None


class Waypoint(Table):
    kind: Literal["random-waypoint"] = "random-waypoint"
    speed_kmh: _Speed = 3.0
    radius_m: float = Field(300.0, ge=1, le=1e6)
    pause_s: float = Field(0.0, ge=0, le=limits.DURATION_S)


class SnrTrace(Table):
    source: str
    device: Texts | None = None
    start_s: Annotated[Random, within(0, 1e9)] = 0.0
    format: str | None = None
    time_unit: str | None = None
    snr_unit: Literal["db", "linear"] | None = None
    columns: dict[str, str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _shorthands(cls, value: Any) -> Any:
        value = {"source": value} if isinstance(value, str) else value
        if isinstance(value, dict) and isinstance(chosen := value.get("device"), int | list):
            names = chosen if isinstance(chosen, list) else [chosen]
            value = {**value, "device": [str(x) if type(x) is int else x for x in names]}
        return value


class Group(Table):
    name: str | None = Field(None, min_length=1, max_length=200)
    count: int = Field(20, ge=0, le=limits.DEVICES)
    distance_m: Annotated[Random | None, within(0, 1e7)] = None
    snr_db: Annotated[Random | None, within(-200, 200)] = None
    snr_trace: SnrTrace | None = None
    place: Place | None = None
    mobility: Annotated[
        Standing | Linear | Waypoint | Tour, one_of(Standing, Linear, Waypoint, Tour)
    ] = Standing()
    traffic: Annotated[Traffic | list[Traffic], BeforeValidator(_one_flow_or_several)] = (
        VideoTraffic()
    )
    path: PathTable | None = None
    wake: Wake = FixedWake()
    profile: PowerProfile = NamedProfile()
    receive_mw: _Power = None
    listen_mw: _Power = None
    sleep_mw: _Power = None
    other_mw: float | None = Field(None, ge=0, le=1e6)
    battery_wh: float = Field(10.0, gt=0, le=1e6)
    join_s: Annotated[Random, within(0, limits.DURATION_S)] = 0.0
    leave_s: Annotated[Random | None, within(0, limits.DURATION_S)] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [key for key in PLACEMENTS if getattr(self, key) is not None]
        if len(given) > 1:
            raise problem(f"cannot stand beside {given[0]}: each of them sets the SNR.", given[1])
        if self.leave_s is not None and extremes(self.leave_s)[0] <= extremes(self.join_s)[1]:
            raise problem("should come after join_s.", "leave_s")
        if len(flows_of(self)) < len(listed_flows(self)):
            raise problem("gives two flows the same name.", "traffic")
        if sum(flow.kind == "full-buffer" for flow in flows_of(self).values()) > 1:
            raise problem("has two full buffers, and the second would get nothing.", "traffic")
        if self.path and self.path.trace and "full-buffer" in [x.kind for x in listed_flows(self)]:
            raise problem('cannot hold back a full buffer. Use kind = "ftp".', "path.trace")
        if getattr(self.wake, "idle_after_ms", None) and isinstance(self.profile, CustomProfile):
            for name in {depth.name for depth in self.profile.sleep} & set(RRC_STATES):
                raise problem(f"uses the name {name!r}, which idle mode needs.", "profile.sleep")
        return self


def listed_flows(group: Group) -> list[Traffic]:
    flows = group.traffic if isinstance(group.traffic, list) else [group.traffic]
    return [flow for flow in flows if flow.kind != "none"]


def flows_of(group: Group) -> dict[str, Traffic]:
    """A group's flows by what results call them: their names, or else their kinds, numbered."""
    flows, seen = {}, Counter[str]()
    for flow in listed_flows(group):
        seen[flow.kind] += flow.name is None
        number = f" {seen[flow.kind]}" if seen[flow.kind] > 1 else ""
        flows[flow.name or flow.kind + number] = flow
    return flows


def traffic_keys(group: Group) -> dict[str, Traffic]:
    """A group's flows by their keys, as errors name them."""
    if not isinstance(group.traffic, list):
        return {"traffic": group.traffic}
    return {f"traffic[{k}]": flow for k, flow in enumerate(group.traffic)}
