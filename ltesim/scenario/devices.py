"""A [[devices]] group. docs/scenarios.md explains each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ltesim import limits
from ltesim.scenario.fields import Random, Table, extremes, one_of, problem, within
from ltesim.scenario.power import FixedWake, NamedProfile, PowerProfile, Wake
from ltesim.traffic.sequences import PAPER_KBPS
from ltesim.traffic.video import MIN_FPS

SYNTHETIC = "synthetic"
PLACEMENTS = ("distance_m", "snr_db", "snr_trace")
POWERS = ("receive_mw", "listen_mw", "sleep_mw")

_Deadline = Annotated[float, Field(ge=0.5, le=limits.DEADLINE_MS)]
_Texts = Annotated[
    list[str],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    Field(min_length=1),
]
_Power = Annotated[Random | None, within(0, 1e6)]
_Speed = Annotated[Random, within(0, 1000)]
_MOST_KBPS = 1e7


class VideoTraffic(Table):
    kind: Literal["video"] = "video"
    source: _Texts = list(PAPER_KBPS)
    deadline_ms: _Deadline = 200.0
    rate_kbps: float | None = Field(None, gt=0, le=_MOST_KBPS)
    fps: float | None = Field(None, ge=MIN_FPS, le=1000)
    random_start: bool = True
    gop: int | None = Field(None, ge=1, le=10_000)
    b_pictures: int | None = Field(None, ge=0, le=16)
    format: str | None = None
    size_unit: Literal["bits", "bytes"] | None = None
    time_unit: str | None = None
    order: Literal["coding", "display"] | None = None
    columns: dict[str, str] | None = None

    @property
    def files(self) -> list[str]:
        return [name for name in self.source if name != SYNTHETIC and name not in PAPER_KBPS]

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        if SYNTHETIC in self.source and self.rate_kbps is None:
            raise problem("is needed for a synthetic source.", "rate_kbps")
        for key in ("gop", "b_pictures"):
            if SYNTHETIC not in self.source and getattr(self, key) is not None:
                raise problem("applies only to a synthetic source.", key)
        for key in ("format", "size_unit", "time_unit", "order", "columns"):
            if not self.files and getattr(self, key) is not None:
                raise problem("applies only to a source that is a file.", key)
        return self


class ConstantTraffic(Table):
    kind: Literal["constant"] = "constant"
    rate_kbps: Annotated[Random, within(0, _MOST_KBPS)]
    interval_ms: float = Field(20.0, ge=0.5, le=limits.DURATION_S * 1000)
    random_start: bool = False
    deadline_ms: _Deadline = 200.0


class PlainTraffic(Table):
    kind: Literal["full-buffer", "none"]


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
    device: _Texts | None = None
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
    mobility: Annotated[Standing | Linear | Waypoint, one_of(Standing, Linear, Waypoint)] = (
        Standing()
    )
    traffic: Annotated[
        VideoTraffic | ConstantTraffic | PlainTraffic,
        one_of(VideoTraffic, ConstantTraffic, PlainTraffic),
    ] = VideoTraffic()
    wake: Wake = FixedWake()
    profile: PowerProfile = NamedProfile()
    receive_mw: _Power = None
    listen_mw: _Power = None
    sleep_mw: _Power = None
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
        return self
